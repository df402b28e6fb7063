//! What the engine itself keeps in a call's block. It follows the machine's notes, and is told from them by the length of
//! the whole: theirs have 0, 1, 4 or 11 octets.

use std::time::Duration;

const MUTED: u16 = 0x8000;
const NO_ECHO_CANCELLER: u16 = 0x4000;
/// In the other bits, for a time that is not known.
const UNKNOWN: u16 = 0x3fff;
const UNIT: Duration = Duration::from_millis(100);

/// How far the time of day may be from what the gateway has counted, beside a thousandth of that.
const CLOCK_SLACK: Duration = Duration::from_secs(5);

/// Two octets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct CallNotes {
    pub(crate) is_muted: bool,
    pub(crate) has_echo_off: bool,
    /// How long the termination had been in its present context when the call was answered.
    pub(crate) lead: Option<Duration>,
}

impl CallNotes {
    pub(crate) fn append_to(self, notes: &mut Vec<u8>) {
        let lead = self
            .lead
            .map_or(UNKNOWN, |lead| lead.as_millis().div_ceil(UNIT.as_millis()).min(UNKNOWN.into()) as u16);
        let word =
            lead | (u16::from(self.is_muted) * MUTED) | (u16::from(self.has_echo_off) * NO_ECHO_CANCELLER);
        notes.extend(word.to_be_bytes().into_iter().filter(|_| word != UNKNOWN));
    }

    /// Leaves the machine's notes.
    pub(crate) fn take_from(notes: &mut Vec<u8>) -> Self {
        let (2 | 3 | 6 | 13, Some(&octets)) = (notes.len(), notes.last_chunk()) else {
            return Self::default();
        };
        notes.truncate(notes.len() - octets.len());
        let word = u16::from_be_bytes(octets);
        Self {
            is_muted: word & MUTED != 0,
            has_echo_off: word & NO_ECHO_CANCELLER != 0,
            lead: Some(word & UNKNOWN).filter(|lead| *lead != UNKNOWN).map(|lead| UNIT * lead.into()),
        }
    }

    /// How long a call has been answered, where `nt/dur` shows that the time of day is wrong about that. `by_clock` is
    /// `None` if the answer seems to lie ahead.
    pub(crate) fn correct(
        self,
        by_clock: Option<Duration>,
        in_context: Option<Duration>,
    ) -> Option<Duration> {
        let counted = in_context.filter(|time| !time.is_zero())?;
        let Some(by_clock) = by_clock else {
            return Some(counted.saturating_sub(self.lead.unwrap_or_default()));
        };
        let lead = self.lead?;
        let fits = |counted: Duration| counted.abs_diff(by_clock + lead) <= CLOCK_SLACK + counted / 1000;
        // Some gateways count seconds.
        (!fits(counted) && !fits(counted.saturating_mul(1000))).then(|| counted.checked_sub(lead))?
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_follow_any_notes_of_a_machine_and_are_left_out_when_they_say_nothing() {
        let own = CallNotes { is_muted: true, has_echo_off: false, lead: Some(Duration::from_millis(2500)) };
        for length in [0, 1, 4, 11] {
            let mut notes = vec![7; length];
            CallNotes::default().append_to(&mut notes);
            assert_eq!((CallNotes::take_from(&mut notes), notes.len()), (CallNotes::default(), length));
            own.append_to(&mut notes);
            assert_eq!(notes[length..], [0x80, 25]);
            assert_eq!((CallNotes::take_from(&mut notes), notes), (own, vec![7; length]));
        }
    }

    #[test]
    fn the_gateways_count_corrects_a_clock_that_is_wrong_and_no_other() {
        let seconds = |count| Some(Duration::from_secs(count));
        let notes = CallNotes { lead: seconds(30), ..CallNotes::default() };
        assert_eq!(notes.correct(seconds(3618), seconds(48)), seconds(18));
        assert_eq!(notes.correct(None, seconds(48)), seconds(18));
        assert_eq!(notes.correct(seconds(19), seconds(48)), None);
        assert_eq!(notes.correct(seconds(570), Some(Duration::from_millis(600))), None);
        assert_eq!(notes.correct(seconds(570), seconds(0)), None);
    }
}
