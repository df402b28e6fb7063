//! H.248 in UDP datagrams.

use std::net::SocketAddr;

use super::field::word;
use super::found::{Carrier, Found, ReadError};
use super::ip::Packet;
use super::table::Table;
use crate::recognise::is_h248;

const HEADER: usize = 8;

/// The flows that have carried H.248. Text on them is a message even if its header is broken.
#[derive(Debug, Default)]
pub(super) struct Flows(Table<(SocketAddr, SocketAddr), ()>);

impl Flows {
    pub(super) fn packet(&mut self, packet: &Packet<'_>, found: &mut Found) -> Option<()> {
        let origin = packet.origin(Carrier::Udp)?;
        let length = usize::from(word(packet.payload, 4)?);
        let data = packet.payload.get(HEADER..length.min(packet.payload.len()))?;
        let key = (origin.source, origin.destination);
        let is_text = || data.trim_ascii_start().first().is_some_and(u8::is_ascii_graphic);
        if is_h248(data) || is_text() && self.0.take(&key).is_some() {
            self.0.put(key, (), 0);
            let is_whole = length <= packet.payload.len();
            found.push_back(if is_whole {
                Ok(origin.with(data))
            } else {
                Err(ReadError::Incomplete(origin))
            });
        }
        // Too little was captured to tell what it is.
        (length <= packet.payload.len() || data.len() >= 8).then_some(())
    }
}
