//! `[[trunks]]`: the signalling and the hunting of a trunk group.

use std::time::Duration;

use mgc::digit_map::DigitMap;
use mgc::mf::{MfAddress, Routing};
use mgc::{Cause, Digits, Direction, Hunt, Services, Stage, Traffic, TrunkConfig};
use serde::Deserialize;

use super::barring::Rights;
use super::names::Used;
use super::node::{Checked, Node, keys};
use super::r2::{self, Provisioning};
use super::values::{Choice, List, Parsed, Setting, Time, Word, apply, words};

#[derive(Deserialize)]
struct TrunksKeys {
    name: String,
    gateway: String,
    terminations: String,
    #[serde(default)]
    signalling: Word<Signalling>,
    #[serde(default)]
    hunt: Word<Hunt>,
    #[serde(default)]
    traffic: Word<Traffic>,
    guard_time_ms: Option<Time>,
    quarantine_time_ms: Option<Time>,
    answer_timeout_ms: Option<Time>,
    #[serde(default)]
    barred: List,
    transit: Option<bool>,
}

/// The keys that R2 has no use for.
#[derive(Deserialize)]
struct BasicKeys {
    #[serde(default)]
    digits: Word<Digits>,
    flow: Option<Vec<Word<Stage>>>,
    incoming_flow: Option<Vec<Word<Stage>>>,
    routing: Option<Parsed<Routing>>,
    holds: Option<bool>,
    services: Option<Word<Services>>,
    wink_timeout_ms: Option<Time>,
    address_delay_ms: Option<Time>,
    pulse_length_ms: Option<Time>,
    pulse_detection_ms: Option<Vec<Time>>,
    #[serde(default)]
    flashes: bool,
    carriers: Option<Vec<String>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signalling {
    Wink,
    Immediate,
    DelayDial,
    Fgd,
    FgdTandem,
    Eaoss,
    EaossTandem,
    Cama,
    Emergency,
    Operator,
    R2,
}

words! {
    Signalling {
        Wink "wink", Immediate "immediate", DelayDial "delay-dial", Fgd "fgd", FgdTandem "fgd-tandem",
        Eaoss "eaoss", EaossTandem "eaoss-tandem", Cama "cama", Emergency "emergency", Operator "operator", R2 "r2"
    }
    Digits { Mf "mf", Dtmf "dtmf", Pulse "pulse" }
    Hunt { Ascending "ascending", Descending "descending", RoundRobin "round-robin", LongestIdle "longest-idle" }
    Traffic { TwoWay "two-way", Incoming "incoming", Outgoing "outgoing" }
    Services { None "none", Emergency "emergency", Operator "operator" }
    Stage {
        Called "called", Ani "ani", CamaAni "cama-ani", PseudoAni "pseudo-ani", Routing "routing",
        Wink "wink", OffHook "off-hook", WinkOrHold "wink-or-hold"
    }
}

#[derive(Clone, Debug)]
pub struct Trunks {
    pub name: String,
    /// An index into the configuration's gateways.
    pub gateway: usize,
    /// As written: `ds/1/{1..24}`.
    pub terminations: String,
    pub signalling: Signalling,
    pub system: System,
    pub(crate) rights: Rights,
    /// It takes calls, and the file does not say whether they may go out again.
    pub(super) transits_unasked: bool,
    /// Its table, by which a change shows.
    pub(crate) written: String,
    /// But for the dial plan.
    settings: TrunkConfig,
}

/// A group's signalling with every key applied.
#[derive(Clone, Debug)]
pub enum System {
    Basic(mgc::Signalling, Digits),
    R2(Box<mgc::r2::R2>, Provisioning),
}

impl Trunks {
    pub(super) fn read(table: &Node, used: &mut Used) -> Checked<Self> {
        let (basic_keys, r2_keys) = (keys::<BasicKeys>(), &r2::all_keys()[..]);
        table.allow(&[keys::<TrunksKeys>(), basic_keys, r2_keys])?;
        let keys: TrunksKeys = table.read_part()?;
        used.trunks.add(&keys.name, table)?;
        let gateway = used.gateways.find(&keys.gateway, "gateway", table, "gateway")?;
        used.terminations(gateway, &keys.terminations, table, "terminations")?;
        let (Word(signalling), Word(traffic)) = (keys.signalling, keys.traffic);
        let (system, mut it, unused, reason) = if signalling == Signalling::R2 {
            let (r2, provisioning) = r2::read(table)?;
            (
                System::R2(r2.clone().into(), provisioning),
                TrunkConfig::new(r2),
                basic_keys,
                "has no effect with",
            )
        } else {
            let (basic, digits) = basic(table, signalling, traffic)?;
            let reason = "has an effect only with";
            (System::Basic(basic.clone(), digits), TrunkConfig::new(basic), r2_keys, reason)
        };
        // R2's digits are multi-frequency too.
        let is_true =
            |key| key == "digits" && table.read_part().is_ok_and(|it: BasicKeys| it.digits.0 == Digits::Mf);
        for key in unused.iter().filter(|key| table.get(key).is_some() && !is_true(**key)) {
            used.warnings
                .push(table.error(key, format_args!("{reason} signalling = \"r2\"")).0.into_warning());
        }
        it = it.name(&keys.name).hunt(keys.hunt.0).traffic(traffic);
        it = apply(it, keys.guard_time_ms.get(), TrunkConfig::guard_time);
        it = apply(it, keys.quarantine_time_ms.get(), TrunkConfig::quarantine_time);
        let answer_timeout =
            keys.answer_timeout_ms.get().map(|time| if time.is_zero() { Duration::MAX } else { time });
        it = apply(it, answer_timeout, TrunkConfig::answer_timeout);
        Ok(Self {
            name: keys.name,
            gateway,
            terminations: keys.terminations,
            signalling,
            system,
            rights: used.classes.rights(keys.barred, keys.transit.unwrap_or(true), table)?,
            transits_unasked: keys.transit.is_none() && traffic != Traffic::Outgoing,
            written: table.written(),
            settings: it,
        })
    }

