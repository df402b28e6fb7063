//! The actions of a transaction, written in the compact form straight from their parts. The controller sends most
//! commands this way, so that none is built on the heap only to be encoded and dropped.

use std::ops::Deref;

use super::layout::Writer;
use crate::message::{
    Audit, ContextId, DigitMapDescriptor, Mode, Parameter, RequestId, RequestedEvent, Signal, SignalRequest,
    TerminationId, Verb, Version,
};
use crate::sdp::Sdp;
use crate::text::Style;
use crate::text::token::Token;

/// Actions that are being written.
#[derive(Debug, Default)]
pub struct Draft {
    text: Vec<u8>,
    /// The context of the last action, whose brace is still open.
    context: Option<ContextId>,
}

/// Stream 1 of a Media descriptor.
#[derive(Clone, Copy, Debug)]
pub struct StreamParts<'a> {
    /// `Mode`
    pub mode: Mode,
    /// `ReservedValue = ON`
    pub reserves_values: bool,
    /// `tdmc/ec`
    pub echo_cancellation: Option<bool>,
    /// `MGCInfo/db`
    pub block: Option<&'a [u8]>,
    /// Other properties of LocalControl.
    pub more: &'a [Parameter],
    /// `Local`
    pub local: Option<&'a Sdp>,
    /// `Remote`
    pub remote: Option<&'a Sdp>,
}

impl From<Mode> for StreamParts<'_> {
    fn from(mode: Mode) -> Self {
        Self {
            mode,
            reserves_values: false,
            echo_cancellation: None,
            block: None,
            more: &[],
            local: None,
            remote: None,
        }
    }
}

/// The descriptors of one command.
#[expect(missing_debug_implementations, reason = "it only borrows a draft")]
pub struct Descriptors<'a, 'b>(&'a mut Writer<'b, false>);

impl Draft {
    /// Whether there is no command yet.
    pub fn is_empty(&self) -> bool {
        self.context.is_none()
    }

    /// The bytes so far.
    pub fn len(&self) -> usize {
        self.text.len()
    }

    /// The context of the last command.
    pub fn context(&self) -> Option<ContextId> {
        self.context
    }

    /// Appends a command, in a new action if its context is another than the last.
    #[inline]
    pub fn command<T>(
        &mut self,
        context: ContextId,
        verb: Verb,
        termination: &TerminationId,
        descriptors: impl FnOnce(&mut Descriptors<'_, '_>) -> T,
    ) -> T {
        self.open(context, verb, termination);
        let start = self.text.len();
        self.text.push(b'{');
        let result =
            descriptors(&mut Descriptors(&mut Writer::new(&mut self.text, Style::COMPACT, Version::V3)));
        if self.text.len() == start + 1 {
            self.text.truncate(start)
        } else {
            self.text.push(b'}')
        }
        result
    }

    /// Appends a command with no descriptor, or such a result.
    pub fn open(&mut self, context: ContextId, verb: Verb, termination: &TerminationId) {
        let writer = &mut Writer::<false>::new(&mut self.text, Style::COMPACT, Version::V3);
        match self.context.replace(context) {
            Some(last) if last == context => writer.byte(b','),
            last => {
                if last.is_some() {
                    writer.text("},");
                }
                writer.assign(Token::Context);
                writer.context_id(context);
                writer.byte(b'{');
            }
        }
        writer.keyword(verb);
        writer.byte(b'=');
        writer.termination_id(termination);
    }

    /// Gives the actions, and starts anew.
    pub fn finish(&mut self) -> Box<[u8]> {
        self.text.extend(self.context.take().map(|_| b'}'));
        let text = self.text.as_slice().into();
        self.text.clear();
        text
    }

    /// Appends a request, or a reply, whose actions came from [`finish`](Self::finish).
    pub fn write_transaction(is_request: bool, id: u32, actions: &[u8], buffer: &mut Vec<u8>) {
        let writer = &mut Writer::<false>::new(buffer, Style::COMPACT, Version::V3);
        writer.separate();
        writer.text(if is_request { "T=" } else { "P=" });
        writer.number(id);
        writer.byte(b'{');
        writer.out.extend_from_slice(actions);
        writer.byte(b'}');
    }
}

impl Descriptors<'_, '_> {
    /// `Media`, with properties of the TerminationState and a stream. With neither, nothing is written.
    pub fn media(&mut self, state: &[Parameter], stream: Option<StreamParts<'_>>) {
        if state.is_empty() && stream.is_none() {
            return;
        }
        self.0.flag(Token::Media, true);
        self.0.block(|writer| {
            if !state.is_empty() {
                writer.flag(Token::TerminationState, true);
                writer.line(|writer| writer.parameters(state));
            }
            if let Some(stream) = stream {
                writer.in_stream(Some(1), |writer| writer.stream_from(stream));
            }
        });
    }

