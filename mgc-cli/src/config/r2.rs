//! The keys of an R2 trunk group.

use std::time::Duration;

use mgc::r2::{CollectCalls, Meaning, R2, Register, Tone, Variant};

use super::table::{Checked, Table};
use super::{Collect, apply};

/// Both steps of a double answer, unless the file says otherwise.
const DOUBLE_ANSWER: Duration = Duration::from_millis(400);

pub(super) fn read(table: &Table) -> Checked<R2> {
    let register = match table.choice("register")? {
        super::Register::EnBloc => Register::EnBloc,
        super::Register::Overlap => Register::Overlap,
        super::Register::EndToEnd => Register::EndToEnd,
        super::Register::Generic => Register::Generic(table.choice("pace")?),
    };
    let collect_calls = match table.choice("collect_calls")? {
        Collect::Accept => CollectCalls::Accept,
        Collect::Refuse => CollectCalls::Refuse,
        Collect::DoubleAnswer => CollectCalls::DoubleAnswer {
            answer: table.milliseconds("double_answer_ms")?.unwrap_or(DOUBLE_ANSWER),
            pause: table.milliseconds("double_answer_pause_ms")?.unwrap_or(DOUBLE_ANSWER),
        },
    };
    let time =
        |key, range| Checked::Ok(table.number(key, range)?.map(|count| Duration::from_millis(count as u64)));
    let mut it = R2::new(variant(table)?).register(register).collect_calls(collect_calls);
    it = it.line_signals(table.choice("line_signals")?).category(table.choice("category")?);
    it = apply(it, table.optional_flag("asks_calling")?, R2::asks_calling);
    it = apply(it, table.number("calling_length", 1..=32)?, R2::calling_length);
    it = apply(it, table.number("first_digits", 1..=32)?, R2::first_digits);
    it = apply(it, table.optional_parsed("sequence", str::parse)?, R2::sequence);
    it = apply(it, time("keep_alive_ms", 1..=600_000)?, R2::keep_alive);
    it = apply(it, time("digit_timeout_ms", 1000..=30_000)?, R2::digit_timeout);
    Ok(apply(it, time("cycle_timeout_ms", 1..=600_000)?, R2::cycle_timeout))
}

fn variant(table: &Table) -> Checked<Variant> {
    let mut variant = match table.choice("variant")? {
        super::Variant::Itu => Variant::itu(),
        super::Variant::Brazil => Variant::brazil(),
        super::Variant::Mexico => Variant::mexico(),
        super::Variant::Argentina => Variant::argentina(),
        super::Variant::China => Variant::china(),
        super::Variant::Colombia => Variant::colombia(),
        super::Variant::Venezuela => Variant::venezuela(),
    };
    let tone = |table: &Table, key| {
        Checked::Ok(table.number(key, 0..=15)?.and_then(|number| Tone::new(number as u8)))
    };
    let tones = table.entries("tones", |table, key| Ok((table.word(key, key)?, tone(table, key)?)))?;
    let categories = table.entries("categories", |table, key| {
        Ok((Meaning::Category(table.word(key, key)?), tone(table, key)?))
    })?;
    for (meaning, tone) in tones.into_iter().chain(categories) {
        variant = apply(variant.without(meaning), tone, |variant, tone| variant.with(meaning, tone));
    }
    for (meaning, tone) in
        table.entries("further_tones", |table, key| Ok((table.word(key, key)?, tone(table, key)?)))?
    {
        variant = apply(variant, tone, |variant, tone| variant.also(meaning, tone));
    }
    variant = apply(variant, table.milliseconds("clear_back_guard_ms")?, Variant::clear_back_guard);
    Ok(apply(variant, table.milliseconds("reanswer_wait_ms")?, Variant::reanswer_wait))
}
