//! The ids of calls.

use std::sync::{Mutex, PoisonError};

use fastrand::Rng;
use uuid::Uuid;

/// Two generators, so that ids have all the 122 bits of a random UUID without a system call for each.
#[derive(Debug)]
pub(crate) struct CallIds(Mutex<[Rng; 2]>);

impl CallIds {
    /// With a seed, they repeat from run to run.
    pub(crate) fn new(seed: Option<u64>) -> Self {
        let (high, low) =
            seed.map_or_else(|| Uuid::new_v4().as_u64_pair(), |seed| (!seed, seed.rotate_left(32)));
        Self(Mutex::new([Rng::with_seed(high), Rng::with_seed(low)]))
    }

    pub(crate) fn next(&self) -> Uuid {
        let [high, low] = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        uuid::Builder::from_random_bytes(Uuid::from_u64_pair(high.u64(..), low.u64(..)).into_bytes())
            .into_uuid()
    }
}
