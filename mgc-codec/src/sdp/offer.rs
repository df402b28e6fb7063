//! Between the offers and answers of RFC 3264 and a gateway's descriptors. A gateway has one stream in a
//! descriptor, and takes its direction from the Mode and not from the SDP (H.248.1 7.1.7, 7.1.8).

use super::stream::{self, Format, Stream, fields, lines, streams};
use super::{Sdp, has_triple};
use crate::message::Mode;

const DIRECTIONS: [(&str, Mode); 4] = [
    ("a=sendrecv", Mode::SendReceive),
    ("a=sendonly", Mode::SendOnly),
    ("a=recvonly", Mode::ReceiveOnly),
    ("a=inactive", Mode::Inactive),
];

fn direction_in(line: &[u8]) -> Option<Mode> {
    let line = line.starts_with(b"a=").then(|| line.trim_ascii_end())?;
    DIRECTIONS.iter().find(|(text, _)| line == text.as_bytes()).map(|(_, mode)| *mode)
}

impl Sdp {
    /// Which way the party that wrote this wants audio to go: its `a=sendonly`, `a=recvonly` or `a=inactive`,
    /// and otherwise both ways.
    pub fn direction(&self) -> Mode {
        if !self.has_direction() {
            return Mode::SendReceive;
        }
        let mut own =
            self.stream().into_iter().flat_map(|stream| lines(stream.attributes).chain(lines(stream.head)));
        own.find_map(direction_in).unwrap_or(Mode::SendReceive)
    }

    /// The same description of one stream, with this direction in place of any that it had. Both ways is the
    /// default of SDP and gets no line, and neither does a loopback.
    ///
    /// ```
    /// # use mgc_codec::{message::Mode, sdp::Sdp};
    /// let sdp: Sdp = "v=0\nc=IN IP4 192.0.2.1\nm=audio 4000 RTP/AVP 0\n".parse()?;
    /// assert!(sdp.with_direction(Mode::SendOnly).to_string().ends_with("a=sendonly\r\n"));
    /// # Ok::<(), mgc_codec::message::InvalidText>(())
    /// ```
    #[must_use]
    pub fn with_direction(mut self, direction: Mode) -> Self {
        if self.has_direction() {
            self.0 =
                self.raw_lines().filter(|line| direction_in(line).is_none()).collect::<Vec<_>>().concat();
        }
        if let Some((line, _)) = DIRECTIONS[1..].iter().find(|(_, mode)| *mode == direction) {
            self.0.extend([line.as_bytes(), b"\r\n"].concat());
        }
        self
    }

    fn has_direction(&self) -> bool {
        let may_start_one =
            |[equals, first, second]: [u8; 3]| (equals == b'=') & ((first == b'i') | (second == b'e'));
        has_triple(&self.0, may_start_one) && self.raw_lines().any(|line| direction_in(line).is_some())
    }

    /// What the other party does if this one has its way.
    #[doc(hidden)]
    pub fn opposite_direction(&self) -> Mode {
        match self.direction() {
            Mode::SendOnly => Mode::ReceiveOnly,
            Mode::ReceiveOnly => Mode::SendOnly,
            same => same,
        }
    }

