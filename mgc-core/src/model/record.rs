//! What is kept of a call.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use uuid::Uuid;

use super::address::Address;
use super::detail::{Detail, Details};
use super::event::{Charging, Direction, Release};
use mgc_codec::message::{Statistic, TerminationId, Timestamp};

/// The record of one call on one line or circuit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CallRecord {
    /// The call's id.
    pub id: Uuid,
    /// Who placed it.
    pub direction: Direction,
    /// The gateway's name.
    pub gateway: Arc<str>,
    /// The last line or circuit that it was on; `None` if it never had one.
    pub termination: Option<TerminationId>,
    /// The address, with every digit that followed by overlap signalling.
    pub address: Address,
    /// The id of its other leg; see [`Call::set_peer`](crate::Call::set_peer).
    pub peer: Option<Uuid>,
    /// What [`Call::set_data`](crate::Call::set_data) has stored.
    pub data: Vec<u8>,
    /// When it was taken over from an earlier controller. Its address is then empty, and it started when it
    /// was answered.
    pub adopted_at: Option<SystemTime>,
    /// When it was offered or dialled, on the controller's clock.
    pub started_at: SystemTime,
    /// How it was accepted, if it was.
    pub charging: Option<Charging>,
    /// When it was answered.
    pub answered_at: Option<SystemTime>,
    /// When it ended.
    pub released_at: Option<SystemTime>,
    /// From answer to release, on a clock that is never set back or forward. Zero until the release, and if it was
    /// not answered.
    pub duration: Duration,
    /// How it ended. `None` if the controller stopped and left the call up on its gateway.
    pub release: Option<Release>,
    /// When the gateway detected the seizure or the off-hook of an incoming call, on its own clock.
    pub seizure_detected: Option<Timestamp>,
    /// When it detected the answer to an outgoing call.
    pub answer_detected: Option<Timestamp>,
    /// When it detected that the far end had hung up.
    pub release_detected: Option<Timestamp>,
    /// What the gateway reported when the line or circuit left its context. Each statistic is named
    /// under the package that defines it: `nt/dur`, not `tdmc/dur`.
    pub statistics: Vec<Statistic>,
    /// The same for the call's RTP termination, if it had one.
    pub rtp_statistics: Vec<Statistic>,
    pub(crate) details: Details,
}

impl CallRecord {
    pub(crate) fn new(
        id: Uuid,
        direction: Direction,
        gateway: Arc<str>,
        address: Address,
        now: SystemTime,
    ) -> Self {
        Self {
            id,
            direction,
            gateway,
            termination: None,
            address,
            peer: None,
            data: Vec::new(),
            adopted_at: None,
            started_at: now,
            charging: None,
            answered_at: None,
            released_at: None,
            duration: Duration::ZERO,
            release: None,
            seizure_detected: None,
            answer_detected: None,
            release_detected: None,
            statistics: Vec::new(),
            rtp_statistics: Vec::new(),
            details: Details::default(),
        }
    }

    #[doc(hidden)]
    pub fn set_detail(&mut self, detail: impl Detail) {
        self.details.set(detail);
    }

    /// What this kind of line or trunk added to the record.
    pub fn detail<T: Detail>(&self) -> Option<&T> {
        self.details.get()
    }
}
