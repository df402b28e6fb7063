//! What the parties and the switch have seen. Times are from the start of the epoch.

use std::collections::HashMap;
use std::ops::Range;
use std::time::Duration;

use mgc::metering::Metered;
use mgc::recovery::Reason;
use mgc::{BridgeRecord, Call};

use crate::plant::Kind;

/// The id of a leg, as a data block has it.
pub(crate) type LegId = [u8; 16];

pub(crate) fn id_of(call: &Call) -> LegId {
    call.id().into_bytes()
}

/// The ring pattern of an attempt, by which a phone knows it where there may be no data block.
pub(crate) fn pattern_of(place: usize) -> u32 {
    2 + place as u32 % 250
}

/// One party's part in a call.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stay {
    pub(crate) party: usize,
    pub(crate) from: Duration,
    /// When it answered, or as the caller got the answer.
    pub(crate) answered: Option<Duration>,
    /// When it noticed that the call was over.
    pub(crate) released: Option<Duration>,
    /// When it hung up.
    pub(crate) left: Duration,
}

impl Stay {
    pub(crate) fn new(party: usize, from: Duration) -> Self {
        Self { party, from, answered: None, released: None, left: Duration::MAX }
    }

    pub(crate) fn end(&self) -> Duration {
        self.released.unwrap_or(self.left)
    }
}

/// A call as the switch got it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Offer {
    pub(crate) at: Duration,
    pub(crate) legs: [LegId; 2],
}

#[derive(Debug)]
pub(crate) struct Attempt {
    /// Its last three digits are its place in the books, and its first two say where it goes.
    pub(crate) called: String,
    pub(crate) calling: String,
    pub(crate) group: usize,
    /// The line that it is for, if it is for one.
    pub(crate) target: Option<usize>,
    pub(crate) caller: Stay,
    pub(crate) callee: Option<Stay>,
    /// Exchanges that had its whole address before that one.
    pub(crate) earlier: Vec<Stay>,
    /// The caller waits long enough for any call to be set up.
    pub(crate) is_patient: bool,
    /// The gateway has seized the caller's circuit at the same time.
    pub(crate) has_glare: bool,
    /// The called party does not answer.
    pub(crate) is_ignored: bool,
    /// The called exchange has signalled that it is free of charge.
    pub(crate) is_free: bool,
    pub(crate) offer: Option<Offer>,
    /// The calling number as the switch and as the called exchange got it, by the kind of their trunks.
    pub(crate) callers: Vec<(Kind, String)>,
    /// From when the parties heard each other, with the answer given, to when they no longer did.
    pub(crate) speech: Option<Range<Duration>>,
    pub(crate) adoptions: Vec<Duration>,
    /// When recovery released it, and why.
    pub(crate) dropped: Option<(Duration, Reason)>,
    pub(crate) record: Option<BridgeRecord>,
}

impl Attempt {
    /// The pulses in its record.
    pub(crate) fn metered(&self) -> Option<u64> {
        self.record.as_ref()?.incoming.detail::<Metered>()?.counted
    }

    pub(crate) fn other_end(&self) -> Option<usize> {
        self.callee.map(|it| it.party).or(self.target)
    }
}

/// A party has heard one that it did not know to be in its call.
pub(crate) struct Overhearing {
    pub(crate) at: Duration,
    pub(crate) attempt: usize,
    pub(crate) parties: [usize; 2],
}

pub(crate) struct Failure {
    pub(crate) what: String,
    pub(crate) attempt: Option<usize>,
    /// Further ends whose messages belong in the ladder.
    pub(crate) parties: Vec<usize>,
    pub(crate) at: Duration,
}

#[derive(Default)]
pub(crate) struct Books {
    pub(crate) attempts: Vec<Attempt>,
    /// The attempt of each leg, and whether it is the outgoing one.
    pub(crate) legs: HashMap<LegId, (usize, bool)>,
    /// For each end, the attempt that it takes or last took part in, if it knows.
    pub(crate) engaged: Vec<Option<usize>>,
    /// For each end, when it was off-hook. Only phones have any.
    pub(crate) lifts: Vec<Vec<Range<Duration>>>,
    /// Numbers that the switch was offered and nobody had dialled: when, and from which end.
    pub(crate) misdialled: Vec<(Duration, usize, String)>,
    /// When recovery has put an end aside, until it can ask the gateway of its call's other half.
    pub(crate) waits: Vec<(Duration, usize)>,
    pub(crate) overheard: Vec<Overhearing>,
    /// What the parties did and noticed, for the ladder.
    pub(crate) deeds: Vec<(Duration, usize, &'static str)>,
    pub(crate) failures: Vec<Failure>,
    /// When the test calls of the quiet point began.
    pub(crate) quiet_from: Duration,
}

impl Books {
    /// The attempt that has dialled exactly this number.
    pub(crate) fn dialled(&self, called: &str) -> Option<usize> {
        let place: usize = called.get(4..)?.parse().ok()?;
        (self.attempts.get(place)?.called == called).then_some(place)
    }
}
