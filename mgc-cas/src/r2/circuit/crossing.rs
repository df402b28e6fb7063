//! A far end that seizes or blocks the circuit of an outgoing call.

use mgc_core::machine::Report;

use super::items::Item;
use super::state::{Circuits, DOUBLE_SEIZURE_AUDIT, LATE_SEIZURE_AUDIT, Sending, State};
use crate::machine::{line_audit, may_be_seized};
use crate::pool::Line;
use crate::seizure::Seizure;
use crate::{LineSignal, LineStates};

impl Circuits {
    /// The far end has seized or blocked a circuit that we want. If its seizure came first and still held, ours
    /// has had no effect. No report shows whether it did, so the gateway is asked.
    pub(super) fn crossed(&mut self, line: &mut Line<'_>, item: Item, report: &Report) {
        match (item, self.sending(line)) {
            (Item::Seize, Some(sending))
                if sending.seizure == Seizure::NotYet || line.is_seizure_unsent() =>
            {
                self.seized(line, report.event.timestamp)
            }
            (Item::Seize, Some(Sending { late_seizure: Some(is_current), .. })) => {
                *is_current |= report.current
            }
            (Item::Seize, _) if report.current => {
                line.core.step(line.port, line_audit().tagged(DOUBLE_SEIZURE_AUDIT));
                self.withdraw(line);
            }
            // If ours has taken effect after all, moving the call would send the address twice.
            (Item::Seize, sending) => {
                sending.into_iter().for_each(|sending| sending.late_seizure = Some(false));
                line.core.step(line.port, line_audit().tagged(LATE_SEIZURE_AUDIT));
            }
            _ => {
                self.cancel_signals(line);
                self.send(line, Item::ClearForward);
                self.far_end_blocked(line);
            }
        }
    }

    fn withdraw(&mut self, line: &mut Line<'_>) {
        tracing::debug!("double seizure");
        // The far end may withdraw first and acknowledge us, which must not set the address off.
        self.watch(line, &[Item::Acknowledge]);
        if let State::Sending(sending) =
            self.enter(line, State::Withdrawing, Some(self.settings.r2.double_seizure_hold))
        {
            line.displace(sending.attempt, false);
        }
    }

    /// Where the audit says nothing, a seizure that `was_late` is taken to have come first.
    pub(super) fn seizure_audited(&mut self, line: &mut Line<'_>, audited: &LineStates, was_late: bool) {
        let is_ours = audited.near == Some(LineSignal::Seize);
        let is_undone = audited.near == Some(LineSignal::Idle);
        let is_calling = !is_ours && (is_undone || was_late) && may_be_seized(audited.far.clone());
        let late_seizure = self.sending(line).and_then(|sending| sending.late_seizure.take());
        match (self.state(line), late_seizure) {
            (State::Withdrawing | State::Releasing, _) | (_, Some(_)) if is_calling => {
                self.seized(line, None)
            }
            (_, Some(true)) if is_ours => self.withdraw(line),
            // It came first and has been given up since, so it waits for the release guard.
            (State::Withdrawing | State::Releasing, _) | (_, Some(_)) if is_undone => {
                if let State::Sending(sending) = self.reset(line) {
                    line.displace(sending.attempt, false);
                }
            }
            _ => {}
        }
    }
}
