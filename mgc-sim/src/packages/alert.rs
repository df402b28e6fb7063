//! `alert`: distinctive ringing and call waiting (H.248.23 clause 5).

use std::time::Duration;

use mgc_core::message::{self, SignalType};

use super::al::RINGING;
use crate::gateway::schema::{Package, Param, Play, Signal, Sound, Step, Type, integer};
use crate::gateway::{Gateway, Index};
use crate::perception::Tone;

const SPLASH: Duration = Duration::from_millis(500);
pub(super) const CALL_WAITING: Duration = Duration::from_millis(300);

pub(super) const PATTERN: Param = Param::optional("pattern", Type::Integer(1, 256));
pub(super) const DIRECTION: Param = Param::optional("btd", Type::OneOf(&["ext", "int", "both"]));

pub(super) static ALERT: Package = Package {
    signals: &[
        Signal {
            parameters: &[PATTERN, DIRECTION],
            ..Signal::new("alert/ri", SignalType::TimeOut, Play::Steps(ring))
        },
        Signal {
            parameters: &[DIRECTION],
            ..Signal::new("alert/rs", SignalType::Brief, Play::Steady(Sound::Splash, SPLASH))
        },
        Signal {
            parameters: &[PATTERN, DIRECTION],
            ..Signal::new(
                "alert/cw",
                SignalType::Brief,
                Play::Steady(Sound::Tone(Tone::CallWaiting), CALL_WAITING),
            )
        },
    ],
    ..Package::new("alert", 2)
};

fn ring(_: &mut Gateway, _: Index, signal: &message::Signal, step: usize) -> Option<Step> {
    let sound = Sound::Ringing(integer(&signal.parameters, "pattern").unwrap_or(1));
    (step == 0).then(|| Step::steady(sound, RINGING, SignalType::TimeOut, signal))
}
