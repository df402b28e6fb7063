//! What the controller counts.

use serde::{Deserialize, Serialize};

/// Totals for one gateway, since it was added.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GatewayCounters {
    /// Messages received, malformed ones included.
    pub messages_received: u64,
    /// Messages sent.
    pub messages_sent: u64,
    /// Messages that could not be read whole, or were of an unknown version.
    pub malformed: u64,
    /// Requests received, without their repeats.
    pub requests_received: u64,
    /// Requests that came again, and were not executed again.
    pub duplicates: u64,
    /// Requests sent, without their repeats.
    pub requests_sent: u64,
    /// Requests sent again.
    pub retransmissions: u64,
    /// Requests given up for want of a reply.
    pub timeouts: u64,
    /// Replies and messages from the gateway that held an error.
    pub errors: u64,
    /// Registrations: ServiceChanges that put ROOT in service.
    pub registrations: u64,
    /// [Events](crate::GatewayEvent) that a slow reader missed.
    pub events_dropped: u64,
    /// Data blocks that were over the limit, so that a call could not be recovered.
    pub blocks_too_large: u64,
    /// New calls that got congestion because the gateway had said that it was overloaded.
    pub calls_thinned: u64,
    /// Calls now, ended ones included until their record is final.
    pub calls: usize,
    /// Contexts that the controller holds now.
    pub contexts: usize,
}

/// Totals for the whole controller.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counters {
    /// Messages that were not believed: the mId was unknown or unreadable, or the address was not its own.
    pub strangers: u64,
    /// Messages that were dropped unread, because their source was flooding a controller that had fallen behind.
    pub shed: u64,
    /// Messages that could not be read whole, whoever sent them.
    pub malformed: u64,
    /// Calls now, ended ones included until their record is final.
    pub calls: usize,
    /// Contexts that the controller holds, or is about to create.
    pub contexts: usize,
    /// RTP terminations that it holds, or is about to create.
    pub rtp_terminations: usize,
}