    /// The stream that a call uses: the first audio that is not disabled, or else the first of any kind.
    #[doc(hidden)]
    pub fn stream(&self) -> Option<Stream<'_>> {
        stream::chosen(&self.0)
    }

    /// That stream alone, and with no direction; `None` if there is none. Alternatives that follow a session of only
    /// that stream are kept.
    #[doc(hidden)]
    pub fn into_one_stream(self) -> Option<Self> {
        let Stream { head, media, attributes, session } = self.stream()?;
        let length = head.len() + media.len() + attributes.len();
        let is_alone = length == self.0.len() || session == 0 && self.0[length..].starts_with(b"v=");
        let one = if is_alone { self } else { Self([head, media, attributes].concat()) };
        Some(one.with_direction(Mode::SendReceive))
    }

    /// A stream with only these of its formats.
    #[doc(hidden)]
    pub fn narrowed(stream: Stream<'_>, formats: &[Format<'_>]) -> Self {
        let mut text = Vec::new();
        stream.write(formats, false, &mut text);
        Self(text)
    }

    /// A Local descriptor that asks for these formats of a stream, with `$` for the address and the port.
    #[doc(hidden)]
    pub fn local_request(stream: Stream<'_>, formats: &[Format<'_>]) -> Self {
        let mut text = Vec::with_capacity(32 + stream.media.len() + stream.attributes.len());
        stream.write(formats, true, &mut text);
        Self(text)
    }

    /// This Local descriptor as the answer to an offer, whose other streams are turned down in their places
    /// (RFC 3264 6).
    #[doc(hidden)]
    pub fn answering(self, offer: &Self) -> Self {
        self.with_direction(offer.opposite_direction()).among_streams_of(offer)
    }

    /// This description as the one that follows `previous` in a dialog (RFC 3264 8). It gets the origin of that, with
    /// the next version if anything has changed, and the streams that were turned down keep their places.
    ///
    /// ```
    /// # use mgc_codec::{message::Mode, sdp::Sdp};
    /// let sent: Sdp = "v=0\no=- 7 1 IN IP4 192.0.2.1\nm=audio 4000 RTP/AVP 0".parse()?;
    /// let hold = sent.clone().with_direction(Mode::SendOnly).following(&sent);
    /// assert_eq!(hold.values('o').next(), Some("- 7 2 IN IP4 192.0.2.1"));
    /// # Ok::<(), mgc_codec::message::InvalidText>(())
    /// ```
    #[must_use]
    pub fn following(self, previous: &Self) -> Self {
        let next = if self.values('m').nth(1).is_none() { self.among_streams_of(previous) } else { self };
        let mut origin: Vec<&str> =
            previous.values('o').take(1).flat_map(str::split_ascii_whitespace).collect();
        let Some(version) = origin.get(2).and_then(|it| it.parse::<u128>().ok()) else { return next };
        let is_content = |line: &&[u8]| !line.starts_with(b"o=");
        if next.raw_lines().filter(is_content).eq(previous.raw_lines().filter(is_content)) {
            return previous.clone();
        }
        let version = version.saturating_add(1).to_string();
        origin[2] = &version;
        let origin = format!("o={}\r\n", origin.join(" "));
        let mut lines: Vec<_> = next.raw_lines().filter(is_content).collect();
        lines.insert(usize::from(next.0.starts_with(b"v=")), origin.as_bytes());
        Self(lines.concat())
    }

    /// Its one stream in the place of the one that a call uses in `other`, and the rest of those with port 0.
    fn among_streams_of(self, other: &Self) -> Self {
        if other.values('m').nth(1).is_none() {
            return self;
        }
        let (Some(own), used) = (streams(&self.0).next(), other.stream()) else { return self };
        let offered = || streams(&other.0).filter(|it| it.session == used.map_or(0, |used| used.session));
        if offered().nth(1).is_none() {
            return self;
        }
        let mut answer = own.head.to_vec();
        for (index, stream) in offered().enumerate() {
            if used.map_or(index == 0, |used| std::ptr::eq(used.media, stream.media)) {
                answer.extend([own.media, own.attributes].concat());
            } else {
                let refused = fields(stream.media)
                    .enumerate()
                    .map(|(place, field)| if place == 1 { b"0" } else { field });
                answer.extend(refused.collect::<Vec<_>>().join(&b' ').into_iter().chain(*b"\r\n"));
            }
        }
        Self(answer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sdp(text: &str) -> Sdp {
        text.parse().unwrap()
    }

    /// RFC 4566 6: an attribute of the stream overrides that of the session.
    #[test]
    fn the_direction_is_that_of_the_audio_stream_or_else_of_the_session() {
        for (text, direction) in [
            ("v=0\nm=audio 1 RTP/AVP 0", Mode::SendReceive),
            ("v=0\na=inactive\nm=audio 1 RTP/AVP 0", Mode::Inactive),
            ("v=0\na=inactive\nm=audio 1 RTP/AVP 0\na=sendonly", Mode::SendOnly),
            ("v=0\nm=video 1 RTP/AVP 31\na=recvonly\nm=audio 1 RTP/AVP 0", Mode::SendReceive),
        ] {
            assert_eq!(sdp(text).direction(), direction, "{text}");
        }
    }

    /// RFC 3264 6: an answer has as many streams as its offer, in the same order, and port 0 turns one down.
    #[test]
    fn the_gateway_gets_the_audio_alone_and_the_answer_turns_the_rest_down() {
        let offer = sdp("v=0\nc=IN IP4 192.0.2.1\nm=video 5000 RTP/AVP 31 32\na=rtpmap:31 H261/90000\n\
            m=audio 0 RTP/AVP 8\nm=audio 4000 RTP/AVP 0\na=sendonly");
        assert_eq!(
            offer.clone().into_one_stream(),
            Some(sdp("v=0\nc=IN IP4 192.0.2.1\nm=audio 4000 RTP/AVP 0"))
        );
        let answer = sdp("v=0\nc=IN IP4 192.0.2.2\nm=video 0 RTP/AVP 31 32\nm=audio 0 RTP/AVP 8\n\
            m=audio 6000 RTP/AVP 0\na=recvonly");
        assert_eq!(sdp("v=0\nc=IN IP4 192.0.2.2\nm=audio 6000 RTP/AVP 0").answering(&offer), answer);
    }

    /// RFC 3264 8: the origin stays, its version counts the changes, and no stream is removed.
    #[test]
    fn a_later_description_keeps_the_origin_and_the_streams_of_the_one_before() {
        let sent = sdp("v=0\no=a 5 9 IN IP4 192.0.2.2\nm=video 0 RTP/AVP 31\nm=audio 6000 RTP/AVP 0");
        let held =
            sdp("v=0\no=a 5 10 IN IP4 192.0.2.2\nm=video 0 RTP/AVP 31\nm=audio 6000 RTP/AVP 0\na=sendonly");
        for local in ["v=0\no=- 1 1 IN IP4 192.0.2.2\nm=audio 6000 RTP/AVP 0", "v=0\nm=audio 6000 RTP/AVP 0"]
        {
            assert_eq!(sdp(local).following(&sent), sent);
            assert_eq!(sdp(local).with_direction(Mode::SendOnly).following(&sent), held);
            assert_eq!(sdp(local).following(&Sdp::default()), sdp(local));
        }
    }

    #[test]
    fn an_answer_is_requested_in_the_formats_of_the_offer() {
        let offer = sdp("v=0\no=- 1 1 IN IP4 192.0.2.1\nc=IN IP4 192.0.2.1\nm=audio 4000 RTP/AVP 8 101\n\
             a=rtpmap:101 telephone-event/8000\na=rtcp:4001");
        let request = sdp("v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8 101\na=rtpmap:101 telephone-event/8000");
        let stream = offer.stream().unwrap();
        assert_eq!(Sdp::local_request(stream, &stream.formats().collect::<Vec<_>>()), request);
    }

    /// H.248.1 7.1.8: each session is an alternative, and the audio need not be the first.
    #[test]
    fn the_audio_is_found_in_any_session() {
        let local =
            sdp("v=0\nc=IN IP4 192.0.2.1\nm=image 5 udptl t38\nv=0\nc=IN IP4 192.0.2.2\nm=audio 4 RTP/AVP 0");
        assert_eq!(local.into_one_stream(), Some(sdp("v=0\nc=IN IP4 192.0.2.2\nm=audio 4 RTP/AVP 0")));
    }

    /// RFC 3264 6.1: a dynamic type is the same codec under any number, and DTMF events alone carry no speech.
    #[test]
    fn two_streams_agree_if_they_share_a_codec() {
        let offer =
            sdp("m=audio 4 RTP/AVP 0 96 101\na=rtpmap:96 AMR/8000\na=rtpmap:101 telephone-event/8000");
        for (answer, agrees) in [
            ("m=audio 6 RTP/AVP 8 0", true),
            ("m=audio 6 RTP/AVP 97\na=rtpmap:97 amr/8000", true),
            ("m=audio 6 RTP/AVP 96\na=rtpmap:96 iLBC/8000", false),
            ("m=audio 6 RTP/AVP 8 101\na=rtpmap:101 telephone-event/8000", false),
        ] {
            assert_eq!(
                offer.stream().unwrap().agrees_with(sdp(answer).stream().unwrap()),
                agrees,
                "{answer}"
            );
        }
    }
}
