//! The maps and strings of generic R2 signalling. Tones go by number: their meanings differ by country.

use mgc::message::Value;
use mgc::r2::Tone;
use mgc::r2::maps::{EventMap, EventString, MapError, Position, SignalMap, ToneSet};

fn parse<T: std::str::FromStr<Err = MapError>>(value: &Value) -> Result<T, String> {
    value.as_str().parse().map_err(|error: MapError| error.to_string())
}

pub(super) fn event_map(value: &Value) -> Result<String, String> {
    let map: EventMap = parse(value)?;
    let alternatives = map.alternatives().iter().map(|it| join(it.iter().map(position), ", "));
    let timers = ["start", "short", "long"].into_iter().zip(map.timers());
    let timers: String = timers.filter_map(|(name, it)| Some(format!("; {name} timer {} s", it?))).collect();
    Ok(format!("collect {}{timers}", join(alternatives, "; or ")))
}

fn position(position: &Position) -> String {
    match position {
        Position::One(set) => tones(*set),
        Position::Many(set) => format!("{} any number of times", tones(*set)),
        Position::Reply(tone) => format!("reply with {}", tone.number()),
        Position::Short => "short timer".to_owned(),
        Position::Long => "long timer".to_owned(),
        other => other.to_string(),
    }
}

fn tones(set: ToneSet) -> String {
    if set == ToneSet::DIGITS {
        return "a digit".to_owned();
    }
    format!("tone {}", join(set.iter().map(|tone| tone.number().to_string()), "/"))
}

pub(super) fn event_string(value: &Value) -> Result<String, String> {
    let string: EventString = parse(value)?;
    Ok(words(&string.to_string(), "received", "replied"))
}

pub(super) fn signal_map(value: &Value) -> Result<String, String> {
    let map: SignalMap = parse(value)?;
    Ok(words(&map.to_string(), "send", "on reply"))
}

/// Spells out a map that is known to be well formed, with a verb for each run of forward tones.
fn words(map: &str, forward: &str, backward: &str) -> String {
    let (mut text, mut previous) = (String::new(), '(');
    for symbol in map.chars() {
        text += &match (Tone::from_symbol(symbol).map(Tone::number), previous) {
            (Some(number), '(') => format!("{forward} {number}"),
            (Some(number), '>') => format!(", {forward} {number}"),
            (Some(number), _) => format!(" {number}"),
            (None, '(' | '|') if symbol == '<' => backward.to_owned(),
            (None, _) => match symbol {
                '<' => format!(", {backward}"),
                '(' => ", then (".to_owned(),
                '|' => "; or ".to_owned(),
                '>' => String::new(),
                other => other.to_string(),
            },
        };
        previous = symbol;
    }
    text
}

fn join(items: impl Iterator<Item = String>, separator: &str) -> String {
    items.collect::<Vec<_>>().join(separator)
}
