//! `an`: announcements (H.248.7). The signal type and the meaning of `noc=0` are UNCONFIRMED.

use mgc_core::message::{self, SignalType};

use crate::gateway::schema::{Package, Param, Play, Signal, Sound, Step, Type, duration_of, integer};
use crate::gateway::{Gateway, Index};

const NAME: Param = Param::required("an", Type::Any);
const CYCLES: Param = Param::optional("noc", Type::UNSIGNED);
const VARIANT: Param = Param::optional("av", Type::Text);
const DIRECTION: Param = Param::optional("di", Type::OneOf(&["ext", "int", "both"]));

pub(super) static AN: Package = Package {
    signals: &[
        Signal {
            parameters: &[NAME, CYCLES, VARIANT, DIRECTION],
            ..Signal::new("an/apf", SignalType::TimeOut, Play::Steps(announce))
        },
        Signal {
            parameters: &[
                NAME,
                CYCLES,
                VARIANT,
                DIRECTION,
                Param::optional("num", Type::UNSIGNED),
                Param::optional("spi", Type::Any),
                Param::optional("sp", Type::Text),
            ],
            ..Signal::new("an/apv", SignalType::TimeOut, Play::Steps(announce))
        },
    ],
    ..Package::new("an", 1)
};

/// It ends after its cycles or its Duration, whichever comes first.
fn announce(gateway: &mut Gateway, _: Index, signal: &message::Signal, step: usize) -> Option<Step> {
    let number = gateway.config.announcement(signal).filter(|_| step == 0)?;
    let cycles = integer(&signal.parameters, "noc").unwrap_or(1);
    let whole = (cycles > 0).then(|| gateway.config.announcements[number].1.saturating_mul(cycles));
    let lasts = match signal.signal_type {
        Some(SignalType::OnOff) => None,
        _ => whole.into_iter().chain(duration_of(signal)).min(),
    };
    Some(Step { lasts, sound: Some(Sound::Announcement(number)) })
}
