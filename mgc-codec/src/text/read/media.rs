//! The Media descriptor.

use super::list::{push, start_list};
use super::parser::{Parsed, Parser};
use crate::message::{BufferControl, LocalControl, Media, Stream, TerminationState, Version};
use crate::sdp::Sdp;
use crate::text::token::Token;

impl<const STRICT: bool> Parser<'_, STRICT> {
    pub(super) fn media(&mut self) -> Parsed<Media> {
        let mut media = Media::default();
        self.braced(|parser| match parser.token() {
            Some(Token::TerminationState) => {
                parser.once(media.state.is_some())?;
                let state = media.state.get_or_insert_default();
                parser.braced(|parser| parser.termination_state_item(state))
            }
            Some(Token::Stream) => {
                parser.require(|| media.streams.iter().all(|stream| stream.id.is_some()), NO_MIXING)?;
                let id = parser.stream_id()?;
                start_list(&mut media.streams, 1);
                let stream = push(&mut media.streams, || Stream::new(id));
                parser.braced(|parser| {
                    let token = parser.token();
                    parser.stream_item(token, stream)
                })
            }
            token => {
                parser.require(|| media.streams.iter().all(|stream| stream.id.is_none()), NO_MIXING)?;
                let index =
                    media.streams.iter().position(|stream| stream.id.is_none()).unwrap_or_else(|| {
                        start_list(&mut media.streams, 1);
                        push(&mut media.streams, Stream::default);
                        media.streams.len() - 1
                    });
                parser.stream_item(token, &mut media.streams[index])
            }
        })?;
        Ok(media)
    }

    /// `= StreamID`
    pub(super) fn stream_id(&mut self) -> Parsed<u16> {
        self.assigned_number("a stream id from 0 to 65535")
    }

    fn termination_state_item(&mut self, state: &mut TerminationState) -> Parsed<()> {
        match self.token() {
            Some(Token::ServiceStates) => {
                self.once(state.service_state.is_some())?;
                state.service_state = Some(self.assigned_keyword()?);
            }
            Some(Token::Buffer) => {
                self.once(state.buffer.is_some())?;
                self.expect(b'=')?;
                state.buffer = Some(match self.token() {
                    Some(Token::Off) => BufferControl::Off,
                    Some(Token::LockStep) => BufferControl::LockStep,
                    _ => return self.reject("OFF or LockStep"),
                });
            }
            _ => {
                self.property_just_read(&mut state.properties)?;
            }
        }
        Ok(())
    }

    fn stream_item(&mut self, token: Option<Token>, stream: &mut Stream) -> Parsed<()> {
        match token {
            Some(Token::LocalControl) => {
                self.once(stream.control.is_some())?;
                let control = stream.control.get_or_insert_default();
                self.braced(|parser| parser.local_control_item(control))?;
            }
            Some(Token::Local) => {
                self.once(stream.local.is_some())?;
                stream.local = Some(self.sdp()?);
            }
            Some(Token::Remote) => {
                self.once(stream.remote.is_some())?;
                stream.remote = Some(self.sdp()?);
            }
            Some(Token::Statistics) => {
                self.since(Version::V3)?;
                self.once(stream.statistics.is_some())?;
                stream.statistics = Some(self.statistics()?);
            }
            _ => return self.reject("Stream, LocalControl, Local, Remote or TerminationState"),
        }
        Ok(())
    }

    fn local_control_item(&mut self, control: &mut LocalControl) -> Parsed<()> {
        match self.token() {
            Some(Token::Mode) => {
                self.once(control.mode.is_some())?;
                control.mode = Some(self.assigned_keyword()?);
            }
            Some(Token::ReservedValue) => {
                self.once(control.reserve_value.is_some())?;
                control.reserve_value = Some(self.assigned_keyword()?);
            }
            Some(Token::ReservedGroup) => {
                self.once(control.reserve_group.is_some())?;
                control.reserve_group = Some(self.assigned_keyword()?);
            }
            _ => {
                self.property_just_read(&mut control.properties)?;
            }
        }
        Ok(())
    }

    /// `LBRKT octetString RBRKT`, in which `\}` stands for a brace.
    pub(super) fn sdp(&mut self) -> Parsed<Sdp> {
        self.expect(b'{')?;
        // SDP drops a form feed as indentation, so a comment after one must go here as well.
        while self.eat(b'\x0c') {}
        self.word_start = self.position;
        let rest = &self.bytes[self.position..];
        let mut unescaped = Vec::new();
        let mut start = 0;
        for brace in memchr::memchr_iter(b'}', rest) {
            if let Some(before_escape) = rest[start..brace].strip_suffix(b"\\") {
                unescaped.extend_from_slice(before_escape);
                start = brace;
                continue;
            }
            let end =
                rest[..brace].iter().rposition(|byte| !b" \t".contains(byte)).map_or(0, |last| last + 1);
            let sdp = if start == 0 && unescaped.is_empty() {
                Sdp::from_wire(&rest[..end])
            } else {
                unescaped.extend_from_slice(&rest[start..end]);
                Sdp::from_wire(&unescaped)
            };
            self.position += brace + 1;
            self.require(|| sdp.is_well_formed(), "SDP lines of the form x=...")?;
            return Ok(sdp);
        }
        self.position = self.bytes.len();
        self.fail("`}` after the SDP")
    }
}

const NO_MIXING: &str = "either Stream descriptors or their parts, not both";
