//! Audio paths across gateways. No RTP is sent: a path is traced backwards from the listener when someone asks.

use std::collections::HashSet;
use std::net::SocketAddr;

use crate::gateway::{Kind, MediaBlock, Origin, T38};
use crate::neighbourhood::{Neighbourhood, Shared, Spot};
use crate::perception::{Connection, Perception, Tone};
use crate::wait::lock;

/// What reaches a listener.
#[derive(Default)]
pub(crate) struct Heard {
    /// The nearest tone.
    pub(crate) tone: Option<Tone>,
    pub(crate) announcement: Option<String>,
    /// The parties, and what carries each.
    pub(crate) paths: Vec<(Spot, Connection)>,
    /// The terminations whose outward signals are audible.
    sources: Vec<Spot>,
}

impl Heard {
    /// The parties that are audible.
    pub(crate) fn parties(self) -> impl Iterator<Item = Spot> {
        self.paths.into_iter().filter(|(_, path)| *path != Connection::T38).map(|(spot, _)| spot)
    }
}

impl Neighbourhood {
    /// Traces what leaves a termination back to where it starts.
    pub(crate) fn listen(&self, listener: Spot) -> Heard {
        let mut heard = Heard::default();
        // Each entry has the formats that the next hop accepts from it, if that is RTP, and the path from there.
        let mut trail: Vec<(Spot, Option<Vec<u8>>, Connection)> = vec![(listener, None, Connection::Direct)];
        let mut next = 0;
        while let Some((spot @ (block, index), accepted, onward)) = trail.get(next).cloned() {
            next += 1;
            let Some(shared) = self.gateway(block) else { continue };
            let Some((origins, path)) = shared.read(Some(index), |gateway| {
                let format = match accepted {
                    Some(accepted) => Some(gateway.sending(index).filter(|it| accepted.contains(&it.1))?.1),
                    None => None,
                };
                let path = match (format, onward) {
                    (Some(T38), _) => Connection::T38,
                    (Some(format), Connection::Direct) => Connection::Audio(format),
                    _ => onward,
                };
                gateway.is_live(index).then(|| (gateway.leaving(index), path))
            }) else {
                continue;
            };
            let is_audible = path != Connection::T38;
            heard.sources.extend(is_audible.then_some(spot));
            for origin in origins {
                let (senders, formats) = match origin {
                    Origin::Circuit(circuit) => (Vec::from_iter(shared.peer(circuit)), None),
                    Origin::Network(address, formats) => (self.senders(address), Some(formats)),
                    Origin::Party(party) => {
                        heard.paths.push(((block, party), path));
                        continue;
                    }
                    Origin::Tone(tone) => {
                        heard.tone = heard.tone.or(is_audible.then_some(tone));
                        continue;
                    }
                    Origin::Announcement(name) => {
                        heard.announcement = heard.announcement.or(is_audible.then_some(name));
                        continue;
                    }
                };
                for sender in senders {
                    if trail.iter().all(|(seen, ..)| *seen != sender) {
                        trail.push((sender, formats.clone(), path));
                    }
                }
            }
        }
        heard
    }

    /// Tells of changes to each phone and exchange that may hear something else now. `abandoned` holds
    /// addresses that have lost a sender.
    pub(crate) fn tell_watchers(&self, mut spots: Vec<Spot>, abandoned: Vec<SocketAddr>) {
        spots.extend(abandoned.into_iter().flat_map(|address| self.behind(address)));
        self.downstream(spots, |shared, spot| shared.announce_sounds(spot));
    }

    /// The parties that hear what a termination plays outwards.
    pub(crate) fn audience(&self, source: Spot) -> Vec<Spot> {
        let mut audience = Vec::new();
        self.downstream(vec![source], |shared, spot| {
            if shared.peer(spot.1).is_none() && self.listen(spot).sources.contains(&source) {
                audience.push(spot);
            }
        });
        audience
    }

    /// Follows audio forwards, to each line and circuit that it may reach.
    fn downstream(&self, mut spots: Vec<Spot>, mut visit: impl FnMut(&Shared, Spot)) {
        let (mut seen, mut next) = (HashSet::new(), 0);
        while let Some(&spot @ (block, index)) = spots.get(next) {
            next += 1;
            let Some(shared) = self.gateway(block).filter(|_| seen.insert(spot)) else { continue };
            let (is_rtp, sending) = shared.read(Some(index), |gateway| {
                (matches!(gateway[index].kind, Kind::Rtp(_)), gateway.sending(index))
            });
            if !is_rtp {
                visit(&shared, spot);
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
    /// Tells watchers how the ringing, the tone and the announcement on a line or circuit differ from what they last heard.
    fn announce_sounds(&self, spot @ (_, index): Spot) {
        if lock(&self.state).watchers.is_none() {
            return;
        }
        let Heard { tone, announcement, .. } = self.neighbourhood.listen(spot);
        let mut state = lock(&self.state);
        let ringing = state.gateway.is_ringing(index);
        let before = match (ringing, tone, announcement.clone()) {
            (false, None, None) => state.announced.remove(&index),
            sounds => state.announced.insert(index, sounds),
        };
        let (was_ringing, old_tone, old_announcement) = before.unwrap_or_default();
        if ringing != was_ringing {
            state.announce(index, Perception::Ringing(ringing));
        }
        if tone != old_tone {
            state.announce(index, Perception::Tone(tone));
        }
        if announcement != old_announcement {
            state.announce(index, Perception::Announcement(announcement));
        }
    }
}
