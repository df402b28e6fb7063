//! Messages that are not believed. Most come from a gateway whose mId or address is misconfigured, so the log says which.

use std::net::SocketAddr;
use std::time::Duration;

use mgc_codec::message::Mid;

use crate::associations::Association;
use crate::model::{Time, mid_key};

/// The least time between warnings about one sender, and about any two.
const GAPS: [Duration; 2] = [Duration::from_secs(60), Duration::from_secs(10)];

#[derive(Default)]
pub(super) struct Strangers {
    last_warning: Option<(SocketAddr, Time)>,
}

impl Strangers {
    pub(super) fn warn<'a>(
        &mut self,
        mid: Option<&Mid>,
        peer: SocketAddr,
        gateways: impl Iterator<Item = &'a Association>,
        now: Time,
    ) {
        if self.last_warning.is_some_and(|(last, time)| now - time < GAPS[usize::from(last != peer)]) {
            return tracing::debug!(%peer, "a message from an unknown sender");
        }
        self.last_warning = Some((peer, now));
        let distance = |it: &&Association| {
            let (known, has_mid) =
                (it.envelope().peer, mid.map(mid_key) == Some(mid_key(&it.info().config.mid)));
            (!has_mid, known != peer, it.is_in_contact(), known.ip() != peer.ip())
        };
        let heard = mid.map_or("a message with no readable mId".into(), |mid| format!("the mId {mid}"));
        let expected = gateways.min_by_key(distance).map_or("no gateway".into(), |it| {
            format!(
                "the mId {} from {} for the gateway {}",
                it.info().config.mid,
                it.envelope().peer,
                it.info().name
            )
        });
        tracing::warn!("a message is ignored: heard {heard} from {peer}, and expected {expected}");
    }
}
