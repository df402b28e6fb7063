//! RTP terminations: their addresses, and the choice among the alternatives in SDP (H.248.1 7.1.8).

use std::fmt::Write;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use mgc_core::message::{ErrorCode, Stream};
use mgc_core::sdp::Sdp;

use super::schema::Class;
use super::stream::Control;
use super::{Gateway, Index, Kind, Output};
use crate::error::{Checked, refuse};
use crate::lack::Lack;

const FIRST_PORT: u32 = 16_384;
const PORTS_PER_ADDRESS: u32 = 16_384;

/// Stands for T.38 among payload types, which end at 127.
pub(crate) const T38: u8 = 255;
/// The same for T.38 with port 0, which carries nothing.
pub(super) const DECLINED: u8 = 254;

/// Whether the value of an `m=` line is T.38 over UDPTL.
pub(crate) fn is_t38(media: &str) -> bool {
    let media = media.to_ascii_lowercase();
    matches!(media.split_ascii_whitespace().collect::<Vec<_>>()[..], ["image", _, "udptl", "t38"])
}

/// The number of a gateway among its neighbours. Block 1 owns 127.0.1.x, block 2 owns 127.0.2.x, and so on.
/// Nothing listens there; loopback keeps the RTP of a real peer on its own host.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct MediaBlock(pub(crate) u16);

impl MediaBlock {
    pub(super) const CAPACITY: usize = 250 * PORTS_PER_ADDRESS as usize;

    /// Where `rtp/number` receives.
    pub(super) fn address(self, number: u32) -> SocketAddr {
        let ([high, low], offset) = (self.0.to_be_bytes(), number - 1);
        let ip = Ipv4Addr::new(127, high, low, 1 + (offset / PORTS_PER_ADDRESS) as u8);
        SocketAddr::new(ip.into(), (FIRST_PORT + offset % PORTS_PER_ADDRESS * 2) as u16)
    }

    /// The inverse of [`address`](Self::address).
    pub(crate) fn locate(address: SocketAddr) -> Option<(Self, u32)> {
        let IpAddr::V4(ip) = address.ip() else { return None };
        let [127, high, low, host @ 1..=255] = ip.octets() else { return None };
        let port = u32::from(address.port()).checked_sub(FIRST_PORT)? / 2;
        Some((Self(u16::from_be_bytes([high, low])), u32::from(host - 1) * PORTS_PER_ADDRESS + port + 1))
    }
}

pub(super) struct Session {
    pub(super) sdp: Sdp,
    pub(super) address: SocketAddr,
    /// Payload types, the preferred one first. Never empty.
    pub(super) formats: Vec<u8>,
}

pub(crate) struct Rtp {
    number: u32,
    pub(super) local: Option<Box<Session>>,
    pub(super) remote: Option<Box<Session>>,
}

impl Rtp {
    pub(super) fn new(number: u32) -> Self {
        Self { number, local: None, remote: None }
    }

    pub(super) fn destination(&self) -> Option<SocketAddr> {
        self.remote.as_ref().map(|remote| remote.address)
    }
}

/// `None` keeps a descriptor, and `Some(None)` empties it.
pub(super) type Update = Option<Option<Box<Session>>>;

#[derive(Default)]
pub(super) struct Sessions {
    pub(super) local: Update,
    pub(super) remote: Update,
    pub(super) returns_local: bool,
    pub(super) returns_remote: bool,
}

/// One alternative that the gateway could use.
struct Offer {
    sdp: Sdp,
    formats: Vec<u8>,
}

impl Offer {
    fn is_fax(&self) -> bool {
        matches!(self.formats[..], [T38 | DECLINED])
    }
}

