//! Event strings (H.248.29 B.2.3).

use std::fmt;
use std::str::FromStr;

use super::notation::{FIRST_REPLY, MapError, Reader};
use crate::r2::Tone;

/// Forward tones that have passed, with the replies to them: `des`, and `gss` of a map.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct EventString(Vec<(Tone, Option<Tone>)>);

impl EventString {
    /// Appends a forward tone.
    pub fn push(&mut self, forward: Tone) {
        self.0.push((forward, None));
    }

    /// Names the reply to the last forward tone, if there is one.
    pub fn reply(&mut self, backward: Tone) {
        self.0.last_mut().into_iter().for_each(|(_, reply)| *reply = Some(backward));
    }

    /// The forward tones.
    pub fn tones(&self) -> Vec<Tone> {
        self.0.iter().map(|(forward, _)| *forward).collect()
    }

    /// Each forward tone, and the reply that was in force for it. Whether the last has had that reply is not
    /// in the string.
    pub fn cycles(&self) -> impl Iterator<Item = (Tone, Tone)> {
        self.0.iter().scan(FIRST_REPLY, |in_force, (forward, reply)| {
            *in_force = reply.unwrap_or(*in_force);
            Some((*forward, *in_force))
        })
    }
}

impl FromStr for EventString {
    type Err = MapError;

    fn from_str(text: &str) -> Result<Self, MapError> {
        Reader::whole(text, |reader| {
            let mut cycles = Vec::new();
            while let Some(forward) = reader.tone() {
                cycles.push((forward, reader.reply()?));
            }
            Ok(Self(cycles))
        })
    }
}

impl fmt::Display for EventString {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|(forward, reply)| match reply {
            Some(reply) => write!(f, "{forward}<{reply}>"),
            None => write!(f, "{forward}"),
        })
    }
}
