//! What recovery tells the application.

use mgc_core::{Call, Direction};
use serde::Serialize;

use crate::{Decision, Verdict};

/// A decision that has been carried out.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// What was done and why. For a call that ended during the outage, this is all the record there is.
    pub decision: Decision,
    /// The calls that were adopted, one for each leg. Like any other, one that is dropped is released.
    pub calls: Vec<Call>,
}

impl Outcome {
    /// The incoming and the outgoing leg, for [`bridge`](mgc_core::bridge), if those are its calls.
    pub fn into_pair(self) -> Result<(Call, Call), Self> {
        match <[Call; 2]>::try_from(self.calls) {
            Ok([a, b]) if (a.direction(), b.direction()) == (Direction::Incoming, Direction::Outgoing) => {
                Ok((a, b))
            }
            Ok(calls) => Err(Self { calls: calls.into(), ..self }),
            Err(calls) => Err(Self { calls, ..self }),
        }
    }

    /// Its calls that are each other's peers, two by two with any incoming one first, and then the others. A line's
    /// three-way call has two pairs, and the two legs that a transfer has left may have one direction.
    pub fn into_pairs(mut self) -> (Vec<(Call, Call)>, Vec<Call>) {
        let (mut pairs, mut others) = (Vec::new(), Vec::new());
        self.calls.sort_by_key(|call| call.direction() == Direction::Incoming);
        while let Some(call) = self.calls.pop() {
            let (peer, id) = (call.record().peer, call.id());
            match self.calls.iter().position(|it| Some(it.id()) == peer && it.record().peer == Some(id)) {
                Some(place) => pairs.push((call, self.calls.remove(place))),
                None => others.push(call),
            }
        }
        (pairs, others)
    }
}

/// Totals since the start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Progress {
    /// Contexts that sweeps and audits have found.
    pub contexts: usize,
    /// Those of them that have been looked into.
    pub examined: usize,
    /// Calls that were adopted.
    pub adopted: usize,
    /// Calls and orphans that were released.
    pub released: usize,
    /// Calls that have had to wait for a gateway.
    pub waited: usize,
    /// Calls that were left alone.
    pub left_alone: usize,
}

impl Progress {
    pub(crate) fn count(&mut self, verdict: Verdict) {
        match verdict {
            Verdict::Adopt => self.adopted += 1,
            Verdict::Release => self.released += 1,
            Verdict::Wait => self.waited += 1,
            Verdict::LeaveAlone => self.left_alone += 1,
            Verdict::Realign => {}
        }
    }
}
