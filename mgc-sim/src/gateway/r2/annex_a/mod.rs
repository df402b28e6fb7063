//! The gateway's own register, behind `icasc`, `icasco` and `icasce` (H.248.29 Annex A).

mod closing;
mod collecting;
mod sending;
pub(in crate::gateway) mod sequence;
pub(crate) mod values;

use std::sync::Arc;

use mgc_core::message::{Completion, ErrorCode, RequestedEvent};

use self::sequence::Sequence;
use super::End;
use super::receiver::Receiver;
use super::variant::Table;
use crate::error::{Checked, refuse};
use crate::gateway::armed::{Armed, ArmedEvent, Program};
use crate::gateway::schema::{parameter, word};
use crate::gateway::signals::Track;
use crate::gateway::{Gateway, Index, Slot};
use crate::names::icasc;
use crate::r2::R2Outcome;

const TIMER: Slot = Slot::Compelled(End::Gateway);

/// How far an incoming call has come.
enum Stage {
    /// No address event is at work.
    Off,
    Collecting(Box<collecting::Plan>),
    /// The address has been reported, and `cskt` runs.
    Holding,
    /// The outcome is known, and its signal has not been sent.
    Ending(R2Outcome),
    /// The last backward signal is on the line.
    Closing,
    Done,
}

pub(super) struct Register {
    receiver: Receiver,
    stage: Stage,
    /// How many digits of the called number have been reported.
    told_digits: usize,
    /// The other parameters that have been.
    told: Vec<&'static str>,
    sending: Option<Box<sending::Sending>>,
}

impl Register {
    pub(super) fn new(table: &'static Table) -> Self {
        Self {
            receiver: Receiver::new(table),
            stage: Stage::Off,
            told_digits: 0,
            told: Vec::new(),
            sending: None,
        }
    }
}

fn address_events(armed: Option<&Armed>) -> impl Iterator<Item = (&ArmedEvent, &Sequence)> {
    armed.into_iter().flat_map(|armed| &armed.events).filter_map(|event| match &event.program {
        Some(Program::Sequence(sequence)) => Some((event, sequence)),
        _ => None,
    })
}

fn starts_address(track: &&Arc<Track>) -> bool {
    icasc::ADDRESSES.iter().any(|name| track.plays(name))
}

/// One register cannot run two sequences at once (A.1.5.1).
pub(in crate::gateway) fn check_together(events: Option<&Armed>, signals: &[Arc<Track>]) -> Checked<()> {
    match (address_events(events).count(), signals.iter().filter(starts_address).count()) {
        (2.., _) => refuse(ErrorCode::CANNOT_DETECT_EVENT, "two address events"),
        (_, 2..) => refuse(ErrorCode::CANNOT_GENERATE_SIGNAL, "two address signals"),
        (1, 1) => refuse(ErrorCode::CANNOT_GENERATE_SIGNAL, "an address signal beside an address event"),
        _ => Ok(()),
    }
}

impl Gateway {
    fn annex_a(&mut self, index: Index) -> Option<&mut Register> {
        self.r2(index).map(|r2| &mut r2.annex_a)
    }

    /// Holds a command's descriptors against what the register is doing (A.1.5.1). `None` stays as it is.
    pub(in crate::gateway) fn check_register(
        &self,
        index: Index,
        events: Option<Option<&Armed>>,
        signals: Option<&[Arc<Track>]>,
    ) -> Checked<()> {
        let Some(register) = self[index].r2().map(|r2| &r2.annex_a) else { return Ok(()) };
        let in_force = self[index].events.as_deref();
        check_together(events.unwrap_or(in_force), signals.unwrap_or_default())?;
        let requested = address_events(events.flatten()).next().map(|(event, _)| event);
        if register.sending.is_some() {
            if signals.unwrap_or_default().iter().any(|track| starts_address(&track)) {
                return refuse(ErrorCode::CANNOT_GENERATE_SIGNAL, "an address signal is in progress");
            }
            let is_kept = |track: &Arc<Track>| self[index].is_continued_by(track, icasc::is_address);
            if requested.is_some() && signals.is_none_or(|tracks| tracks.iter().any(is_kept)) {
                return refuse(ErrorCode::CANNOT_DETECT_EVENT, "an address signal is in progress");
            }
        }
        let Some((new, (old, _))) = requested.zip(address_events(in_force).next()) else { return Ok(()) };
        let is_in_progress = match register.stage {
            Stage::Collecting(_) => register.receiver.has_begun(),
            Stage::Holding => !is_end_to_end(&new.request),
            _ => false,
        };
        if is_in_progress && new.request != old.request {
            return refuse(ErrorCode::CANNOT_DETECT_EVENT, "an address event is in progress");
        }
        Ok(())
    }

    pub(super) fn rearm_address(&mut self, index: Index) {
        let armed = self[index].events.clone();
        let Some(r2) = self.r2(index) else { return };
        let is_proceeding = r2.line.state == super::line::State::Proceeding;
        let is_same = |request: &RequestedEvent, event: &ArmedEvent| *request == event.request;
        match (&r2.annex_a.stage, address_events(armed.as_deref()).next()) {
            (Stage::Collecting(plan), Some((event, _))) if is_same(&plan.request, event) => {}
            (Stage::Collecting(_), None) => self.stop_register(index),
            (Stage::Holding, Some((event, _))) if !is_end_to_end(&event.request) => {}
            (Stage::Off | Stage::Collecting(_) | Stage::Holding, Some((event, sequence)))
                if is_proceeding =>
            {
                self.begin_collecting(index, event, sequence);
            }
            _ => {}
        }
    }

    fn stop_register(&mut self, index: Index) {
        self.stop_timers(index, |slot| slot == TIMER);
        self.stop_tone(index, End::Gateway);
        if let Some(register) = self.annex_a(index) {
            (register.stage, register.sending) = (Stage::Off, None);
        }
    }

    /// Reports `icasc/casf`, and gives up.
    fn fail_register(&mut self, index: Index, code: &'static str) {
        self.detect(index, icasc::FAILURE, vec![parameter("ec", word(code))]);
        self.fail_register_signals(index);
        self.stop_register(index);
    }

    /// Ends the signals of either annex as not completed.
    pub(super) fn fail_register_signals(&mut self, index: Index) {
        while self.end_signal(index, |name| name.starts_with("icasc"), Completion::OtherReason) {}
    }

    /// A signal of Annex A has ended. One that was cut short takes its tone with it (A.1.5.1).
    pub(crate) fn end_register_signal(&mut self, index: Index, reason: Option<Completion>) {
        if reason != Some(Completion::TimeOut) {
            self.stop_register(index);
        }
    }
}

/// Whether an address event is requested under `icasce`, and so may follow another (A.3.5.2).
fn is_end_to_end(event: &RequestedEvent) -> bool {
    event.name.package().eq_ignore_ascii_case("icasce")
}
