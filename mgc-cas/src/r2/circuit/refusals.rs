//! Commands that the gateway has refused, or has not replied to.

use mgc_core::machine::{Form, Refusal, Tag};
use mgc_core::message::ErrorCode;
use mgc_core::{CallState, Cause};

use super::items::Item;
use super::state::{
    ACK_AUDIT, BLOCKING, Circuits, DOUBLE_SEIZURE_AUDIT, FAR_END_AUDIT, FORCED_RELEASE, FOUND_SEIZED_AUDIT,
    KEEP_ALIVE, LATE_SEIZURE_AUDIT, MODE_AUDIT, RESULT_AUDIT, STUCK_AUDIT, State,
};
use crate::LineStates;
use crate::package::bcas::LineState;
use crate::pool::{Line, state_of};

impl Circuits {
    /// Does with less from now on, since the gateway lacks an item.
    fn fall_back(&mut self, line: &mut Line<'_>, tag: Option<Tag>) {
        if tag == Some(BLOCKING) || std::mem::replace(&mut self.flags(line).was_refused, true) {
            self.items.has_blocking = false;
        } else {
            self.items.has_icas = false;
        }
        let (icas, casblk) = (self.items.has_icas, self.items.has_blocking);
        tracing::warn!(icas, casblk, "the gateway lacks line signals of H.248.28; the group goes on without");
        self.items.forget_built();
    }

    /// A command was refused with this code, or got no reply.
    pub(super) fn command_failed(&mut self, line: &mut Line<'_>, tag: Option<Tag>, code: Option<ErrorCode>) {
        let (signal, lacks) =
            (tag.and_then(state_of), code.map(Refusal::of).is_some_and(Refusal::is_lasting));
        if code == Some(ErrorCode::DIGIT_MAP_UNDEFINED) && self.start_without_named_maps(line, tag) {
            return;
        }
        let is_established =
            self.state(line).call().is_some_and(|call| line.core.call_state(call) >= CallState::CutThrough);
        match (&self.states[line.index()].0, tag) {
            (_, Some(BLOCKING)) if self.lacks(line, Form::Blocking) => {}
            (_, Some(KEEP_ALIVE)) => self.sets_keep_alive &= code.is_none(),
            (_, Some(ACK_AUDIT)) if code.is_some() => self.ack_audited(line, None),
            (_, Some(FAR_END_AUDIT)) => self.far_end_audited(line, None),
            (_, Some(LATE_SEIZURE_AUDIT)) => self.seizure_audited(line, &LineStates::default(), true),
            (_, Some(DOUBLE_SEIZURE_AUDIT | STUCK_AUDIT | MODE_AUDIT)) => {}
            (_, Some(FORCED_RELEASE)) => self.forced_release_failed(line, lacks),
            (State::Calling(calling), None) if lacks && calling.awaits_forced_release => {
                self.forced_release_failed(line, true)
            }
            (_, Some(RESULT_AUDIT)) => self.result_overdue(line, None),
            (_, Some(FOUND_SEIZED_AUDIT)) => self.found_seized(line, None),
            (State::Receiving(_), _) => {
                self.give_up(line, code.map_or(Cause::TEMPORARY_FAILURE, Cause::from))
            }
            // `icas/cb` is first asked for with a seizure.
            (State::Sending(_), _) if lacks && signal == Some(LineState::Seize) && self.items.has_icas => {
                self.fall_back(line, tag);
                self.sending_refused(line, signal, Some(Cause::TEMPORARY_FAILURE));
            }
            (State::Sending(_), _) => self.sending_refused(line, signal, code.map(Cause::from)),
            (State::Called(called), _) if is_established => {
                let item = if called.is_suspended { Item::ClearBack } else { Item::Answer };
                signal.into_iter().for_each(|_| self.send(line, item));
            }
            (State::Calling(_), _) if is_established => {}
            (State::Called(_) | State::Calling(_), _) => {
                self.fail(line, code.map_or(Cause::TEMPORARY_FAILURE, Cause::from))
            }
            _ if lacks => {
                self.fall_back(line, tag);
                self.reset(line);
            }
            _ if tag.is_some() => drop(self.reset(line)),
            _ => {}
        }
    }
}
