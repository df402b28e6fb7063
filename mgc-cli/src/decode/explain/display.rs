//! What a display block puts on a phone.

use std::fmt::Display;

use mgc::display::{Amount, Block, Caller, Charge, Forwarding, Identity, Message};
use mgc::message::Value;

use super::values::octets;

pub(super) fn explain(value: &Value) -> Result<String, String> {
    let message =
        Block::raw(octets(value)?).and_then(|block| block.read()).map_err(|error| error.to_string())?;
    Ok(match message {
        Message::Call(it) => caller(&it),
        Message::Charge(it) => charge(&it),
        Message::Text(text) => format!("text \"{text}\""),
        Message::Waiting { is_on, count } => {
            let count = count.map_or(String::new(), |count| format!(", count {count}"));
            format!("message waiting lamp {}{count}", if is_on { "on" } else { "off" })
        }
        other => format!("{other:?}"),
    })
}

fn caller(caller: &Caller) -> String {
    let mut text = format!("caller ID, number {}, name {}", identity(&caller.number), identity(&caller.name));
    if let Some([month, day, hour, minute]) = caller.time.map(|time| time.parts()) {
        text += &format!(", month {month} day {day} at {hour:02}:{minute:02}");
    }
    if let Some(redirection) = &caller.redirection {
        text += match redirection.reason {
            Forwarding::Busy => ", forwarded on busy",
            Forwarding::NoReply => ", forwarded on no reply",
            Forwarding::Unconditional => ", forwarded unconditionally",
            _ => ", forwarded",
        };
        text.extend(redirection.from.as_ref().map(|number| format!(" from {number}")));
    }
    text
}

fn identity(identity: &Identity<impl Display>) -> String {
    match identity {
        Identity::Shown(it) => format!("\"{it}\""),
        Identity::Private => "private".to_owned(),
        Identity::Unavailable => "unavailable".to_owned(),
    }
}

fn charge(charge: &Charge) -> String {
    let amount = match &charge.amount {
        Amount::Free => "free".to_owned(),
        Amount::Cost(cost) => format!("{cost} {}", charge.currency),
        Amount::Units(count, price) => format!("{count} units at {price} {}", charge.currency),
        _ => "unavailable".to_owned(),
    };
    let duration = charge.duration.map_or(String::new(), |it| format!(" for {} s", it.as_secs()));
    format!("{}, {amount}{duration}", if charge.is_subtotal { "charge so far" } else { "charge" })
}
