//! The subscribers, who place the calls and time them.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use mgc_sim::{Phone, Tone};
use tokio::sync::{Semaphore, watch};
use tokio::time::{Instant, sleep, sleep_until};

use super::layout::NUMBER;
use super::pipe::{Delays, Tally};

/// A simulated phone presses a key this often.
const KEY_TIME: Duration = Duration::from_millis(100);
/// How long a line rests after a call: longer than its circuit, so that every caller finds one free.
const REST: Duration = Duration::from_secs(1);

#[derive(Default)]
struct State {
    idle: VecDeque<Phone>,
    tally: Tally,
    dial_tone: Vec<Duration>,
    set_up: Vec<Duration>,
}

pub(super) struct Callers {
    state: Mutex<State>,
    idle: Semaphore,
    /// `None` keeps the calls up until `hang_up`.
    hold: Option<Duration>,
    may_hang_up: watch::Sender<bool>,
}

impl Callers {
    /// They call in a random order that is always the same.
    pub(super) fn new(mut phones: Vec<Phone>, hold: Option<Duration>) -> Arc<Self> {
        fastrand::Rng::with_seed(0).shuffle(&mut phones);
        let idle = Semaphore::new(phones.len());
        let state = Mutex::new(State { idle: phones.into(), ..State::default() });
        Arc::new(Self { state, idle, hold, may_hang_up: watch::Sender::new(false) })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) async fn place(self: Arc<Self>, calls: u32, rate: u32) {
        let start = Instant::now();
        for call in 0..calls {
            let offset = Duration::from_secs(call.into()) / rate;
            sleep_until(start + offset).await;
            self.idle.acquire().await.into_iter().for_each(|permit| permit.forget());
            let phone = self.state().idle.pop_front();
            phone.into_iter().for_each(|phone| drop(tokio::spawn(self.clone().call(phone, offset))));
        }
    }

    pub(super) fn hang_up(&self) {
        self.may_hang_up.send_replace(true);
    }

    pub(super) fn count(&self) -> Tally {
        self.state().tally.clone()
    }

    pub(super) fn conclude(&self) -> Tally {
        let state = &mut *self.state();
        Tally {
            dial_tone: Delays::of(&mut state.dial_tone),
            set_up: Delays::of(&mut state.set_up),
            ..state.tally.clone()
        }
    }

    async fn call(self: Arc<Self>, phone: Phone, offset: Duration) {
        let has_failed = self.talk(&phone, offset).await.is_none();
        self.state().tally.failed += u32::from(has_failed);
        phone.on_hook();
        sleep(REST).await;
        let mut state = self.state();
        state.tally.finished += 1;
        state.idle.push_back(phone);
        self.idle.add_permits(1);
    }

    async fn talk(&self, phone: &Phone, offset: Duration) -> Option<()> {
        let lifted = Instant::now();
        phone.off_hook();
        phone.until(|it| it.tone() == Some(Tone::Dial)).await.ok()?;
        self.state().dial_tone.push(lifted.elapsed());

        let dialled = Instant::now() + KEY_TIME * NUMBER.len() as u32;
        phone.dial(NUMBER);
        let is_refused =
            |it: &Phone| it.tone().is_some_and(|tone| !matches!(tone, Tone::Dial | Tone::Ringback));
        phone.until(|it| it.is_reversed() || is_refused(it)).await.ok()?;
        phone.is_reversed().then_some(())?;
        self.state().set_up.push(dialled.elapsed());
        self.state().tally.answered += 1;

        match self.hold {
            Some(hold) => sleep(hold).await,
            None => {
                self.may_hang_up.subscribe().wait_for(|may| *may).await.ok()?;
                // In the order and at the rate in which they were placed.
                sleep(offset).await;
            }
        }
        (phone.is_reversed() && phone.tone().is_none()).then_some(())
    }
}
