//! A digit map: its text for the gateway, and its patterns for the controller.

use std::fmt;
use std::str::FromStr;
use std::sync::{Arc, Mutex, PoisonError};

use super::coarsen::{Coarse, Doubt, coarsen};
use super::collect::{Collector, Match};
use super::graph::{Graph, Graphs};
use super::parse::{self, DigitMapError};
use crate::limits::MAX_DIGIT_MAP_POSITIONS;
use crate::message::DigitMapValue;

/// Bytes in the text of a plan that is too large to be written out.
const SUMMARY_SIZE: usize = 400;

/// A checked digit map with its timers. Cloning is cheap.
#[derive(Clone)]
pub struct DigitMap {
    graphs: Arc<Graphs>,
    value: Arc<DigitMapValue>,
    /// The text is coarser than the graphs, which are too large to be written out.
    is_summary: bool,
    /// What coarsening starts from: the graphs, or those of the map that this one is a coarser form of.
    source: Arc<Graphs>,
    /// How it was coarsened, which further coarsening keeps to.
    doubt: Doubt,
    /// The last results of coarsening, since many groups share one plan.
    coarse: Arc<Mutex<Vec<(usize, Doubt, Coarse)>>>,
}

impl DigitMap {
    fn new(graphs: Arc<Graphs>, value: DigitMapValue, is_summary: bool) -> Self {
        Self {
            source: graphs.clone(),
            doubt: Doubt::Wait,
            graphs,
            value: Arc::new(value),
            is_summary,
            coarse: Arc::default(),
        }
    }

    /// The map of a compiled plan, with its text if that is within the limits.
    pub(super) fn of_plan(graph: Graph, text: Option<DigitMapValue>) -> Self {
        let (graphs, is_summary) = ([Arc::new(graph)], text.is_none());
        let summary = || DigitMapValue::from_checked(coarsen(&graphs, SUMMARY_SIZE, Doubt::Wait).body);
        let value = text.unwrap_or_else(summary);
        Self::new(graphs.into(), value, is_summary)
    }

    /// Sets `T`, `S` and `L` in seconds, up to 99: the wait for the first digit (0 is for ever), the wait
    /// when the digits already match, and the wait when more are needed. Otherwise the gateway's own apply.
    #[must_use]
    pub fn with_timers(mut self, start: u8, short: u8, long: u8) -> Self {
        let value = Arc::make_mut(&mut self.value);
        [value.start_timer, value.short_timer, value.long_timer] =
            [start, short, long].map(|s| Some(s.min(99)));
        self
    }

    /// The same with another `T`.
    #[doc(hidden)]
    #[must_use]
    pub fn with_start_timer(mut self, seconds: u8) -> Self {
        Arc::make_mut(&mut self.value).start_timer = Some(seconds.min(99));
        self
    }

    /// A map of this one's patterns and the other's, with this one's timers.
    pub fn or(&self, other: &Self) -> Result<Self, DigitMapError> {
        let [own, others] = [self, other].map(|map| map.value.body().trim_matches(['(', ')']));
        let (_, value) = parse::map(&format!("{}({own}|{others})", self.timers()))?;
        let graphs = self.graphs.iter().chain(other.graphs.iter()).cloned().collect();
        Ok(Self::new(graphs, value, self.is_summary || other.is_summary))
    }

    /// The timers as they precede the patterns.
    fn timers(&self) -> String {
        let value = self.value();
        let timers = [value.start_timer, value.short_timer, value.long_timer, value.duration_timer];
        "TSLZ".chars().zip(timers).filter_map(|(letter, time)| Some(format!("{letter}:{},", time?))).collect()
    }

    /// A map of at most `bytes`, timers included, that accepts every number of this one and others besides. It
    /// never ends a number too soon. As many numbers as possible end without a timer, the shortest first. It is
    /// this map if that fits, and one such as `(x.)` if nothing does. A map that
    /// [reports early](Self::coarsened_to_report_early) gives another that does.
    #[doc(hidden)]
    #[must_use]
    pub fn coarsened(&self, bytes: usize) -> Self {
        self.coarse(bytes, self.doubt).0
    }

    /// A map of at most `bytes` that completes as soon as a number *may* be complete, after which the controller
    /// must collect on. `None` if [`coarsened`](Self::coarsened) already ends each number when this map does.
    #[doc(hidden)]
    pub fn coarsened_to_report_early(&self, bytes: usize) -> Option<Self> {
        let (_, is_prompt) = self.coarse(bytes, Doubt::Wait);
        (!is_prompt).then(|| self.coarse(bytes, Doubt::Report).0)
    }

