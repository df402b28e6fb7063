//! `tonedet`, `dd` and `mfd`: detected tones (H.248.1 E.4, E.6; H.248.24).
//!
//! The names of the MF tones, and which of the letters `A` to `H` is which KP or ST, are unconfirmed: the
//! text of H.248.24 was not available. Symbols pass through the gateway as they are.

use mgc_core::message::{Parameter, Parameters};

use crate::config::Tones;
use crate::gateway::schema::{Event, Package, Param, Type};
use crate::gateway::{ArmedEvent, TONE_MILLISECONDS};

const TONE_LIST: Param = Param::optional("tl", Type::List(&Type::DetectedTone));

static TONEDET: Package = Package {
    events: &[
        Event { parameters: &[TONE_LIST], accepts: is_listed, ..Event::new("tonedet/std") },
        Event { parameters: &[TONE_LIST], accepts: is_listed, ..Event::new("tonedet/etd") },
        Event {
            parameters: &[TONE_LIST, Param::required("dur", Type::UNSIGNED)],
            accepts: |event, observed| {
                let least = event.request.parameters.value("dur").and_then(|least| least.to_integer::<u32>());
                least.is_some_and(|least| least <= TONE_MILLISECONDS) && is_listed(event, observed)
            },
            ..Event::new("tonedet/ltd")
        },
    ],
    ..Package::new("tonedet", 1)
};

fn is_listed(event: &ArmedEvent, observed: &[Parameter]) -> bool {
    let Some(id) = observed.value("tid") else { return false };
    let list = event.request.parameters.named("tl");
    event.package.detects_tone(id.as_str())
        && list.is_none_or(|list| list.values().iter().any(|tone| tone == id || tone.as_str() == "*"))
}

/// One event for each tone, in the order of their digit map symbols, and then the completion event.
macro_rules! digits {
    ($package:literal, $tones:path, $($id:literal)*) => {
        &[
            $(Event::new(concat!($package, "/", $id)),)*
            Event { collects: Some(|_, _, tones| tones == $tones), ..Event::new(concat!($package, "/ce")) },
        ]
    };
}

pub(super) static DD: Package = Package {
    extends: Some(&TONEDET),
    events: digits!("dd", Tones::Dtmf,
        "d0" "d1" "d2" "d3" "d4" "d5" "d6" "d7" "d8" "d9" "da" "db" "dc" "dd" "ds" "do"),
    ..Package::new("dd", 1)
};

pub(super) static MFD: Package = Package {
    extends: Some(&TONEDET),
    events: digits!("mfd", Tones::Mf,
        "mf0" "mf1" "mf2" "mf3" "mf4" "mf5" "mf6" "mf7" "mf8" "mf9"
        "mfa" "mfb" "mfc" "mfd" "mfe" "mff" "mfg" "mfh"),
    ..Package::new("mfd", 1)
};