    pub(crate) fn settings(&self, dial_plan: Option<DigitMap>) -> TrunkConfig {
        apply(self.settings.clone(), dial_plan, TrunkConfig::dial_plan)
    }
}

fn basic(table: &Node, signalling: Signalling, traffic: Traffic) -> Checked<(mgc::Signalling, Digits)> {
    use mgc::Signalling as S;
    let keys: BasicKeys = table.read_part()?;
    let Word(digits) = keys.digits;
    let mut it = match signalling {
        Signalling::Wink | Signalling::R2 => S::wink(digits),
        Signalling::Immediate => S::immediate(digits),
        Signalling::DelayDial => S::delay_dial(digits),
        _ if digits != Digits::Mf => {
            return Err(table.error("digits", format_args!("{} is always \"mf\"", signalling.word())));
        }
        Signalling::Fgd => S::fgd(),
        Signalling::FgdTandem => S::fgd_tandem(),
        Signalling::Eaoss => S::eaoss(),
        Signalling::EaossTandem => S::eaoss_tandem(),
        Signalling::Cama => S::cama(),
        Signalling::Emergency => S::emergency(),
        Signalling::Operator => S::operator(),
    };
    it = apply(it, keys.flow.get(), S::flow);
    it = apply(it, keys.incoming_flow.get(), S::incoming_flow);
    it = apply(it, keys.holds, S::holds);
    it = apply(it, keys.services.get(), S::services);
    it = apply(it, keys.wink_timeout_ms.get(), S::wink_timeout);
    it = apply(it, keys.address_delay_ms.get(), S::address_delay);
    it = apply(it, keys.pulse_length_ms.get(), S::pulse_length).flashes(keys.flashes);
    it = match keys.pulse_detection_ms.get().as_deref() {
        None => it,
        Some(&[shortest, longest]) => it.pulse_detection(shortest, longest),
        Some(_) => {
            return Err(table.error("pulse_detection_ms", "expected the shortest and the longest time"));
        }
    };
    if let Some(carriers) = keys.carriers {
        let is_code =
            |code: &String| (3..=4).contains(&code.len()) && code.bytes().all(|it| it.is_ascii_digit());
        if !carriers.iter().all(is_code) || !it.stages(Direction::Incoming).contains(&Stage::Routing) {
            return Err(
                table.error("carriers", "expected codes of 3 or 4 digits, and a flow through a tandem")
            );
        }
        it = it.screen(move |address| match address.detail().and_then(MfAddress::routing) {
            Some(routing) if carriers.iter().all(|code| code != routing.carrier()) => Err(Cause::NO_ROUTE),
            _ => Ok(()),
        });
    }
    let sends_routing =
        traffic != Traffic::Incoming && it.stages(Direction::Outgoing).contains(&Stage::Routing);
    if sends_routing && keys.routing.is_none() {
        return Err(table.lacks("`routing`, the carrier's field, such as \"0000288\""));
    }
    Ok((apply(it, keys.routing.get(), S::routing), digits))
}
