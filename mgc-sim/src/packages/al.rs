//! `al`: analog line supervision (H.248.1 E.9).

use std::time::Duration;

use mgc_core::message::{ErrorCode, Parameters, RequestedEvent, SignalType};

use crate::error::{Checked, refuse};
use crate::gateway::schema::{Event, Package, Param, Play, Signal, Sound, Type, parameter, word};
use crate::gateway::{ArmedEvent, Gateway, Index, Termination};
use crate::lack::Lack;
use crate::names::al::{FLASH, hook_event};

/// The length of the break in a flash.
const FLASH_MILLISECONDS: u32 = 500;

pub(super) const RINGING: Duration = Duration::from_secs(180);

const STRICT: &[Param] = &[Param::optional("strict", Type::OneOf(&["exact", "state", "failWrong"]))];

pub(super) static AL: Package = Package {
    events: &[
        hook::<false>(),
        hook::<true>(),
        Event {
            parameters: &[
                Param::optional("mindur", Type::UNSIGNED),
                Param::optional("maxdur", Type::UNSIGNED),
            ],
            accepts: |event, _| flash_fits(event),
            ..Event::new(FLASH)
        },
    ],
    signals: &[Signal {
        parameters: &[
            Param::optional("cad", Type::List(&Type::UNSIGNED)),
            Param::optional("freq", Type::UNSIGNED),
        ],
        ..Signal::new("al/ri", SignalType::TimeOut, Play::Steady(Sound::Ringing(1), RINGING))
    }],
    ..Package::new("al", 1)
};

const fn hook<const OFF_HOOK: bool>() -> Event {
    Event {
        parameters: STRICT,
        check: fail_if_wrong::<OFF_HOOK>,
        armed: report_state::<OFF_HOOK>,
        ..Event::new(hook_event(OFF_HOOK))
    }
}

fn already(termination: &Termination, off_hook: bool, event: &RequestedEvent, strict: &'static str) -> bool {
    termination.is_off_hook() == off_hook && event.parameters.value("strict") == Some(&word(strict))
}

fn fail_if_wrong<const OFF_HOOK: bool>(termination: &Termination, event: &RequestedEvent) -> Checked<()> {
    if already(termination, OFF_HOOK, event, "failWrong") {
        return refuse(ErrorCode::UNEXPECTED_HOOK_STATE, &event.name);
    }
    Ok(())
}

fn report_state<const OFF_HOOK: bool>(gateway: &mut Gateway, index: Index, event: &RequestedEvent) {
    let always =
        gateway[index].is_off_hook() == OFF_HOOK && gateway.lacks(Some(index), &Lack::HookTransitions);
    if always || already(&gateway[index], OFF_HOOK, event, "state") {
        gateway.detect_state(index, hook_event(OFF_HOOK), vec![parameter("init", true)]);
    }
}

fn flash_fits(event: &ArmedEvent) -> bool {
    let bound = |name| event.request.parameters.value(name).and_then(|bound| bound.to_integer());
    (bound("mindur").unwrap_or(0)..=bound("maxdur").unwrap_or(u32::MAX)).contains(&FLASH_MILLISECONDS)
}
