//! The Signals descriptor.

use super::list::{append, push};
use super::parser::{Parsed, Parser, Side};
use super::scan::decimal;
use crate::message::{Completion, ItemName, RequestId, Signal, SignalList, SignalRequest, Signals, Version};
use crate::text::token::{Keyword, Token};

pub(super) const LIST_ID: &str = "a signal list id from 0 to 65535";
const SIGNAL: &str = "a signal, as package/name";

fn keyword<K: Keyword>(word: &[u8]) -> Option<K> {
    K::from_token(Token::find(word)?)
}

impl<const STRICT: bool> Parser<'_, STRICT> {
    pub(super) fn signals(&mut self) -> Parsed<Signals> {
        let mut signals = Signals::default();
        if self.peek() == b'{' {
            self.braced_unless_empty(true, |parser| {
                if parser.token() == Some(Token::SignalList) {
                    let id = parser.assigned_number(LIST_ID)?;
                    let list = SignalList { id, signals: parser.braced_list(Self::signal)? };
                    append(&mut signals.requests, SignalRequest::List(list));
                    return Ok(());
                }
                parser.check_item_name(SIGNAL)?;
                let new = || SignalRequest::Signal(Signal::new(ItemName(parser.checked_name())));
                let SignalRequest::Signal(signal) = push(&mut signals.requests, new) else { return Ok(()) };
                parser.signal_body(signal)
            })?;
        }
        Ok(signals)
    }

    pub(super) fn signal(&mut self) -> Parsed<Signal> {
        let mut signal = Signal::new(self.item_name(SIGNAL)?);
        self.signal_body(&mut signal).map(|()| signal)
    }

    #[inline(always)]
    fn signal_body(&mut self, signal: &mut Signal) -> Parsed<()> {
        // H.248.1 7.1.11 forbids playing a wildcard, but the answer to an audit may hold one.
        let is_reply = self.side == Side::Reply;
        self.require(|| is_reply || signal.name.item() != "*", "a signal's name, and no wildcard")?;
        self.maybe_braced(|parser| parser.signal_parameter(signal))
    }

    fn signal_parameter(&mut self, signal: &mut Signal) -> Parsed<()> {
        let (token, word_end) = (self.token(), self.position);
        // `None` leaves the word to be a package's parameter that happens to spell a keyword.
        let repeated = match token {
            Some(Token::KeepActive) if !self.value_follows() => {
                Some(std::mem::replace(&mut signal.keep_active, true))
            }
            Some(Token::SignalType) => {
                self.try_assigned(keyword).map(|it| signal.signal_type.replace(it).is_some())
            }
            Some(Token::Duration) => {
                self.try_assigned(decimal).map(|it| signal.duration.replace(it).is_some())
            }
            Some(Token::NotifyCompletion) => self.notify_completion(&mut signal.notify_completion)?,
            Some(Token::Direction) => {
                self.try_assigned(keyword).map(|it| signal.direction.replace(it).is_some())
            }
            Some(Token::RequestId) => {
                let id = |word: &[u8]| {
                    if word == b"*" { Some(RequestId::ALL) } else { decimal(word).map(RequestId) }
                };
                self.try_assigned(id).map(|it| signal.request_id.replace(it).is_some())
            }
            Some(Token::Intersignal) => {
                self.try_assigned(decimal).map(|it| signal.intersignal_delay.replace(it).is_some())
            }
            _ => None,
        };
        let Some(repeated) = repeated else {
            self.position = word_end;
            return self.stream_or_parameter(token, &mut signal.stream, &mut signal.parameters);
        };
        if matches!(token, Some(Token::Direction | Token::RequestId | Token::Intersignal)) {
            self.since(Version::V3)?;
        }
        self.once(repeated)
    }

    /// Reads `= {reasons}` if that follows, and tells whether there were reasons already.
    fn notify_completion(&mut self, reasons: &mut Vec<Completion>) -> Parsed<Option<bool>> {
        let (repeated, start) = (!reasons.is_empty(), self.position);
        if self.eat(b'=') && self.peek() == b'{' {
            *reasons = self.braced_list(|parser| {
                let reason = parser.keyword()?;
                parser.since(if reason == Completion::Iteration { Version::V3 } else { Version::V1 })?;
                Ok(reason)
            })?;
            return Ok(Some(repeated));
        }
        self.position = start;
        let lone = if STRICT { None } else { self.try_assigned(keyword) };
        Ok(lone.map(|reason| *reasons = vec![reason]).map(|()| repeated))
    }
}
