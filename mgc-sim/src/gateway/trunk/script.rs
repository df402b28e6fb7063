//! Running an exchange's script.

use std::sync::Arc;
use std::time::Duration;

use super::{Pulse, Trunk, WINK};
use crate::behaviour::Step;
use crate::gateway::{Gateway, Index, Slot};
use crate::perception::LineState;

/// From the end of a field to what the exchange does about it. It is longer than the default address delay,
/// so a field that follows unbidden has begun by then.
const REACTION: Duration = Duration::from_millis(100);

pub(super) struct Running {
    steps: Arc<[Step]>,
    next: usize,
    /// The step before `next` waits for the gateway, or for its own digits to go.
    is_waiting: bool,
}

impl Gateway {
    pub(crate) fn far_call_with(&mut self, index: Index, steps: Arc<[Step]>) {
        if self[index].r2().is_none() && self.far_seize(index).is_some() {
            self.start_script(index, steps, 0);
        }
    }

    pub(super) fn start_script(&mut self, index: Index, steps: Arc<[Step]>, next: usize) {
        if let Some(trunk) = self.with_exchange(index) {
            trunk.exchange.script = Some(Running { steps, next, is_waiting: false });
            self.run_script(index);
        }
    }

    /// Goes on, if the script waits at a step that `is_over`.
    pub(in crate::gateway) fn resume_script(&mut self, index: Index, is_over: fn(&Step) -> bool) {
        let Some(Trunk { exchange, .. }) = self.with_exchange(index) else { return };
        let Some(script) = exchange.script.as_mut().filter(|script| script.is_waiting) else { return };
        let Some(step) = script.steps[..script.next].last().filter(|step| is_over(step)) else { return };
        script.is_waiting = false;
        if *step == Step::Receive && script.steps.get(script.next) != Some(&Step::Receive) {
            exchange.ready = None;
            self.start_timer(index, Slot::Script, REACTION, Self::run_script);
        } else {
            self.run_script(index);
        }
    }

    /// Runs up to the next wait. The digit receiver is connected during `Receive` alone.
    fn run_script(&mut self, index: Index) {
        let now = self.now;
        loop {
            let Some(Trunk { exchange, .. }) = self.with_exchange(index) else { return };
            let Some(script) = &mut exchange.script else { return };
            let Some(step) = script.steps.get(script.next).cloned() else {
                return exchange.script = None;
            };
            script.next += 1;
            let is_answered = exchange.heard == LineState::Answer;
            let (mut waits, mut pause) = (false, None);
            match &step {
                Step::Receive | Step::AwaitWink => waits = true,
                Step::AwaitOffHook | Step::AwaitWinkOrOffHook => waits = !is_answered,
                Step::Send(symbols) => {
                    self.dial(index, symbols);
                    waits = self[index].trunk().is_some_and(|trunk| !trunk.exchange.unsent.is_empty());
                }
                Step::Wink => pause = Some(self.far_wink(index)),
                Step::Flash => {
                    self.far_pulse(index, Pulse { off_hook: false, length: WINK });
                    pause = Some(WINK);
                }
                Step::OffHook => self.far_answer(index),
                Step::OnHook => self.far_on_hook(index),
                Step::Signal(signal) => self.far_signal(index, *signal),
                Step::Pause(time) => pause = Some(*time),
            }
            let Some(Trunk { exchange, .. }) = self.with_exchange(index) else { return };
            exchange.ready = (step == Step::Receive).then_some(now);
            if let Some(script) = &mut exchange.script {
                script.is_waiting = waits;
            }
            match pause {
                Some(pause) => return self.start_timer(index, Slot::Script, pause, Self::run_script),
                None if waits => return,
                None => {}
            }
        }
    }
}
