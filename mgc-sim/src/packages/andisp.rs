//! `andisp`: data for the display of a phone (H.248.23 clause 6).

use std::time::Duration;

use mgc_core::message::{self, Parameters, SignalDirection, SignalType, Value};

use super::al::RINGING;
use super::alert::{ALERT, CALL_WAITING, DIRECTION, PATTERN};
use crate::config::Tones;
use crate::gateway::schema::{
    Package, Param, Play, Signal, Sound, Step, Type, duration_of, goes, integer, word,
};
use crate::gateway::{Gateway, Index};
use crate::perception::Tone;

/// The first ring, and the pause between it and the data.
const FIRST_RING: Duration = Duration::from_millis(2500);
/// DT-AS, and off-hook the digit that acknowledges it.
const DUAL_TONE: Duration = Duration::from_millis(200);
const REVERSAL_AND_DUAL_TONE: Duration = Duration::from_millis(300);
const RING_PULSE: Duration = Duration::from_millis(750);
const ERROR_TONE: Duration = Duration::from_millis(500);

/// The channel seizure and the mark signal, which off-hook is short and alone.
const PREAMBLE_BITS_ON_HOOK: u64 = 480;
const PREAMBLE_BITS_OFF_HOOK: u64 = 80;
const BITS_PER_SECOND: u64 = 1200;

pub(super) static ANDISP: Package = Package {
    extends: Some(&ALERT),
    signals: &[
        Signal {
            parameters: &[Param::optional("ddb", Type::Octets), PATTERN, DIRECTION],
            ..Signal::new(
                "andisp/dwa",
                SignalType::Brief,
                Play::Stateful(|gateway, index, signal, step, hook| {
                    send(gateway, index, signal, step, hook, with_alerting)
                }),
            )
        },
        Signal {
            parameters: &[
                Param::optional("db", Type::Octets),
                Param::optional("tas", Type::OneOf(&["dt", "rp", "lr", "nt"])),
                DIRECTION,
            ],
            ..Signal::new(
                "andisp/data",
                SignalType::Brief,
                Play::Stateful(|gateway, index, signal, step, hook| {
                    send(gateway, index, signal, step, hook, without_alerting)
                }),
            )
        },
        Signal {
            parameters: &[DIRECTION],
            ..Signal::new("andisp/err", SignalType::Brief, Play::Steady(Sound::Tone(Tone::Error), ERROR_TONE))
        },
    ],
    ..Package::new("andisp", 2)
};

/// What a signal does, with times from its start.
struct Plan {
    /// The ringing or the tone, which goes on beside the data.
    alerting: Option<Step>,
    block: Vec<u8>,
    data_starts: Duration,
}

fn block(signal: &message::Signal, name: &str) -> Vec<u8> {
    signal.parameters.value(name).and_then(Value::to_octets).unwrap_or_default()
}

/// 6.3.1.1.2 gives two defaults for the pattern. This takes the one that a controller would miss: no alerting.
fn with_alerting(signal: &message::Signal, off_hook: bool) -> Plan {
    let block = block(signal, "ddb");
    let Some(pattern) = integer(&signal.parameters, "pattern") else {
        return Plan { alerting: None, block, data_starts: DUAL_TONE };
    };
    let (sound, provisioned, data_starts) = match off_hook {
        true => (Sound::Tone(Tone::CallWaiting), CALL_WAITING, CALL_WAITING + DUAL_TONE),
        false => (Sound::Ringing(pattern), RINGING, FIRST_RING),
    };
    let lasts =
        (signal.signal_type != Some(SignalType::OnOff)).then(|| duration_of(signal).unwrap_or(provisioned));
    Plan { alerting: Some(Step { lasts, sound: Some(sound) }), block, data_starts }
}

fn without_alerting(signal: &message::Signal, off_hook: bool) -> Plan {
    let is = |method| signal.parameters.value("tas") == Some(&word(method));
    let data_starts = match off_hook {
        _ if is("nt") => Duration::ZERO,
        false if is("rp") => RING_PULSE,
        false if is("lr") => REVERSAL_AND_DUAL_TONE,
        _ => DUAL_TONE,
    };
    Plan { alerting: None, block: block(signal, "db"), data_starts }
}

/// Steps from one moment of the plan to the next. `hook` keeps the line's count of hook changes at the start:
/// the state then decides the plan, and a change since spoils the data.
fn send(
    gateway: &mut Gateway,
    index: Index,
    signal: &message::Signal,
    step: usize,
    hook: &mut u64,
    plan: fn(&message::Signal, bool) -> Plan,
) -> Option<Step> {
    let changes = gateway[index].line()?.hook_changes;
    if step == 0 {
        *hook = changes;
    }
    let off_hook = !hook.is_multiple_of(2);
    let Plan { alerting, block, data_starts } = plan(signal, off_hook);
    let preamble = if off_hook { PREAMBLE_BITS_OFF_HOOK } else { PREAMBLE_BITS_ON_HOOK };
    let bits = preamble + 10 * block.len() as u64;
    let data_ends = data_starts + Duration::from_millis(bits * 1000 / BITS_PER_SECOND);

    let mut moments = vec![Duration::ZERO, data_starts, data_ends];
    moments.extend(alerting.as_ref().and_then(|alerting| alerting.lasts));
    moments.sort_unstable();
    moments.dedup();
    let now = *moments.get(step)?;
    if *hook == changes && goes(signal, SignalDirection::External) {
        if now == data_starts && off_hook && !now.is_zero() {
            // The phone acknowledges DT-AS, which is reported if the digit is asked for (6.5).
            gateway.detect_tone(index, 'D', Tones::Dtmf);
        } else if now == data_ends && !block.is_empty() {
            gateway.deliver_block(index, block);
        }
    }
    let sound = alerting.filter(|it| it.lasts.is_none_or(|lasts| now < lasts)).and_then(|it| it.sound);
    let lasts = moments.get(step + 1).map(|next| *next - now);
    (lasts.is_some() || sound.is_some()).then_some(Step { lasts, sound })
}
