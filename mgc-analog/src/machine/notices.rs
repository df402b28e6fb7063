//! Signals for a line that belong to no call: display data, ring splashes and metering pulses. They go one at a time.

use std::time::Duration;

use mgc_core::Error;
use mgc_core::machine::{Input, Waiter};
use mgc_core::message::ErrorCode;
use mgc_core::package::Octets;

use super::state::{LineRef, NOTICE_TIMER, Notice, NoticeKind, QueuedNotice, State};
use crate::display::Block;
use crate::ids::slot;
use crate::package::andisp::{self, TerminalAlert};
use crate::package::{alert, amet};

/// Notices that may wait on one line, beside the one that is being sent.
const MAX_WAITING: usize = 16;
/// The longest terminal alert and preamble, with room to spare.
const LEAD_IN: Duration = Duration::from_secs(2);
/// Ten bits at 1200 a second, rounded up.
const OCTET: Duration = Duration::from_millis(9);

impl Notice {
    pub(crate) fn data(block: Block, alert: Option<TerminalAlert>) -> Self {
        let signal = andisp::signal::Data::new().block(Octets(block.as_bytes().into()));
        let signal = alert.into_iter().fold(signal, andisp::signal::Data::alert).build();
        Self { signal, takes: LEAD_IN + OCTET * block.as_bytes().len() as u32, kind: NoticeKind::Data }
    }

    pub(crate) fn splash() -> Self {
        Self {
            signal: alert::signal::Splash::new().build(),
            takes: Duration::from_secs(1),
            kind: NoticeKind::Splash,
        }
    }

    pub(crate) fn pulses(count: u16) -> Self {
        let signal = amet::signal::Burst::new().count(amet::Positive::clamped(count.into())).build();
        Self { signal, takes: Duration::from_secs(count.into()), kind: NoticeKind::Pulses }
    }
}

impl LineRef<'_> {
    pub(super) fn queue(&mut self, notice: Notice, waiter: Waiter<bool>) {
        let notices = &mut self.line.extras().notices;
        if notices.len() > MAX_WAITING {
            return waiter.send(Err(Error::Overloaded));
        }
        notices.push_back(QueuedNotice { notice, waiter, sent_off_hook: None, has_started: false });
    }

    /// Starts the first notice if the line is quiet. One that the hook or a call has broken into starts again.
    pub(super) fn drive_notices(&mut self) {
        let is_waiting = self.line.second_call().is_some_and(|leg| leg.alerting.is_some());
        let is_idle = matches!(self.line.state, State::Idle);
        let is_quiet = is_idle || matches!(self.line.state, State::Talking(_)) && !is_waiting;
        let has_call = self.line.leg().is_some() || self.line.second_call().is_some();
        let has_meter = self.line.extras.as_ref().is_some_and(|extras| extras.charges.has_meter());
        let hook = is_quiet.then_some(!is_idle);
        while let Some(first) = self.line.extras.as_mut().and_then(|extras| extras.notices.front_mut()) {
            if first.notice.kind == NoticeKind::Pulses {
                // They start once, and not before the count of the last call has been read.
                if has_call {
                    self.core.stop_signal(self.port, slot::NOTICE);
                    self.notice_over(Err(Error::not_possible("the line is in a call")));
                    continue;
                } else if !has_meter && first.sent_off_hook.replace(false).is_none() {
                    self.core.hold(self.port, slot::NOTICE, first.notice.signal.clone());
                }
                return;
            } else if first.notice.kind == NoticeKind::Splash && !is_idle {
                let has_rung = first.has_started;
                self.notice_over(Ok(has_rung));
                continue;
            }
            if std::mem::replace(&mut first.sent_off_hook, hook) != hook {
                first.has_started = false;
                self.core.set_timer(self.port, NOTICE_TIMER, None);
                match hook {
                    Some(_) => self.core.hold(self.port, slot::NOTICE, first.notice.signal.clone()),
                    None => self.core.stop_signal(self.port, slot::NOTICE),
                }
            }
            return;
        }
    }

    pub(super) fn is_pulsing(&self) -> bool {
        let first = self.line.extras.as_ref().and_then(|extras| extras.notices.front());
        first.is_some_and(|first| first.notice.kind == NoticeKind::Pulses)
    }

    pub(super) fn notice_started(&mut self) {
        if let Some(first) =
            self.line.extras().notices.front_mut().filter(|first| first.sent_off_hook.is_some())
        {
            first.has_started = true;
            self.core.set_timer(self.port, NOTICE_TIMER, Some(first.notice.takes));
        }
    }

    pub(super) fn notice_unanswered(&mut self) {
        if self.line.extras().notices.front().is_some_and(|it| it.sent_off_hook.is_some() && !it.has_started)
        {
            self.notice_over(Err(self.core.error(self.port, &Input::Uncertain(None))));
        }
    }

    pub(super) fn notice_refused(&mut self, code: ErrorCode) {
        self.notice_over(Err(self.core.error(self.port, &Input::Refused(None, code.into()))));
    }

    pub(super) fn notice_over(&mut self, result: Result<bool, Error>) {
        self.core.forget_signal(self.port, slot::NOTICE);
        self.core.set_timer(self.port, NOTICE_TIMER, None);
        if let Some(first) = self.line.extras().notices.pop_front() {
            first.waiter.send(result);
        }
    }

    pub(super) fn fail_notices(&mut self, error: &Error) {
        self.line.extras().notices.drain(..).for_each(|queued| queued.waiter.send(Err(error.clone())));
    }
}
