//! What follows from the gateway's replies: signals that have started, and commands that have failed.

use mgc_core::machine::{Refusal, Step, Tag};
use mgc_core::message::ErrorCode;
use mgc_core::{CallState, Cause, Error};

use super::state::{LineRef, State};
use crate::ids::{slot, tag};
use crate::metering::Running;

impl LineRef<'_> {
    pub(super) fn started(&mut self, slot: u8) {
        match slot {
            slot::TONE | slot::WAITING => self.alerting_started(slot),
            slot::METER | slot::BURST => self.with_meter_in(slot, |meter, core| meter.started(core, slot)),
            slot::NOTICE => self.notice_started(),
            _ => self.supervision_settled(),
        }
    }

    pub(super) fn unplayed(&mut self, slot: u8, code: ErrorCode) {
        match slot {
            slot::TONE if self.line.is_off_hook() => self.tone_refused(),
            slot::TONE | slot::WAITING => self.alerting_refused(slot, code),
            slot::METER | slot::BURST => {
                self.with_meter_in(slot, |meter, core| meter.unplayed(core, slot, code))
            }
            slot::NOTICE => self.notice_refused(code),
            _ if !Refusal::of(code).is_lasting() => self.supervise_again(),
            _ => self.supervision_settled(),
        }
    }

    pub(super) fn interrupted(&mut self, slot: u8) {
        match slot {
            slot::METER => self.with_meter(Running::interrupted),
            // What is left of it is not sent again, since it is not known how much that is.
            slot::BURST => self.with_meter_in(slot, Running::end_burst),
            slot::NOTICE if self.is_pulsing() => {
                self.notice_over(Err(Error::not_possible("the pulses were cut short")))
            }
            slot::NOTICE => {
                self.line.extras().notices.iter_mut().for_each(|notice| notice.sent_off_hook = None)
            }
            _ => {}
        }
    }

    /// The step is over, well or not. `count` is the gateway's, if it was an audit that gave one.
    pub(super) fn done(&mut self, tag: Tag, count: Option<u64>) {
        match tag {
            tag::SET_UP => {
                self.shared.set_up_at = self.core.now();
                self.core.settled(self.port);
            }
            tag::DISCONNECT => self.disconnect_sent(),
            tag::COUNT => self.with_meter(|meter, core| meter.was_read(core, count)),
            _ => self.with_meters(|meters, core| meters.finish(core, count)),
        }
    }

    /// A command was refused with this code, or got no reply. A call that is still being set up cannot be
    /// trusted to work; one in progress is worth more than whatever the command was for.
    pub(super) fn command_failed(&mut self, tag: Option<Tag>, code: Option<ErrorCode>) {
        match tag {
            Some(tag::SET_UP) => self.core.step(self.port, Step::default().tagged(tag::SET_UP)),
            Some(tag @ (tag::COUNT | tag::FINAL_COUNT))
                if !code.map(Refusal::of).is_some_and(Refusal::is_lasting)
                    && self.read_count_again(tag == tag::FINAL_COUNT) =>
            {
                return;
            }
            Some(tag) => return self.done(tag, None),
            None => {}
        }
        if code.is_none() {
            self.with_meters(|meters, core| meters.uncertain(core));
            self.notice_unanswered();
            self.supervise_again();
        } else if matches!(self.line.state, State::Ringing(_)) {
            // What becomes of the ringing has been decided already.
            return;
        }
        if let Some(leg) =
            self.line.leg().filter(|leg| self.core.call_state(leg.call) < CallState::CutThrough)
        {
            self.fail(leg.call, code.map_or(Cause::TEMPORARY_FAILURE, Cause::from));
        }
    }
}
