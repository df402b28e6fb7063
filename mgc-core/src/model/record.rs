//! What is kept of a call.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::address::Address;
use super::detail::{Detail, Details};
use super::event::{CallState, Charging, Direction, Party, Release};
use super::serial;
use mgc_codec::message::{Statistic, TerminationId, Timestamp};

/// A call that is ended this soon after its answer has given its caller nothing.
const NO_TIME: Duration = Duration::from_millis(200);

/// What the end of a call in its record rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Evidence {
    /// The time stamp in a report of the hang-up that has come late, corrected for the offset of the gateway's clock.
    TimeStamp,
    /// The arrival of the report of the hang-up.
    Report,
    /// The application or the controller has released it then.
    Release,
    /// Its gateway was last heard then. The call has ended at some time up to [`CallRecord::latest_end`].
    LastContact,
}

/// The record of one call on one line or circuit.
///
/// It is serialised with its times in RFC 3339, its data in hexadecimal, and its [details](Detail).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CallRecord {
    /// The call's id.
    pub id: Uuid,
    /// Who placed it.
    pub direction: Direction,
    /// The gateway's name.
    pub gateway: Arc<str>,
    /// The name of its group of lines or trunks, or the group's range.
    pub group: Option<Arc<str>>,
    /// The last line or circuit that it was on; `None` if it never had one.
    pub termination: Option<TerminationId>,
    /// The address, with every digit that followed by overlap signalling.
    pub address: Address,
    /// The id of its other leg; see [`Call::set_peer`](crate::Call::set_peer).
    pub peer: Option<Uuid>,
    /// What [`Call::set_data`](crate::Call::set_data) has stored.
    #[serde(with = "hex")]
    pub data: Vec<u8>,
    /// When it was taken over from an earlier controller. Its address is then empty, and it started when it
    /// was answered.
    #[serde(default, with = "serial::optional_time")]
    pub adopted_at: Option<SystemTime>,
    /// When it was offered or dialled, on the controller's clock.
    #[serde(with = "serial::time")]
    pub started_at: SystemTime,
    /// How it was accepted, if it was.
    pub charging: Option<Charging>,
    /// When it was answered.
    #[serde(default, with = "serial::optional_time")]
    pub answered_at: Option<SystemTime>,
    /// When it ended, or when it was last known to be up.
    #[serde(default, with = "serial::optional_time")]
    pub released_at: Option<SystemTime>,
    /// What that time rests on.
    pub evidence: Option<Evidence>,
    /// The latest time at which it can have ended.
    #[serde(default, with = "serial::optional_time")]
    pub latest_end: Option<SystemTime>,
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
    #[serde(default)]
    pub(crate) details: Details,
}

/// A call that has not ended, from [`Controller::calls`](crate::Controller::calls).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LiveCall {
    /// How far it has come.
    pub state: CallState,
    /// Its record so far: its id, direction, gateway, group, termination, numbers, peer and times.
    pub record: CallRecord,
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
            group: None,
            termination: None,
            address,
            peer: None,
            data: Vec::new(),
            adopted_at: None,
            started_at: now,
            charging: None,
            answered_at: None,
            released_at: None,
            evidence: None,
            latest_end: None,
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

    /// Whether its caller is to pay: it was answered, is not free, and was not ended from this side within a fifth of a
    /// second of the answer.
    pub fn is_charged(&self) -> bool {
        let unsure =
            self.latest_end.zip(self.released_at).and_then(|(latest, end)| latest.duration_since(end).ok());
        let is_cut_off = self.release.is_some_and(|release| release.by != Party::FarEnd)
            && self.duration + unsure.unwrap_or_default() < NO_TIME;
        self.answered_at.is_some() && self.charging != Some(Charging::Free) && !is_cut_off
    }

    /// Its end is moved back, but not before its answer.
    pub(crate) fn end_earlier(&mut self, by: Duration, evidence: Evidence) {
        let by = by.min(self.duration);
        if !by.is_zero() {
            (self.duration, self.evidence) = (self.duration - by, Some(evidence));
            self.released_at = self.released_at.and_then(|end| end.checked_sub(by));
            self.details.shorten(self.duration);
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
