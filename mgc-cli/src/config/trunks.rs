//! The signalling and the hunting of one trunk group.

use mgc::{Digits, Direction, Stage};

use super::table::{Checked, Table};
use super::{Signalling, System, Terminations, Trunks};

pub(super) const TRUNKS_KEYS: &[&str] = &[
    "name",
    "gateway",
    "terminations",
    "signalling",
    "hunt",
    "traffic",
    "guard_time_ms",
    "quarantine_time_ms",
    "digits",
    "flow",
    "incoming_flow",
    "routing",
    "holds",
    "services",
    "wink_timeout_ms",
    "address_delay_ms",
    "register",
    "variant",
    "pace",
    "tones",
    "further_tones",
    "categories",
    "clear_back_guard_ms",
    "reanswer_wait_ms",
    "line_signals",
    "collect_calls",
    "double_answer_ms",
    "double_answer_pause_ms",
    "category",
    "asks_calling",
    "calling_length",
    "first_digits",
    "sequence",
    "keep_alive_ms",
    "digit_timeout_ms",
    "cycle_timeout_ms",
];

/// The keys that R2 has no use for, and those that only R2 has.
pub(super) fn keys_by_signalling() -> (&'static [&'static str], &'static [&'static str]) {
    let place = |key| TRUNKS_KEYS.iter().position(|it| *it == key).unwrap_or_default();
    (&TRUNKS_KEYS[place("digits")..place("register")], &TRUNKS_KEYS[place("register")..])
}

pub(super) fn read(
    table: &Table,
    name: String,
    gateway: usize,
    terminations: Terminations,
) -> Checked<Trunks> {
    let (signalling, digits) = (table.choice("signalling")?, table.choice("digits")?);
    Ok(Trunks {
        name,
        gateway,
        terminations,
        signalling,
        system: match basic(table, signalling, digits)? {
            Some(basic) => System::Basic(basic),
            None => System::R2(super::r2::read(table)?),
        },
        digits,
        hunt: table.choice("hunt")?,
        traffic: table.choice("traffic")?,
        guard_time: table.milliseconds("guard_time_ms")?,
        quarantine_time: table.milliseconds("quarantine_time_ms")?,

        variant: table.choice("variant")?,
    })
}

/// Applies a setting, if its key is given.
pub(crate) fn apply<S, T>(subject: S, value: Option<T>, set: impl FnOnce(S, T) -> S) -> S {
    match value {
        Some(value) => set(subject, value),
        None => subject,
    }
}

fn basic(table: &Table, signalling: Signalling, digits: Digits) -> Checked<Option<mgc::Signalling>> {
    use mgc::Signalling as S;
    let mut it = match signalling {
        Signalling::R2 => return Ok(None),
        Signalling::Wink => S::wink(digits),
        Signalling::Immediate => S::immediate(digits),
        Signalling::DelayDial => S::delay_dial(digits),
        _ if digits != Digits::Mf => {
            return Err(table.error("digits", format_args!("{signalling} is always \"mf\"")));
        }
        Signalling::Fgd => S::fgd(),
        Signalling::FgdTandem => S::fgd_tandem(),
        Signalling::Eaoss => S::eaoss(),
        Signalling::EaossTandem => S::eaoss_tandem(),
        Signalling::Cama => S::cama(),
        Signalling::Emergency => S::emergency(),
        Signalling::Operator => S::operator(),
    };
    it = apply(it, table.choices("flow")?, S::flow);
    it = apply(it, table.choices("incoming_flow")?, S::incoming_flow);
    it = apply(it, table.optional_flag("holds")?, S::holds);
    it = apply(it, table.optional_choice("services")?, S::services);
    it = apply(it, table.milliseconds("wink_timeout_ms")?, S::wink_timeout);
    it = apply(it, table.milliseconds("address_delay_ms")?, S::address_delay);
    let routing = table.optional_parsed("routing", str::parse)?;
    let sends = table.choice::<mgc::Traffic>("traffic")? != mgc::Traffic::Incoming;
    if routing.is_none() && sends && it.stages(Direction::Outgoing).contains(&Stage::Routing) {
        return Err(table.lacks("`routing`, the carrier's field, such as \"0000288\""));
    }
    Ok(Some(apply(it, routing, S::routing)))
}
