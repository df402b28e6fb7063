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