impl Gateway {
    pub(super) fn negotiate(&self, rtp: &Rtp, stream: &Stream, control: Control) -> Checked<Sessions> {
        let reserves = control.reserve_value || control.reserve_group;
        let offers = |sdp: &Option<Sdp>| sdp.as_ref().map(|sdp| self.offers(sdp, reserves)).transpose();
        let (local, remote) = (offers(&stream.local)?, offers(&stream.remote)?);
        let formats = |offers: &Option<Vec<Offer>>, kept: &Option<Box<Session>>| -> Vec<u8> {
            match offers {
                Some(offers) => offers.iter().flat_map(|offer| offer.formats.iter().copied()).collect(),
                None => kept.iter().flat_map(|session| session.formats.iter().copied()).collect(),
            }
        };
        let mut sessions = Sessions::default();
        let (mut receivable, sendable) = (formats(&None, &rtp.local), formats(&remote, &rtp.remote));
        if let Some(offers) = local {
            let session = join(pick(offers, &sendable, control).map(|offer| self.local_session(rtp, offer)))?;
            receivable = formats(&None, &session);
            sessions.returns_local =
                session.is_some() || stream.local.as_ref().is_some_and(|it| !it.is_empty());
            sessions.local = Some(session);
        }
        if let Some(offers) = remote {
            let session = join(pick(offers, &receivable, control).map(remote_session))?;
            let given = stream.remote.as_ref().filter(|it| !it.is_empty());
            sessions.returns_remote =
                given.is_some() && (reserves || session.as_ref().map(|it| &it.sdp) != given);
            sessions.remote = Some(session);
        }
        Ok(sessions)
    }

    /// The usable alternatives. A gateway that `reserves` answers with an empty descriptor if there is none.
    fn offers(&self, descriptor: &Sdp, reserves: bool) -> Checked<Vec<Offer>> {
        let (mut offers, mut has_audio) = (Vec::new(), false);
        let lacks = |lack| self.lacks_of(Some(Class::Rtp)).any(|(other, _)| *other == lack);
        for sdp in descriptor.sessions() {
            let lines: Vec<&str> = sdp.values('m').collect();
            let fields: Vec<&str> = lines.iter().flat_map(|line| line.split_ascii_whitespace()).collect();
            let ([line], [media, port, protocol, listed @ ..], Some(_)) =
                (&lines[..], &fields[..], sdp.values('c').next())
            else {
                return refuse(ErrorCode::INVALID_SDP, "a session needs a c= line and exactly one m= line");
            };
            if is_t38(line) && !lacks(Lack::T38) {
                let format = if *port == "0" || lacks(Lack::T38Port) { DECLINED } else { T38 };
                offers.push(Offer { sdp, formats: vec![format] });
                continue;
            }
            if (*media, *protocol) != ("audio", "RTP/AVP") {
                continue;
            }
            has_audio = true;
            let supported = &self.config.formats;
            let formats: Vec<u8> = match listed {
                ["$"] => supported.clone(),
                _ => listed
                    .iter()
                    .filter_map(|it| it.parse().ok())
                    .filter(|it| supported.contains(it))
                    .collect(),
            };
            if !formats.is_empty() {
                offers.push(Offer { sdp, formats });
            }
        }
        offers.sort_by_key(|offer| offer.formats == [DECLINED]);
        match (offers.is_empty() && !descriptor.is_empty(), has_audio) {
            (true, true) if reserves => Ok(offers),
            (true, true) => refuse(ErrorCode::INSUFFICIENT_RESOURCES, "none of the formats is supported"),
            (true, false) => {
                refuse(ErrorCode::UNSUPPORTED_MEDIA, "neither audio over RTP/AVP nor T.38 that is supported")
            }
            (false, _) => Ok(offers),
        }
    }

    fn local_session(&self, rtp: &Rtp, offer: Offer) -> Checked<Box<Session>> {
        let address = self.media.address(rtp.number);
        let field =
            |kind, at| offer.sdp.values(kind).last().and_then(|it| it.split_ascii_whitespace().nth(at));
        let (family, ip) = match field('c', 1) {
            Some("IP6") => ("IP6", format!("::ffff:{}", address.ip())),
            _ => ("IP4", address.ip().to_string()),
        };
        let allows =
            |given: Option<&str>, ours: &str| given.is_some_and(|given| given == "$" || given == ours);
        let port = if offer.formats == [DECLINED] { 0 } else { address.port() };
        let is_ours = [port, address.port()].iter().any(|port| allows(field('m', 1), &port.to_string()));
        if !allows(field('c', 2), &ip) || !is_ours {
            return refuse(
                ErrorCode::UNSUPPORTED_VALUE,
                "Local names an address that is not this termination's",
            );
        }
        let origin = format!("IN {family} {ip}");
        let mut text = format!("v=0\no=- {} 1 {origin}\ns=-\nc={origin}\nt=0 0\n", rtp.number);
        if self.lacks(None, &Lack::AudioFirst) && !offer.is_fax() {
            writeln!(text, "m=image {} udptl t38\na=T38FaxVersion:0", address.port() - 10_000).ok();
        }
        for line in narrow(&offer, port).filter(|line| line.starts_with("m=") || line.starts_with("a=")) {
            let line = if line == "a=ptime:$" { "a=ptime:20" } else { &line };
            if !line.contains('$') {
                writeln!(text, "{line}").ok();
            }
        }
        session(&text, address, offer.formats)
    }

