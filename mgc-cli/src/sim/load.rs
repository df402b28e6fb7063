//! Phones that call and answer by themselves.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use mgc::Number;
use mgc_sim::{Phone, Tone};
use tokio::task::AbortHandle;
use tokio::time::{sleep, timeout};

/// How long a party takes to answer, and rests between two calls.
pub(super) const REACTION: Duration = Duration::from_millis(200);
const DIAL_TONE_PATIENCE: Duration = Duration::from_secs(3);

#[derive(Clone, Default)]
pub(super) struct Load(Rc<RefCell<Vec<(Phone, AbortHandle)>>>);

impl Load {
    /// Dials again and again, and hangs up `hold` after each time, whatever has come of it.
    pub(super) fn repeat(&self, phone: Phone, keys: Number, hold: Duration) {
        self.start(phone.clone(), async move {
            loop {
                phone.off_hook();
                let dial_tone = phone.until(|it| it.tone() == Some(Tone::Dial));
                if let Ok(Ok(())) = timeout(DIAL_TONE_PATIENCE, dial_tone).await {
                    phone.dial(keys.as_str());
                    sleep(hold).await;
                }
                phone.on_hook();
                sleep(REACTION).await;
            }
        });
    }

    /// Answers every call, and hangs up at any tone.
    pub(super) fn answer(&self, phone: Phone) {
        self.start(phone.clone(), async move {
            loop {
                while phone.until(Phone::is_ringing).await.is_err() {}
                sleep(REACTION).await;
                phone.off_hook();
                while phone.until(|it| it.tone().is_some()).await.is_err() {}
                phone.on_hook();
            }
        });
    }

    /// Has them all hang up for good.
    pub(super) fn stop(&self) {
        for (phone, task) in self.0.take() {
            task.abort();
            phone.on_hook();
        }
    }

    fn start(&self, phone: Phone, habit: impl Future<Output = ()> + Send + 'static) {
        self.0.borrow_mut().push((phone, tokio::spawn(habit).abort_handle()));
    }
}
