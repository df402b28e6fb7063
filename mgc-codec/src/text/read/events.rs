//! Events, EventBuffer, ObservedEvents and DigitMap descriptors.

use super::list::push;
use super::parser::{Parsed, Parser};
use super::scan::decimal;
use crate::digit_map::DigitMap;
use crate::limits::MAX_EMBED_DEPTH;
use crate::message::{
    DigitMapDescriptor, DigitMapValue, Embed, EventSpec, Events, ItemName, NotifyBehaviour, ObservedEvent,
    ObservedEvents, Parameter, RequestId, RequestedEvent, Timestamp, Version, is_safe_char,
};
use crate::text::token::Token;

pub(super) const EVENT: &str = "an event, as package/name";

impl<const STRICT: bool> Parser<'_, STRICT> {
    pub(super) fn events(&mut self) -> Parsed<Events> {
        let mut events = Events::default();
        if self.eat(b'=') {
            events.request_id = Some(self.request_id()?);
        }
        let has_list = self.peek() == b'{';
        self.require(|| has_list == events.request_id.is_some(), "Events alone, or with an id and a list")?;
        if has_list {
            self.braced(|parser| parser.requested_event(&mut events.events))?;
        }
        if events.events.is_empty() {
            events.request_id = None;
        }
        Ok(events)
    }

    #[inline(always)]
    pub(super) fn request_id(&mut self) -> Parsed<RequestId> {
        if self.eat(b'*') { Ok(RequestId::ALL) } else { self.number("a request id").map(RequestId) }
    }

    #[inline(always)]
    fn requested_event(&mut self, events: &mut Vec<RequestedEvent>) -> Parsed<()> {
        self.pass_word();
        self.check_item_name(EVENT)?;
        let event = push(events, || RequestedEvent::new(ItemName(self.checked_name())));
        let start = self.word_start;
        self.maybe_braced(|parser| parser.event_parameter(event))?;
        self.word_start = start;
        let plays = || event.embed.as_ref().is_some_and(|embed| embed.signals.is_some());
        self.require(|| !(event.keep_active && plays()), "KeepActive or embedded signals, not both")
    }

    fn event_parameter(&mut self, event: &mut RequestedEvent) -> Parsed<()> {
        let (token, word_end) = (self.token(), self.position);
        let assigned = self.value_follows();
        match token {
            Some(Token::KeepActive) if !assigned => {
                self.once(event.keep_active)?;
                event.keep_active = true;
            }
            Some(Token::DigitMap) => {
                self.once(event.digit_map.is_some())?;
                let map = self.digit_map()?;
                self.require(|| map.name.is_none() || map.value.is_none(), "a name or a value, not both")?;
                event.digit_map = Some(Box::new(map));
            }
            Some(Token::Embed) if !assigned => {
                self.once(event.embed.is_some())?;
                event.embed = Some(self.embed()?);
            }
            Some(token @ (Token::ImmediateNotify | Token::NeverNotify | Token::RegulatedNotify))
                if !assigned =>
            {
                self.since(Version::V3)?;
                self.once(event.notify.is_some())?;
                event.notify = Some(match token {
                    Token::ImmediateNotify => NotifyBehaviour::Immediate,
                    Token::NeverNotify => NotifyBehaviour::Never,
                    _ => NotifyBehaviour::Regulated(self.regulated_embed()?),
                });
            }
            Some(Token::ResetEvents) if !assigned => {
                self.since(Version::V3)?;
                self.once(event.reset_events)?;
                event.reset_events = true;
            }
            _ => {
                self.position = word_end;
                self.stream_or_parameter(token, &mut event.stream, &mut event.parameters)?;
            }
        }
        Ok(())
    }

    fn regulated_embed(&mut self) -> Parsed<Option<Box<Embed>>> {
        if !self.eat(b'{') {
            return Ok(None);
        }
        if self.token() != Some(Token::Embed) {
            return self.reject("Embed");
        }
        let embed = self.embed()?;
        self.expect(b'}')?;
        Ok(Some(embed))
    }

    fn embed(&mut self) -> Parsed<Box<Embed>> {
        if self.embed_depth == MAX_EMBED_DEPTH {
            return self.reject("at most 8 levels of Embed");
        }
        self.embed_depth += 1;
        let mut embed = Box::<Embed>::default();
        self.braced(|parser| {
            match parser.token() {
                Some(Token::Signals) => {
                    parser.require(|| *embed == Embed::default(), "Signals once, and before Events")?;
                    embed.signals = Some(parser.signals()?);
                }
                Some(Token::Events) => {
                    let outermost = parser.embed_depth == 1;
                    parser.require(|| outermost, "only Signals within embedded events")?;
                    parser.once(embed.events.is_some())?;
                    embed.events = Some(parser.events()?);
                }
                _ => return parser.reject("Signals or Events"),
            }
            Ok(())
        })?;
        self.embed_depth -= 1;
        Ok(embed)
    }

    /// After the first word of `Stream = 1`, or of a package's parameter.
    #[inline]
    pub(super) fn stream_or_parameter(
        &mut self,
        token: Option<Token>,
        stream: &mut Option<u16>,
        parameters: &mut Vec<Parameter>,
    ) -> Parsed<()> {
        if token == Some(Token::Stream)
            && let Some(id) = self.try_assigned(decimal)
        {
            return self.once(stream.replace(id).is_some());
        }
        self.other_parameter(parameters)
    }

    #[inline(always)]
    fn plain_parameters(&mut self, stream: &mut Option<u16>, parameters: &mut Vec<Parameter>) -> Parsed<()> {
        self.maybe_braced(|parser| {
            let token = parser.token();
            parser.stream_or_parameter(token, stream, parameters)
        })
    }

    pub(super) fn event_buffer(&mut self) -> Parsed<Vec<EventSpec>> {
        let mut events = Vec::new();
        self.maybe_braced(|parser| {
            let mut event = EventSpec::new(parser.item_name(EVENT)?);
            parser.plain_parameters(&mut event.stream, &mut event.parameters)?;
            events.push(event);
            Ok(())
        })?;
        Ok(events)
    }

    #[inline(always)]
    pub(super) fn observed_events(&mut self) -> Parsed<ObservedEvents> {
        self.expect(b'=')?;
        let request_id = self.request_id()?;
        let mut events = Vec::new();
        self.braced(|parser| {
            let timestamp = parser.timestamp();
            if timestamp.is_some() {
                parser.expect(b':')?;
            }
            parser.pass_word();
            parser.check_item_name(EVENT)?;
            let event = push(&mut events, || ObservedEvent::new(ItemName(parser.checked_name())));
            event.timestamp = timestamp;
            parser.plain_parameters(&mut event.stream, &mut event.parameters)
        })?;
        Ok(ObservedEvents { request_id, events })
    }

    /// Reads a timestamp if one is next.
    #[inline(always)]
    pub(super) fn timestamp(&mut self) -> Option<Timestamp> {
        if !self.peek().is_ascii_digit() {
            return None;
        }
        self.word_start = self.position;
        let (8, date) = self.input.digits(self.position) else { return None };
        let (8, time) = self.input.digits(self.position + 9) else { return None };
        if self.input.byte(self.position + 8) | 0x20 != b't'
            || is_safe_char(self.input.byte(self.position + 17))
        {
            return None;
        }
        let timestamp = Timestamp::from_digits(date, time)?;
        self.position += 17;
        Some(timestamp)
    }

    pub(super) fn digit_map(&mut self) -> Parsed<DigitMapDescriptor> {
        // Some editions of the grammar have no `=` before a map that has no name.
        if STRICT || self.peek() != b'{' {
            self.expect(b'=')?;
        }
        let name = if self.peek() == b'{' { None } else { Some(self.name("the name of a digit map")?) };
        let mut value = None;
        if self.eat(b'{') {
            if STRICT || name.is_none() || self.peek() != b'}' {
                value = Some(self.digit_map_value()?);
            }
            self.expect(b'}')?;
        }
        Ok(DigitMapDescriptor { name, value })
    }

    fn digit_map_value(&mut self) -> Parsed<DigitMapValue> {
        let mut timers = [None; 4];
        let mut body = String::new();
        let mut body_start = self.position;
        loop {
            let run = self.run(DigitMapValue::is_body_char);
            let timer = |letter: &u8| b"TSLZ".iter().position(|name| name.eq_ignore_ascii_case(letter));
            match run {
                [] => break,
                [letter] if body.is_empty() && self.peek() == b':' => {
                    let Some(index) = timer(letter) else { return self.reject("T, S, L or Z") };
                    self.since(if index == 3 { Version::V2 } else { Version::V1 })?;
                    self.require(
                        || timers[index..].iter().all(Option::is_none),
                        "timers in the order T, S, L, Z",
                    )?;
                    self.expect_unspaced(b':')?;
                    let time = self.number("a time from 0 to 99")?;
                    self.require(|| time <= 99, "a time from 0 to 99")?;
                    timers[index] = Some(time);
                    self.expect(b',')?;
                }
                [first, ..] => {
                    let is_mark = |byte: &u8| b"()[]|".contains(byte);
                    match body.as_bytes().last() {
                        Some(last) => {
                            self.require(|| is_mark(last) || is_mark(first), "no blank within a pattern")?
                        }
                        None => body_start = self.word_start,
                    }
                    body.push_str(&self.slice(self.word_start, self.word_start + run.len()));
                }
            }
        }
        if body.is_empty() {
            return self.fail("a digit map");
        }
        self.word_start = body_start;
        self.require(|| DigitMap::is_strictly_valid(&body), "a valid digit map")?;
        let mut value = DigitMapValue::from_checked(body);
        [value.start_timer, value.short_timer, value.long_timer, value.duration_timer] = timers;
        Ok(value)
    }
}
