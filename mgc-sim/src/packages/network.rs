//! `nt`, `rtp` and `tdmc` (H.248.1 E.11 to E.13). The counts are those of G.711 in packets of 20 ms.

use std::time::Duration;

use crate::gateway::schema::Place::LocalControl;
use crate::gateway::schema::{Event, Package, Param, Property, Source, Statistic, Type, integer};
use crate::names::nt;

fn milliseconds(time: Duration) -> u64 {
    time.as_millis() as u64
}

pub(super) static NT: Package = Package {
    properties: &[Property::new("nt/jit", LocalControl, Type::UNSIGNED, Source::Settable(None))],
    events: &[
        Event::new(nt::FAILURE),
        Event {
            parameters: &[Param::optional("th", Type::Integer(0, 99))],
            accepts: |event, observed| integer(observed, "th") > integer(&event.request.parameters, "th"),
            ..Event::new(nt::QUALITY_ALERT)
        },
    ],
    statistics: &[
        Statistic { name: "nt/dur", read: |it, now| milliseconds(it.usage(now).in_context) },
        Statistic { name: "nt/os", read: |it, now| milliseconds(it.usage(now).sending) * 8 },
        Statistic { name: "nt/or", read: |it, now| milliseconds(it.usage(now).receiving) * 8 },
    ],
    ..Package::new("nt", 1)
};

pub(super) static RTP: Package = Package {
    extends: Some(&NT),
    events: &[Event::new("rtp/pltrans")],
    statistics: &[
        Statistic { name: "rtp/ps", read: |it, now| milliseconds(it.usage(now).sending) / 20 },
        Statistic { name: "rtp/pr", read: |it, now| milliseconds(it.usage(now).receiving) / 20 },
        Statistic { name: "rtp/pl", read: |_, _| 0 },
        Statistic { name: "rtp/jit", read: |_, _| 0 },
        Statistic { name: "rtp/delay", read: |_, _| 0 },
    ],
    ..Package::new("rtp", 1)
};

/// Decibels, or 0xffffffff for automatic.
const GAIN: Type = Type::Integer(i32::MIN as i64, u32::MAX as i64);

pub(super) static TDMC: Package = Package {
    extends: Some(&NT),
    properties: &[
        Property::new("tdmc/ec", LocalControl, Type::Boolean, Source::Settable(Some("off"))),
        Property::new("tdmc/gain", LocalControl, GAIN, Source::Settable(Some("0"))),
    ],
    ..Package::new("tdmc", 1)
};
