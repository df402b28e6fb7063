//! `tonegen`, `dg`, `cg`, `srvtn` and `xcg`: generated tones (H.248.1 E.3, E.5, E.7; Q.1950).

use std::time::Duration;

use mgc_core::message::{self, Parameters, SignalDirection, SignalType};

use super::alert::DIRECTION;
use crate::config::Tones;
use crate::gateway::schema::{Package, Param, Play, Signal, Sound, Step, Type, goes, item_of};
use crate::gateway::{Gateway, Index, Output, Wire};
use crate::perception::Tone;

const TONE_IN_LIST: Duration = Duration::from_millis(100);

static TONEGEN: Package = Package {
    signals: &[Signal {
        parameters: &[
            Param::required("tl", Type::List(&Type::GeneratedTone)),
            Param::optional("ind", Type::UNSIGNED),
        ],
        ..Signal::new("tonegen/pt", SignalType::Brief, Play::Steps(play_tones))
    }],
    ..Package::new("tonegen", 1)
};

/// Even steps are tones, and odd ones the pauses between them.
fn play_tones(gateway: &mut Gateway, index: Index, signal: &message::Signal, step: usize) -> Option<Step> {
    let tones = signal.parameters.named("tl")?.values();
    let id = tones.get(step / 2)?.as_str();
    let tone = [&CG, &DG, &SRVTN, &XCG].iter().find_map(|package| package.generated_tone(id))?;
    if step.is_multiple_of(2) {
        let sound = if let Play::Steady(sound, _) = tone.play { Some(sound) } else { None };
        return Some(Step { lasts: Some(TONE_IN_LIST), sound });
    }
    let last = step / 2 + 1 == tones.len();
    send_key(gateway, index, signal, id, last);
    let pause = signal.parameters.value("ind").and_then(|pause| pause.to_integer()).unwrap_or(0);
    (!last).then(|| Step::silent(Duration::from_millis(pause)))
}

fn play_key(gateway: &mut Gateway, index: Index, signal: &message::Signal, step: usize) -> Option<Step> {
    if step == 0 {
        return Some(Step::silent(Tones::Dtmf.time_of('0')));
    }
    send_key(gateway, index, signal, signal.name.item(), true);
    None
}

fn send_key(gateway: &mut Gateway, index: Index, signal: &message::Signal, id: &str, last: bool) {
    let position = DG.signals.iter().position(|key| item_of(key.name).eq_ignore_ascii_case(id));
    if !goes(signal, SignalDirection::External) {
        return;
    }
    let key = position.and_then(|position| "0123456789ABCD*#".chars().nth(position));
    gateway.outputs.extend(key.map(|key| Output::Key(index, key)));
    if let Some(symbol) = position.and_then(|position| Tones::Dtmf.symbols().chars().nth(position)) {
        gateway.transmit(index, Wire::Digit { symbol, tones: Tones::Dtmf, last });
    }
}

macro_rules! keys {
    ($($id:literal)*) => { &[$(Signal::new(concat!("dg/", $id), SignalType::Brief, Play::Steps(play_key))),*] };
}

/// The keys are in the order of their digit map symbols.
pub(super) static DG: Package = Package {
    extends: Some(&TONEGEN),
    signals: keys!("d0" "d1" "d2" "d3" "d4" "d5" "d6" "d7" "d8" "d9" "da" "db" "dc" "dd" "ds" "do"),
    ..Package::new("dg", 1)
};

const fn progress(name: &'static str, tone: Tone, seconds: u64) -> Signal {
    Signal::new(name, SignalType::TimeOut, Play::Steady(Sound::Tone(tone), Duration::from_secs(seconds)))
}

pub(super) static CG: Package = Package {
    extends: Some(&TONEGEN),
    signals: &[
        progress("cg/dt", Tone::Dial, 60),
        progress("cg/rt", Tone::Ringback, 180),
        progress("cg/bt", Tone::Busy, 60),
        progress("cg/ct", Tone::Congestion, 60),
        progress("cg/sit", Tone::SpecialInformation, 60),
        progress("cg/wt", Tone::Warning, 60),
        progress("cg/prt", Tone::PayphoneRecognition, 60),
        progress("cg/cw", Tone::CallWaiting, 30),
        progress("cg/cr", Tone::CallerWaiting, 60),
    ],
    ..Package::new("cg", 1)
};

const fn directed(name: &'static str, tone: Tone, seconds: u64) -> Signal {
    Signal { parameters: &[DIRECTION], ..progress(name, tone, seconds) }
}

pub(super) static SRVTN: Package = Package {
    extends: Some(&TONEGEN),
    signals: &[
        directed("srvtn/rdt", Tone::RecallDial, 60),
        Signal { kind: SignalType::Brief, ..directed("srvtn/conf", Tone::Confirmation, 1) },
        directed("srvtn/ht", Tone::Held, 180),
        directed("srvtn/mwt", Tone::MessageWaiting, 60),
    ],
    ..Package::new("srvtn", 1)
};

pub(super) static XCG: Package = Package {
    extends: Some(&TONEGEN),
    signals: &[directed("xcg/roh", Tone::Howler, 60), directed("xcg/spec", Tone::SpecialDial, 60)],
    ..Package::new("xcg", 1)
};