    /// `Signals`: signals, each with whether it is kept active, and then one more signal or a list.
    pub fn signals(
        &mut self,
        signals: impl Iterator<Item = (impl Deref<Target = Signal>, bool)>,
        last: Option<&SignalRequest>,
        braces_if_empty: bool,
    ) {
        self.0.flag(Token::Signals, true);
        let start = self.0.out.len();
        self.0.block(|writer| {
            for (signal, keep_active) in signals {
                writer.next();
                writer.signal_with(&signal, keep_active);
            }
            writer.each(last.as_slice(), |writer, request| writer.signal_request(request));
        });
        if self.0.out.len() == start + 2 && !braces_if_empty {
            self.0.out.truncate(start);
        }
    }

    /// `DigitMap`
    pub fn digit_map(&mut self, map: &DigitMapDescriptor) {
        self.0.next();
        self.0.digit_map(map);
    }

    /// `Events`. What its event number n embeds gets the id plus n + 1.
    pub fn events(&mut self, id: RequestId, events: &[RequestedEvent]) {
        self.0.next();
        self.0.events_token(Some(id).filter(|_| !events.is_empty()));
        self.0.braces_if_any(false, |writer| {
            for (event, inner) in events.iter().zip(id.0 + 1..) {
                writer.next();
                writer.requested_event(event, Some(RequestId(inner)));
            }
        });
    }

    /// `Audit`
    pub fn audit(&mut self, audit: &Audit) {
        self.0.flag(Token::Audit, true);
        self.0.line(|writer| writer.each(&audit.items, Writer::audit_item));
    }
}

impl Writer<'_, false> {
    fn stream_from(&mut self, stream: StreamParts<'_>) {
        self.flag(Token::LocalControl, true);
        self.line(|writer| {
            writer.field(Token::Mode, Some(stream.mode), Self::keyword);
            writer.field(Token::ReservedValue, stream.reserves_values.then_some(true), Self::keyword);
            if let Some(is_on) = stream.echo_cancellation {
                writer.text(",tdmc/ec=");
                writer.keyword(is_on);
            }
            if let Some(block) = stream.block {
                writer.text(if block.is_empty() { ",MGCInfo/db=\"\"" } else { ",MGCInfo/db=" });
                let start = writer.out.len();
                writer.out.resize(start + 2 * block.len(), 0);
                for (pair, octet) in writer.out[start..].as_chunks_mut().0.iter_mut().zip(block) {
                    *pair = [octet >> 4, octet & 0xf]
                        .map(|nibble| nibble + if nibble < 10 { b'0' } else { b'A' - 10 });
                }
            }
            writer.parameters(stream.more);
        });
        self.sdp(Token::Local, stream.local);
        self.sdp(Token::Remote, stream.remote);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::decode_actions;

    /// The expected text follows the grammar of H.248.1 B.2, in its long tokens.
    #[test]
    fn a_draft_reads_as_the_commands_that_it_was_given() {
        let (mut draft, line) = (Draft::default(), TerminationId::from_static("aln/1"));
        let sdp: Sdp = "v=0\nm=audio $ RTP/AVP 0".parse().unwrap();
        let stream =
            StreamParts { reserves_values: true, block: Some(&[0xa, 0xff]), ..Mode::ReceiveOnly.into() };
        draft.open(ContextId(7), Verb::Subtract, &line);
        draft.command(ContextId(7), Verb::Add, &TerminationId::CHOOSE, |command| {
            command.media(&[], Some(StreamParts { local: Some(&sdp), ..stream }));
        });
        draft.command(ContextId::NULL, Verb::Modify, &line, |command| {
            command.signals(
                [(Box::new(Signal::new("cg/dt".parse().unwrap())), true)].into_iter(),
                None,
                false,
            );
            command.events(RequestId(9), &[RequestedEvent::new("al/on".parse().unwrap())]);
        });
        let expected = "Context = 7 { Subtract = aln/1, Add = $ { Media { Stream = 1 { LocalControl { Mode = ReceiveOnly,
            ReservedValue = ON, MGCInfo/db = 0AFF }, Local { v=0\nm=audio $ RTP/AVP 0 }}}}},
            Context = - { Modify = aln/1 { Signals { cg/dt { KeepActive } }, Events = 9 { al/on } } }";
        let written = String::from_utf8(draft.finish().into()).unwrap();
        assert_eq!(
            decode_actions(&written).unwrap(),
            decode_actions(&expected.replace("0 }}", "0\n}}")).unwrap()
        );
    }
}
