//! Audio paths across gateways. No RTP is sent: a path is traced backwards from the listener when someone asks.

use std::collections::HashSet;
use std::net::SocketAddr;

use crate::gateway::{Kind, MediaBlock, Origin};
use crate::neighbourhood::{Neighbourhood, Shared, Spot};
use crate::perception::{Perception, Tone};
use crate::wait::lock;

/// What reaches a listener.
#[derive(Default)]
pub(crate) struct Heard {
    /// The nearest tone.
    pub(crate) tone: Option<Tone>,
    pub(crate) parties: Vec<Spot>,
}

impl Neighbourhood {
    /// Traces what leaves a termination back to where it starts.
    pub(crate) fn listen(&self, listener: Spot) -> Heard {
        let mut heard = Heard::default();
        // Each entry has the formats that the next hop accepts from it; the listener itself has none.
        let mut trail: Vec<(Spot, Option<Vec<u8>>)> = vec![(listener, None)];
        let mut next = 0;
        while let Some(((block, index), accepted)) = trail.get(next).cloned() {
            next += 1;
            let Some(shared) = self.gateway(block) else { continue };
            let origins = shared.read(Some(index), |gateway| {
                let format = gateway.sending(index).map(|(_, format)| format);
                let is_understood =
                    accepted.is_none_or(|accepted| format.is_some_and(|it| accepted.contains(&it)));
                if is_understood { gateway.leaving(index) } else { Vec::new() }
            });
            for origin in origins {
                match origin {
                    Origin::Tone(tone) => heard.tone = heard.tone.or(Some(tone)),
                    Origin::Party(party) => heard.parties.push((block, party)),
                    Origin::Circuit(circuit) => {
                        let sender =
                            shared.peer(circuit).filter(|it| trail.iter().all(|(seen, _)| seen != it));
                        trail.extend(sender.map(|sender| (sender, None)));
                    }
                    Origin::Network(address, formats) => {
                        for sender in self.senders(address) {
                            if trail.iter().all(|(seen, _)| *seen != sender) {
                                trail.push((sender, Some(formats.clone())));
                            }
                        }
                    }
                }
            }
        }
        heard
    }

    /// Follows changes forwards, to each phone and exchange that may hear something else now. `abandoned`
    /// holds addresses that have lost a sender.
    pub(crate) fn tell_watchers(&self, mut spots: Vec<Spot>, abandoned: Vec<SocketAddr>) {
        spots.extend(abandoned.into_iter().flat_map(|address| self.behind(address)));
        let (mut seen, mut next) = (HashSet::new(), 0);
        while let Some(&spot @ (block, index)) = spots.get(next) {
            next += 1;
            let Some(shared) = self.gateway(block).filter(|_| seen.insert(spot)) else { continue };
            let (is_rtp, sending) = shared.read(Some(index), |gateway| {
                (matches!(gateway[index].kind, Kind::Rtp(_)), gateway.sending(index))
            });
            if !is_rtp {
                shared.announce_sounds(spot);
            }
            if let Some((block, index)) = shared.peer(index)
                && let Some(peer) = self.gateway(block)
            {
                let members = peer.read(None, |gateway| gateway.around(index));
                spots.extend(members.into_iter().map(|index| (block, index)));
            }
            spots.extend(sending.into_iter().flat_map(|(address, _)| self.behind(address)));
        }
    }

    /// The terminations of the context that receives at an address.
    fn behind(&self, address: SocketAddr) -> Vec<Spot> {
        let Some((block, number)) = MediaBlock::locate(address) else { return Vec::new() };
        let members =
            self.gateway(block).map(|shared| shared.read(None, |gateway| gateway.around_rtp(number)));
        members.into_iter().flatten().map(|index| (block, index)).collect()
    }
}

impl Shared {
    /// Tells watchers how the ringing and the tone on a line or circuit differ from what they last heard.
    fn announce_sounds(&self, spot @ (_, index): Spot) {
        if lock(&self.state).watchers.is_none() {
            return;
        }
        let tone = self.neighbourhood.listen(spot).tone;
        let mut state = lock(&self.state);
        let ringing = state.gateway.is_ringing(index);
        let before = match (ringing, tone) {
            (false, None) => state.announced.remove(&index),
            sounds => state.announced.insert(index, sounds),
        };
        let (was_ringing, old_tone) = before.unwrap_or_default();
        if ringing != was_ringing {
            state.announce(index, Perception::Ringing(ringing));
        }
        if tone != old_tone {
            state.announce(index, Perception::Tone(tone));
        }
    }
}
