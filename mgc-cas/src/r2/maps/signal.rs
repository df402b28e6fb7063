//! Signal maps (H.248.29 B.2.1).

use std::fmt;
use std::str::FromStr;

use super::EventString;
use super::notation::{FIRST_REPLY, MapError, Reader, write_separated};
use crate::r2::Tone;

/// Parentheses within parentheses.
const MAX_DEPTH: usize = 64;

/// Forward tones for a gateway to send, and the replies on which it goes on: `gsm`.
///
/// ```
/// # use mgc_cas::r2::{Tone, maps::SignalMap};
/// let tone = |number| Tone::new(number).unwrap();
/// let map = SignalMap::new(tone(1)).then(tone(2)).on([(tone(1), SignalMap::new(tone(3))), (tone(6), SignalMap::new(tone(2)))]);
/// assert_eq!(map.to_string(), "12(<1>3|<6>2)");
/// assert_eq!(map.then(tone(4)).to_string(), "12(<1>34|<6>24)");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct SignalMap {
    /// The first is always a tone.
    steps: Vec<Step>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Step {
    Send(Tone),
    /// A tone follows.
    Reply(Tone),
    /// At least two.
    Choice(Vec<(Tone, SignalMap)>),
}

impl SignalMap {
    /// A map that sends this tone.
    pub fn new(first: Tone) -> Self {
        Self { steps: vec![Step::Send(first)] }
    }

    /// Goes on with this tone, on the reply that is in force.
    pub fn then(mut self, tone: Tone) -> Self {
        match self.steps.pop_if(|last| matches!(last, Step::Choice(_))) {
            // The grammar has no tone after a parenthesis.
            Some(Step::Choice(branches)) => {
                self.on(branches.into_iter().map(|(reply, map)| (reply, map.then(tone))))
            }
            _ => {
                self.steps.push(Step::Send(tone));
                self
            }
        }
    }

    /// Goes on with one of these maps, as the reply to the last tone chooses. What is appended later follows
    /// each of them.
    pub fn on(mut self, branches: impl IntoIterator<Item = (Tone, Self)>) -> Self {
        let mut branches: Vec<_> = branches.into_iter().collect();
        if branches.len() > 1 {
            self.steps.push(Step::Choice(branches));
        } else if let Some((reply, map)) = branches.pop() {
            self.steps.push(Step::Reply(reply));
            self.steps.extend(map.steps);
        }
        self
    }

    /// The tone, if it has only one.
    pub(in crate::r2) fn single(&self) -> Option<Tone> {
        if let [Step::Send(tone)] = self.steps[..] { Some(tone) } else { None }
    }

    /// What a gateway sends if it gets these replies, up to the first that is not expected: `gss`.
    pub fn follow(&self, replies: impl IntoIterator<Item = Tone>) -> EventString {
        let (mut replies, mut sent, mut in_force) =
            (replies.into_iter(), EventString::default(), FIRST_REPLY);
        // The next tone has had its cue already.
        let mut is_cued = true;
        let mut pending = vec![self.steps.iter()];
        while let Some(steps) = pending.last_mut() {
            let Some(step) = steps.next() else {
                pending.pop();
                continue;
            };
            let reply = if is_cued { None } else { replies.next() };
            match (step, reply) {
                (Step::Send(tone), _) if is_cued || reply == Some(in_force) => {
                    sent.push(*tone);
                    is_cued = false;
                    continue;
                }
                (Step::Reply(expected), Some(reply)) if reply == *expected => in_force = reply,
                (Step::Choice(branches), Some(reply)) => match branches.iter().find(|(on, _)| *on == reply) {
                    Some((_, branch)) => {
                        pending.push(branch.steps.iter());
                        in_force = reply;
                    }
                    None => break,
                },
                _ => break,
            }
            sent.reply(in_force);
            is_cued = true;
        }
        sent
    }

    fn read(reader: &mut Reader<'_>, depth: usize) -> Result<Self, MapError> {
        let mut map = Self::new(reader.required_tone()?);
        loop {
            let follows_choice = matches!(map.steps.last(), Some(Step::Choice(_)));
            map = if let Some(tone) = (!follows_choice).then(|| reader.tone()).flatten() {
                map.then(tone)
            } else if let Some(reply) = reader.reply()? {
                map.on([(reply, Self::new(reader.required_tone()?))])
            } else if reader.take('(') {
                map.on(Self::read_branches(reader, depth + 1)?)
            } else {
                return Ok(map);
            };
        }
    }

    fn read_branches(reader: &mut Reader<'_>, depth: usize) -> Result<Vec<(Tone, Self)>, MapError> {
        if depth > MAX_DEPTH {
            return reader.fail("no more than 64 levels of parentheses");
        }
        let mut branches = Vec::new();
        while branches.is_empty() || reader.take('|') {
            let Some(reply) = reader.reply()? else { return reader.fail("a reply, such as <1>") };
            branches.push((reply, Self::read(reader, depth)?));
        }
        reader.expect(')', "`|` or `)`").map(|()| branches)
    }
}

impl FromStr for SignalMap {
    type Err = MapError;

    fn from_str(text: &str) -> Result<Self, MapError> {
        Reader::whole(text, |reader| Self::read(reader, 0))
    }
}

impl fmt::Display for SignalMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.steps.iter().try_for_each(|step| match step {
            Step::Send(tone) => write!(f, "{tone}"),
            Step::Reply(tone) => write!(f, "<{tone}>"),
            Step::Choice(branches) => {
                f.write_str("(")?;
                write_separated(f, branches.iter().map(|(reply, map)| format!("<{reply}>{map}")), "|")?;
                f.write_str(")")
            }
        })
    }
}
