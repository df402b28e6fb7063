//! How a called exchange questions the caller.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::R2Outcome;

/// What a called register asks for. A request that the variant lacks, or that makes no sense when its turn
/// comes, is skipped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum R2Request {
    /// The next digit, n+1.
    Digit,
    /// Digit n-1, n-2 or n-3.
    Repeat(u8),
    /// The first digit again.
    Restart,
    /// The category, unless it is known.
    Category,
    /// The category, unless it is known, and then the whole calling number.
    CallingNumber,
    ///
    CountryCodeIndicator,
    ///
    Language,
    ///
    NatureOfCircuit,
    ///
    EchoSuppressor,
}

/// The register of an [`Exchange`](crate::Exchange) that is called on an R2 trunk. By default it takes digits
/// up to I-15 or to 4 s of silence, asks for the category and the calling number, and finds the line free.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct R2Register {
    pub(crate) length: Option<usize>,
    pub(crate) patience: Option<Duration>,
    pub(crate) asks_calling: bool,
    pub(crate) outcome: R2Outcome,
    pub(crate) acknowledges_end: bool,
    pub(crate) is_dtmf: bool,
    order: Order,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Order {
    Plain,
    Scripted(Arc<[R2Request]>),
    Seeded(u64),
}

impl Default for R2Register {
    fn default() -> Self {
        Self {
            length: None,
            patience: None,
            asks_calling: true,
            outcome: R2Outcome::FreeCharged,
            acknowledges_end: false,
            is_dtmf: false,
            order: Order::Plain,
        }
    }
}

impl R2Register {
    /// The called number is complete at this many digits. Silence before that fails the call, after 15 s.
    pub fn length(self, digits: usize) -> Self {
        Self { length: Some(digits), ..self }
    }

    /// How long it waits for a further digit before it goes on with a pulsed signal.
    pub fn patience(self, wait: Duration) -> Self {
        Self { patience: Some(wait), ..self }
    }

    /// Whether it asks for the category and the calling number at the end, if it has not done so.
    pub fn asks_calling(self, asks_calling: bool) -> Self {
        Self { asks_calling, ..self }
    }

    /// It replies to I-15 with A-1, and goes on with a pulsed signal when its patience is over.
    pub fn acknowledges_end(self) -> Self {
        Self { acknowledges_end: true, ..self }
    }

    /// It takes the number in DTMF, which [`Exchange::received`](crate::Exchange::received) shows, and gives no result.
    pub fn dtmf(self) -> Self {
        Self { is_dtmf: true, ..self }
    }

    /// The result that it gives.
    pub fn outcome(self, outcome: R2Outcome) -> Self {
        Self { outcome, ..self }
    }

    /// It makes these requests after the first forward signal, and then goes on as usual.
    pub fn requests(self, requests: impl IntoIterator<Item = R2Request>) -> Self {
        Self { order: Order::Scripted(requests.into_iter().collect()), ..self }
    }

    /// It makes national requests in an awkward order, another in each call, which the seed reproduces.
    pub fn shuffled(self, seed: u64) -> Self {
        Self { order: Order::Seeded(seed), ..self }
    }

    /// The requests for the call of this number.
    pub(crate) fn script(&self, call: u64) -> VecDeque<R2Request> {
        let mut random = match &self.order {
            Order::Plain => return VecDeque::new(),
            Order::Scripted(requests) => return requests.iter().copied().collect(),
            Order::Seeded(seed) => fastrand::Rng::with_seed(seed ^ call.rotate_left(32)),
        };
        let mut script: VecDeque<_> = std::iter::repeat_with(|| match random.u8(..12) {
            0 => R2Request::Restart,
            back @ 1..=3 => R2Request::Repeat(back),
            _ => R2Request::Digit,
        })
        .take(16)
        .collect();
        let identity = if self.asks_calling { R2Request::CallingNumber } else { R2Request::Category };
        script.insert(random.usize(..=script.len()), identity);
        script
    }
}
