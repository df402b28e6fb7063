//! Events, signals and digit maps.

use super::Writer;
use crate::message::{
    DigitMapDescriptor, Embed, EventSpec, Events, NotifyBehaviour, ObservedEvents, Parameter, RequestId,
    RequestedEvent, Signal, SignalRequest, Signals,
};
use crate::text::token::Token;

impl<const PRETTY: bool> Writer<'_, PRETTY> {
    pub(super) fn request_id(&mut self, id: RequestId) {
        if id == RequestId::ALL { self.byte(b'*') } else { self.number(id.0) }
    }

    /// `Events`, or `Events = id`.
    pub(super) fn events_token(&mut self, request_id: Option<RequestId>) {
        self.token(Token::Events);
        if let Some(id) = request_id {
            self.relation(b'=');
            self.request_id(id);
        }
    }

    pub(super) fn events(&mut self, events: &Events) {
        self.events_under(events.request_id, &events.events);
    }

    fn events_under(&mut self, id: Option<RequestId>, events: &[RequestedEvent]) {
        // The grammar has no id without a list, and no empty list.
        self.events_token(id.filter(|_| !events.is_empty()));
        self.braces_if_any(false, |writer| {
            writer.each(events, |writer, event| writer.requested_event(event, None))
        });
    }

    /// `inner` is the id of embedded events that have none of their own.
    pub(super) fn requested_event(&mut self, event: &RequestedEvent, inner: Option<RequestId>) {
        self.text(event.name.as_str());
        let embeds =
            event.embed.is_some() || matches!(event.notify, Some(NotifyBehaviour::Regulated(Some(_))));
        self.braces_if_any(!embeds, |writer| {
            writer.field(Token::Stream, event.stream, Self::number);
            writer.parameters(&event.parameters);
            writer.flag(Token::KeepActive, event.keep_active);
            writer.each(event.digit_map.as_slice(), |writer, map| writer.digit_map(map));
            writer.each(event.embed.as_slice(), |writer, embed| writer.embed(embed, inner));
            writer.each(event.notify.as_slice(), |writer, notify| match notify {
                NotifyBehaviour::Immediate => writer.token(Token::ImmediateNotify),
                NotifyBehaviour::Never => writer.token(Token::NeverNotify),
                NotifyBehaviour::Regulated(embed) => {
                    writer.token(Token::RegulatedNotify);
                    writer.braces_if_any(false, |writer| {
                        writer.each(embed.as_slice(), |writer, it| writer.embed(it, None))
                    });
                }
            });
            writer.flag(Token::ResetEvents, event.reset_events);
        });
    }

    fn embed(&mut self, embed: &Embed, id: Option<RequestId>) {
        self.token(Token::Embed);
        self.block(|writer| {
            writer.each(embed.signals.as_slice(), Self::signals);
            writer.each(embed.events.as_slice(), |writer, it| {
                writer.events_under(it.request_id.or(id), &it.events)
            });
        });
    }

    #[inline]
    fn plain_parameters(&mut self, stream: Option<u16>, parameters: &[Parameter]) {
        if stream.is_some() || !parameters.is_empty() {
            self.line(|writer| {
                writer.field(Token::Stream, stream, Self::number);
                writer.parameters(parameters);
            });
        }
    }

    pub(super) fn event_buffer(&mut self, events: &[EventSpec]) {
        self.token(Token::EventBuffer);
        self.braces_if_any(false, |writer| {
            writer.each(events, |writer, event| {
                writer.text(event.name.as_str());
                writer.plain_parameters(event.stream, &event.parameters);
            });
        });
    }

    pub(super) fn observed_events(&mut self, observed: &ObservedEvents) {
        self.assign(Token::ObservedEvents);
        self.request_id(observed.request_id);
        self.block(|writer| {
            writer.each(&observed.events, |writer, event| {
                if let Some(timestamp) = event.timestamp {
                    writer.timestamp(timestamp);
                    writer.byte(b':');
                }
                writer.text(event.name.as_str());
                writer.plain_parameters(event.stream, &event.parameters);
            });
        });
    }

    pub(super) fn digit_map(&mut self, map: &DigitMapDescriptor) {
        self.assign(Token::DigitMap);
        if let Some(name) = &map.name {
            self.text(name.as_str());
        }
        let Some(value) = &map.value else { return };
        self.line(|writer| {
            let timers = [value.start_timer, value.short_timer, value.long_timer, value.duration_timer];
            for (letter, time) in b"TSLZ".iter().zip(timers) {
                if let Some(time) = time {
                    writer.out.extend_from_slice(&[*letter, b':']);
                    writer.number(time);
                    writer.byte(b',');
                }
            }
            writer.text(value.body());
        });
    }

    pub(super) fn signals(&mut self, signals: &Signals) {
        self.token(Token::Signals);
        if signals.requests.is_empty() && !self.braces_on_empty_signals {
            return;
        }
        self.block(|writer| writer.each(&signals.requests, Self::signal_request));
    }

    pub(super) fn signal_request(&mut self, request: &SignalRequest) {
        match request {
            SignalRequest::Signal(signal) => self.signal(signal),
            SignalRequest::List(list) => {
                self.assign(Token::SignalList);
                self.number(list.id);
                self.block(|writer| writer.each(&list.signals, Self::signal));
            }
        }
    }

    pub(super) fn signal(&mut self, signal: &Signal) {
        self.signal_with(signal, signal.keep_active);
    }

    pub(super) fn signal_with(&mut self, signal: &Signal, keep_active: bool) {
        self.text(signal.name.as_str());
        self.braces_if_any(true, |writer| {
            writer.field(Token::Stream, signal.stream, Self::number);
            writer.parameters(&signal.parameters);
            writer.field(Token::SignalType, signal.signal_type, Self::keyword);
            writer.field(Token::Duration, signal.duration, Self::number);
            let reasons = Some(&signal.notify_completion).filter(|reasons| !reasons.is_empty());
            writer.field(Token::NotifyCompletion, reasons, |writer, reasons| {
                writer.line(|writer| writer.each(reasons, |writer, reason| writer.keyword(*reason)));
            });
            writer.flag(Token::KeepActive, keep_active);
            writer.field(Token::Direction, signal.direction, Self::keyword);
            writer.field(Token::RequestId, signal.request_id, Self::request_id);
            writer.field(Token::Intersignal, signal.intersignal_delay, Self::number);
        });
    }
}
