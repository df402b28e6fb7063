//! The media of a plain RTP party: a gateway with one call, which no controller steers.

use std::net::SocketAddr;

use mgc_core::message::{ContextId, Mode};
use mgc_core::sdp::Sdp;

use super::rtp::Session;
use super::{Gateway, Index};

impl Gateway {
    /// Joins the party to the gateway's first RTP termination. Returns that, and where it receives.
    pub(crate) fn open_endpoint(&mut self, party: Index) -> (Index, SocketAddr) {
        let (rtp, context) = (self.store.create_rtp(), self.store.join(party, ContextId::CHOOSE));
        self.store.join(rtp, context);
        for index in [party, rtp] {
            self[index].control.mode = Mode::SendReceive;
        }
        (rtp, self.media.address(1))
    }

    /// Receives these formats too.
    pub(crate) fn widen_endpoint(&mut self, rtp: Index, mut formats: Vec<u8>) {
        let before = self[rtp].rtp().and_then(|it| it.local.as_ref());
        formats.extend(before.into_iter().flat_map(|local| &local.formats));
        formats.sort_unstable();
        formats.dedup();
        self.set_sessions(rtp, Some(session(self.media.address(1), formats)), None);
        self.touch(rtp);
    }

    /// Receives these formats alone, and sends the first to `peer`. With none, the call is over.
    pub(crate) fn steer_endpoint(&mut self, rtp: Index, peer: SocketAddr, formats: Vec<u8>, mode: Mode) {
        self[rtp].control.mode = mode;
        let local = session(self.media.address(1), formats.clone());
        self.set_sessions(rtp, Some(local), Some(session(peer, formats)));
        self.touch(rtp);
    }
}

fn session(address: SocketAddr, formats: Vec<u8>) -> Option<Box<Session>> {
    (!formats.is_empty()).then(|| Box::new(Session { sdp: Sdp::default(), address, formats }))
}
