//! `amet`: automatic metering (H.248.26 clause 6).

use std::time::Duration;

use mgc_core::message::{self, ErrorCode, SignalType};

use crate::error::{Checked, refuse};
use crate::gateway::schema::{Event, Package, Param, Play, Signal, Statistic, Type, duration_of, integer};
use crate::gateway::{Rate, Termination};
use crate::names::amet::{ENABLE, REPORT};

const BURST: &str = "amet/mpb";

pub(super) static AMET: Package = Package {
    events: &[Event {
        parameters: &[Param::required("rp", Type::POSITIVE)],
        confirm: |gateway, index, event| {
            integer(&event.parameters, "rp").is_some_and(|period| gateway.close_report(index, period))
        },
        spares: &[ENABLE, BURST],
        ..Event::new(REPORT)
    }],
    signals: &[
        Signal {
            parameters: &[
                Param::optional("pc", Type::Integer(0, i32::MAX as i64)),
                Param::required("pri", Type::POSITIVE),
            ],
            check: check_enable,
            is_adjustable: true,
            ended: |gateway, index, _, _| gateway.stop_periodic_pulses(index),
            ..Signal::new(
                ENABLE,
                SignalType::OnOff,
                Play::Stateful(|gateway, index, signal, _, sent| {
                    gateway.pulse_periodically(index, rate(signal), time_limit(signal), sent)
                }),
            )
        },
        Signal {
            parameters: &[Param::optional("bpc", Type::POSITIVE)],
            ..Signal::new(
                BURST,
                SignalType::Brief,
                Play::Stateful(|gateway, index, signal, _, sent| {
                    gateway.pulse_in_burst(index, integer(&signal.parameters, "bpc").unwrap_or(1), sent)
                }),
            )
        },
    ],
    statistics: &[
        Statistic { name: "amet/cpc", read: |it, _| it.line().map_or(0, |line| line.meter.total) },
        Statistic { name: "amet/pcslr", read: |it, _| it.line().map_or(0, |line| line.meter.unreported) },
    ],
    ..Package::new("amet", 1)
};

fn rate(signal: &message::Signal) -> Rate {
    let given = |name| integer(&signal.parameters, name).unwrap_or(0);
    Rate { count: given("pc"), milliseconds: given("pri") }
}

fn time_limit(signal: &message::Signal) -> Option<Duration> {
    duration_of(signal).filter(|_| signal.signal_type == Some(SignalType::TimeOut))
}

fn check_enable(_: &Termination, signal: &message::Signal) -> Checked<()> {
    let rate = rate(signal);
    if rate.count > 0 && signal.signal_type != Some(SignalType::Brief) {
        let code = signal.signal_type.map_or(ErrorCode::MISSING_PARAMETER, |_| ErrorCode::UNSUPPORTED_VALUE);
        return refuse(code, "a pulse count needs SignalType=Brief");
    }
    if !rate.fits_the_line() {
        return refuse(ErrorCode::UNSUPPORTED_VALUE, "the pulses are too close together");
    }
    Ok(())
}
