//! The media of a SIP phone: offer and answer (RFC 3264).

use std::net::SocketAddr;
use std::ops::Deref;

use mgc_core::message::Mode;
use mgc_core::sdp::Sdp;
use mgc_core::transport::MemoryNetwork;

use crate::config::TrunkKind;
use crate::error::SimError;
use crate::gateway::{Gateway, Index, T38, is_t38};
use crate::handle::SimGateway;
use crate::party::Party;
use crate::perception::Tone;
use crate::wait;

/// A party that is on no gateway, and speaks RTP itself. It hears and is heard by the parties of its tokio
/// runtime. Its keys and modem tones reach nobody.
#[derive(Clone, Debug)]
pub struct RtpParty {
    party: Party,
    rtp: Index,
    address: SocketAddr,
    formats: Vec<u8>,
    has_t38: bool,
}

impl RtpParty {
    /// A party with the codecs of these static payload types, the preferred one first.
    pub fn new(payload_types: impl IntoIterator<Item = u8>) -> Result<Self, SimError> {
        let nowhere = SocketAddr::from(([127, 0, 0, 1], 2944));
        let builder = SimGateway::builder("party".parse()?, nowhere).registers(false);
        let gateway =
            builder.trunks("party", TrunkKind::bearer()).start(MemoryNetwork::new().bind(nowhere))?;
        let mut party = gateway.party("party", |_| true, SimError::NotATrunk)?;
        let (rtp, address) = party.act(Gateway::open_endpoint);
        party.rtp = Some(rtp);
        let formats = payload_types.into_iter().filter(|format| *format < 128).collect();
        Ok(Self { party, rtp, address, formats, has_t38: false })
    }

    /// It accepts an offer of T.38 too.
    #[must_use]
    pub fn with_t38(self) -> Self {
        Self { has_t38: true, ..self }
    }

    /// Offers all its codecs, and receives them from now on. A call goes on as it was until the answer.
    pub fn offer(&self) -> Sdp {
        self.offer_of(&self.formats)
    }

    /// Offers T.38 alone, in the same way. Only [`with_t38`](Self::with_t38) can it accept the answer.
    pub fn offer_t38(&self) -> Sdp {
        self.offer_of(&[T38])
    }

    fn offer_of(&self, formats: &[u8]) -> Sdp {
        self.party.act(|gateway, _| gateway.widen_endpoint(self.rtp, formats.to_vec()));
        self.describe(&self.media(formats))
    }

    /// Answers an offer with the first of its codecs that the party has, or else with T.38. Other streams get
    /// port 0. An error stands for SIP's 488, and leaves the call as it was.
    pub fn answer(&self, offer: &Sdp) -> Result<Sdp, SimError> {
        let streams = streams(offer);
        let (chosen, peer, mut formats) = self.choose(&streams)?;
        formats.truncate(1);
        let (mode, direction) = mirror(&streams[chosen]);
        let lines = streams.iter().enumerate().map(|(at, stream)| {
            let mut fields: Vec<_> = stream.values('m').flat_map(str::split_ascii_whitespace).collect();
            fields.iter_mut().skip(1).take(1).for_each(|port| *port = "0");
            if at == chosen { self.media(&formats) + direction } else { format!("m={}\n", fields.join(" ")) }
        });
        let answer = self.describe(&lines.collect::<String>());
        self.party.act(|gateway, _| gateway.steer_endpoint(self.rtp, peer, formats, mode));
        Ok(answer)
    }

    /// Takes the answer to its offer. One with no stream that it can use is an error, and changes nothing.
    pub fn accept(&self, answer: &Sdp) -> Result<(), SimError> {
        let streams = streams(answer);
        let (chosen, peer, formats) = self.choose(&streams)?;
        let (mode, _) = mirror(&streams[chosen]);
        self.party.act(|gateway, _| gateway.steer_endpoint(self.rtp, peer, formats, mode));
        Ok(())
    }