    pub(super) fn set_sessions(&mut self, index: Index, local: Update, remote: Update) {
        let Kind::Rtp(rtp) = &mut self[index].kind else { return };
        let from = rtp.destination();
        rtp.local = local.unwrap_or(rtp.local.take());
        let changed = remote.is_some();
        rtp.remote = remote.unwrap_or(rtp.remote.take());
        let to = rtp.destination();
        if changed && (from.is_some() || to.is_some()) {
            self.outputs.push(Output::Route { sender: index, from, to });
        }
    }
}

/// What is kept of the offers. It starts with the first format that the other direction has too, or else
/// with the first of all.
fn pick(mut offers: Vec<Offer>, other_way: &[u8], control: Control) -> impl Iterator<Item = Offer> {
    let common = move |offer: &Offer| {
        offer.formats.iter().position(|format| *format != DECLINED && other_way.contains(format))
    };
    if let Some(best) = offers.iter().position(|offer| common(offer).is_some()) {
        offers[..=best].rotate_right(1);
    }
    offers.into_iter().take(if control.reserve_group { usize::MAX } else { 1 }).map(move |mut offer| {
        let first = common(&offer).unwrap_or(0);
        offer.formats[..=first].rotate_right(1);
        if !control.reserve_value {
            offer.formats.truncate(1);
        }
        offer
    })
}

/// One descriptor of the alternatives that are kept. Media goes to the address of the first.
fn join(mut alternatives: impl Iterator<Item = Checked<Box<Session>>>) -> Checked<Option<Box<Session>>> {
    let Some(mut all) = alternatives.next().transpose()? else { return Ok(None) };
    for next in alternatives {
        let next = next?;
        all.sdp = Sdp::from_wire(&[all.sdp.as_bytes(), next.sdp.as_bytes()].concat());
        all.formats.extend(next.formats);
    }
    Ok(Some(all))
}

/// The lines of an offer without the formats that were not chosen. Telephone events are no alternative to
/// audio, and stay.
fn narrow(offer: &Offer, port: u16) -> impl Iterator<Item = String> {
    let events = offer.sdp.values('a').filter_map(|attribute| {
        let (format, encoding) = attribute.strip_prefix("rtpmap:")?.split_once(' ')?;
        encoding.to_ascii_lowercase().starts_with("telephone-event/").then(|| format.to_owned())
    });
    let kept: Vec<String> = offer.formats.iter().map(u8::to_string).chain(events).collect();
    offer.sdp.lines().filter_map(move |line| {
        if line.starts_with("m=") && offer.is_fax() {
            return Some(format!("m=image {port} udptl t38"));
        }
        if line.starts_with("m=") {
            return Some(format!("m=audio {port} RTP/AVP {}", kept.join(" ")));
        }
        let about = line.strip_prefix("a=rtpmap:").or(line.strip_prefix("a=fmtp:"));
        let format = about.and_then(|rest| rest.split(' ').next());
        format.is_none_or(|format| kept.iter().any(|it| it == format)).then(|| line.to_string())
    })
}

fn remote_session(offer: Offer) -> Checked<Box<Session>> {
    let Some(address) = offer.sdp.media_address() else {
        return refuse(ErrorCode::INVALID_SDP, "Remote needs an address and a port");
    };
    let text = narrow(&offer, address.port()).collect::<Vec<_>>().join("\n");
    session(&text, SocketAddr::new(address.ip().to_canonical(), address.port()), offer.formats)
}

fn session(text: &str, address: SocketAddr, formats: Vec<u8>) -> Checked<Box<Session>> {
    let sdp = text.parse().or_else(|_| refuse(ErrorCode::INVALID_SDP, "every line is of the form x=..."))?;
    Ok(Box::new(Session { sdp, address, formats }))
}