    /// With whether it ends each number when this map does.
    fn coarse(&self, bytes: usize, doubt: Doubt) -> (Self, bool) {
        let timers = self.timers();
        let room = bytes.saturating_sub(timers.len());
        if !self.is_summary && self.value.body().len() <= room {
            return (self.clone(), true);
        }
        // Only the gateway can tell a long event, so the patterns that have one stay as they are.
        let patterns = self.value.body().trim_matches(['(', ')']).split('|');
        let long: String = patterns.filter(|it| it.contains(['Z', 'z'])).flat_map(|it| [it, "|"]).collect();
        let long = if long.len() <= room / 2 { &long } else { "" };
        let room = (room - long.len()).min(MAX_DIGIT_MAP_POSITIONS / 2);
        let mut known = self.coarse.lock().unwrap_or_else(PoisonError::into_inner);
        let index = known.iter().position(|it| (it.0, it.1) == (room, doubt)).unwrap_or_else(|| {
            known.truncate(15);
            known.insert(0, (room, doubt, coarsen(&self.source, room, doubt)));
            0
        });
        let Coarse { body, is_prompt } = &known[index].2;
        let map = format!("{timers}({long}{}", &body[1..]).parse().unwrap_or_else(|_| self.clone());
        (
            Self { source: self.source.clone(), doubt, coarse: self.coarse.clone(), ..map },
            *is_prompt && long.is_empty(),
        )
    }

    /// The map as a message carries it. That of a [plan](super::DialPlan) which is too large to be written out
    /// accepts other numbers too.
    pub fn value(&self) -> &DigitMapValue {
        &self.value
    }

    /// Starts collecting digits, as a gateway does when the map is activated.
    pub fn collector(&self) -> Collector {
        Collector::new(self.graphs.clone())
    }

    /// A collector that has taken these symbols, in which a `Z` marks the next as long. `None` if no pattern
    /// starts with them.
    #[doc(hidden)]
    pub fn collector_after(&self, symbols: &str) -> Option<Collector> {
        let mut collector = self.collector();
        collector.advance_over(symbols).then_some(collector)
    }

    /// How a whole string of symbols stands. A `Z` in it marks the next symbol as long.
    pub fn evaluate(&self, symbols: &str) -> Match {
        self.collector_after(symbols).map_or(Match::None, |collector| collector.state())
    }

    /// For the strict reader: the grammar of H.248.1 B.2 has no `*` or `#`, needs its parentheses, and
    /// forms ranges of digits only.
    pub(crate) fn is_strictly_valid(body: &str) -> bool {
        let is_letter_range = |part: &[u8]| part[1] == b'-' && !part[2].is_ascii_digit();
        !body.contains(['*', '#'])
            && !body.as_bytes().windows(3).any(is_letter_range)
            && (body.starts_with('(') || !body.contains('|'))
            && parse::patterns(body).is_ok()
    }
}

impl PartialEq for DigitMap {
    fn eq(&self, other: &Self) -> bool {
        (&self.value, self.is_summary) == (&other.value, other.is_summary)
            && (!self.is_summary || self.graphs == other.graphs)
    }
}

impl Eq for DigitMap {}

impl TryFrom<&DigitMapValue> for DigitMap {
    type Error = DigitMapError;

    fn try_from(value: &DigitMapValue) -> Result<Self, DigitMapError> {
        Ok(Self::new([Arc::new(parse::patterns(value.body())?)].into(), value.clone(), false))
    }
}

impl FromStr for DigitMap {
    type Err = DigitMapError;

    /// Reads patterns, with or without parentheses and leading timers: `T:10,S:2,(0|9xxx)`. `*` and `#`
    /// may stand for `E` and `F`.
    fn from_str(text: &str) -> Result<Self, DigitMapError> {
        let (graph, value) = parse::map(text)?;
        Ok(Self::new([Arc::new(graph)].into(), value, false))
    }
}

impl TryFrom<&str> for DigitMap {
    type Error = DigitMapError;

    fn try_from(text: &str) -> Result<Self, DigitMapError> {
        text.parse()
    }
}

impl fmt::Display for DigitMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.timers(), self.value.body())
    }
}

impl fmt::Debug for DigitMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "DigitMap({self})")
    }
}