    /// Stops sending and receiving, until the next offer or answer.
    pub fn hang_up(&self) {
        self.party
            .act(|gateway, _| gateway.steer_endpoint(self.rtp, self.address, Vec::new(), Mode::SendReceive));
    }

    /// The tone that it hears, as [`Phone::tone`](crate::Phone::tone).
    pub fn tone(&self) -> Option<Tone> {
        self.party.listen().tone
    }

    /// Whether audio flows from `other` to this party, as [`Phone::hears`](crate::Phone::hears).
    pub fn hears(&self, other: &impl AsRef<Party>) -> bool {
        self.party.hears(other.as_ref())
    }

    /// Waits until `condition` holds, as [`Phone::until`](crate::Phone::until) does.
    pub async fn until(&self, mut condition: impl FnMut(&Self) -> bool) -> Result<(), SimError> {
        wait::until(&self.party.id, || condition(self)).await
    }

    /// The first usable stream, audio before T.38: its position, its address and the formats in common.
    fn choose(&self, streams: &[Sdp]) -> Result<(usize, SocketAddr, Vec<u8>), SimError> {
        let usable = streams.iter().enumerate().filter_map(|(at, stream)| {
            let peer = stream.media_address().filter(|it| it.port() != 0)?;
            let line = stream.values('m').next()?;
            let mut formats = Vec::from_iter((self.has_t38 && is_t38(line)).then_some(T38));
            if matches!(line.split_ascii_whitespace().collect::<Vec<_>>()[..], ["audio", _, "RTP/AVP", ..]) {
                formats.extend(stream.formats().iter().filter_map(|it| it.parse::<u8>().ok()));
                formats.retain(|format| self.formats.contains(format));
            }
            (!formats.is_empty())
                .then(|| (at, SocketAddr::new(peer.ip().to_canonical(), peer.port()), formats))
        });
        usable.min_by_key(|(.., formats)| formats[0] == T38).ok_or(SimError::NotAcceptable)
    }

    fn media(&self, formats: &[u8]) -> String {
        let (port, listed) = (self.address.port(), formats.iter().map(u8::to_string).collect::<Vec<_>>());
        match formats {
            [T38] => format!("m=image {port} udptl t38\na=T38FaxVersion:0\n"),
            _ => format!("m=audio {port} RTP/AVP {}\n", listed.join(" ")),
        }
    }

    fn describe(&self, media: &str) -> Sdp {
        let ip = self.address.ip();
        Sdp::from_wire(format!("v=0\no=- 1 1 IN IP4 {ip}\ns=-\nc=IN IP4 {ip}\nt=0 0\n{media}").as_bytes())
    }
}

/// Each media section, after the lines of the session. SIP has no alternative sessions, so those give none.
fn streams(sdp: &Sdp) -> Vec<Sdp> {
    let text = if sdp.sessions().len() == 1 { sdp.to_string() } else { String::new() };
    let mut parts = text.split("\nm=");
    let session = parts.next().unwrap_or_default();
    parts.map(|media| Sdp::from_wire(format!("{session}\nm={media}").as_bytes())).collect()
}

/// The party's mode for the direction that its peer gives, and the attribute that says so.
fn mirror(stream: &Sdp) -> (Mode, &'static str) {
    let directions = stream.values('a').filter_map(|attribute| match attribute {
        "sendonly" => Some((Mode::ReceiveOnly, "a=recvonly\n")),
        "recvonly" => Some((Mode::SendOnly, "a=sendonly\n")),
        "inactive" => Some((Mode::Inactive, "a=inactive\n")),
        "sendrecv" => Some((Mode::SendReceive, "")),
        _ => None,
    });
    directions.last().unwrap_or((Mode::SendReceive, ""))
}

impl AsRef<Party> for RtpParty {
    fn as_ref(&self) -> &Party {
        &self.party
    }
}

impl Deref for RtpParty {
    type Target = Party;

    fn deref(&self) -> &Party {
        &self.party
    }
}
