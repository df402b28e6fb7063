//! The keys of a telephone, and the items of `dd` and `dg` that stand for them.

use mgc_codec::message::{ItemName, ObservedEvent, RequestedEvent, Signal};
use mgc_codec::package::dd::event::*;

static KEYS: [(char, ItemName); 16] = [
    ('0', Digit0::NAME),
    ('1', Digit1::NAME),
    ('2', Digit2::NAME),
    ('3', Digit3::NAME),
    ('4', Digit4::NAME),
    ('5', Digit5::NAME),
    ('6', Digit6::NAME),
    ('7', Digit7::NAME),
    ('8', Digit8::NAME),
    ('9', Digit9::NAME),
    ('*', Star::NAME),
    ('#', Hash::NAME),
    ('A', ItemName::from_static("dd/da")),
    ('B', ItemName::from_static("dd/db")),
    ('C', ItemName::from_static("dd/dc")),
    ('D', ItemName::from_static("dd/dd")),
];

/// DTMF keys as events.
#[derive(Debug)]
pub struct Keypad;

impl Keypad {
    /// The events of the twelve keys, and perhaps of `A` to `D`, with which a phone acknowledges display data.
    pub fn events(has_letters: bool) -> impl Iterator<Item = RequestedEvent> {
        KEYS[..if has_letters { 16 } else { 12 }].iter().map(|(_, name)| RequestedEvent::new(name.clone()))
    }

    /// The key that an event reports.
    pub fn read(event: &ObservedEvent) -> Option<char> {
        KEYS.iter().find(|(_, name)| event.name == *name).map(|(key, _)| *key)
    }

    /// The signal that sends a key.
    pub(crate) fn signal(key: char) -> Option<Signal> {
        let (_, event) = KEYS.iter().find(|(own, _)| *own == key)?;
        format!("dg/{}", event.item()).parse().ok().map(Signal::new)
    }

    /// A key's symbol in a digit map.
    pub fn symbol(key: char) -> char {
        match key {
            '*' => 'E',
            '#' => 'F',
            other => other,
        }
    }
}
