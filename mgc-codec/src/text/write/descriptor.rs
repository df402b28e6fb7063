//! Descriptors in general, and Media and ServiceChange in particular.

use super::Writer;
use crate::message::{
    BufferControl, Descriptor, Media, Method, Modem, Name, PackageVersion, ServiceAddress, ServiceChange,
    Statistic, Stream,
};
use crate::sdp::Sdp;
use crate::text::token::Token;

impl<const PRETTY: bool> Writer<'_, PRETTY> {
    pub(super) fn descriptor(&mut self, descriptor: &Descriptor) {
        match descriptor {
            Descriptor::Media(media) => self.media(media),
            Descriptor::Modem(modem) => self.modem(modem),
            Descriptor::Mux(mux) => {
                self.assign(Token::Mux);
                self.type_name(&mux.kind, Token::Nx64k);
                self.line(|writer| writer.each(&mux.terminations, Self::termination_id));
            }
            Descriptor::Events(events) => self.events(events),
            Descriptor::EventBuffer(events) => self.event_buffer(events),
            Descriptor::Signals(signals) => self.signals(signals),
            Descriptor::DigitMap(map) => self.digit_map(map),
            Descriptor::ObservedEvents(observed) => self.observed_events(observed),
            Descriptor::Statistics(statistics) => self.statistics(statistics),
            Descriptor::Packages(packages) => {
                self.token(Token::Packages);
                self.braces_if_any(true, |writer| writer.each(packages, Self::package_version));
            }
            Descriptor::Audit(audit) => {
                self.token(Token::Audit);
                self.line(|writer| writer.each(&audit.items, Self::audit_item));
            }
            Descriptor::ServiceChange(change) => self.service_change(change),
            Descriptor::Error(error) => self.error(error),
            Descriptor::Empty(kind) => self.keyword(*kind),
        }
    }

    fn media(&mut self, media: &Media) {
        self.token(Token::Media);
        self.block(|writer| {
            if let Some(state) = &media.state {
                writer.flag(Token::TerminationState, true);
                writer.line(|writer| {
                    writer.field(Token::ServiceStates, state.service_state, Self::keyword);
                    writer.field(Token::Buffer, state.buffer, |writer, buffer| {
                        writer.token(if buffer == BufferControl::Off { Token::Off } else { Token::LockStep });
                    });
                    writer.parameters(&state.properties);
                });
            }
            for stream in &media.streams {
                writer.in_stream(stream.id, |writer| writer.stream_parts(stream));
            }
        });
    }

    /// Writes entries within `Stream = id`, or with no id directly where they are.
    #[inline]
    pub(super) fn in_stream(&mut self, id: Option<u16>, parts: impl FnOnce(&mut Self)) {
        self.field(Token::Stream, id, Self::number);
        if id.is_some() { self.block(parts) } else { parts(self) }
    }

    fn stream_parts(&mut self, stream: &Stream) {
        if let Some(control) = &stream.control {
            self.flag(Token::LocalControl, true);
            self.line(|writer| {
                writer.field(Token::Mode, control.mode, Self::keyword);
                writer.field(Token::ReservedValue, control.reserve_value, Self::keyword);
                writer.field(Token::ReservedGroup, control.reserve_group, Self::keyword);
                writer.parameters(&control.properties);
            });
        }
        self.sdp(Token::Local, stream.local.as_ref());
        self.sdp(Token::Remote, stream.remote.as_ref());
        self.each(stream.statistics.as_slice(), |writer, statistics| writer.statistics(statistics));
    }

    /// Neither the lines nor the brace after them are indented, since SDP allows no leading blank.
    pub(super) fn sdp(&mut self, token: Token, sdp: Option<&Sdp>) {
        let Some(sdp) = sdp else { return };
        self.flag(token, true);
        self.text(if PRETTY { " {" } else { "{" });
        if !sdp.is_empty() {
            self.text("\r\n");
        }
        let (bytes, mut start) = (sdp.as_bytes(), 0);
        for brace in memchr::memchr_iter(b'}', bytes) {
            self.out.extend_from_slice(&bytes[start..brace]);
            self.byte(b'\\');
            start = brace;
        }
        self.out.extend_from_slice(&bytes[start..]);
        self.byte(b'}');
    }

    fn statistics(&mut self, statistics: &[Statistic]) {
        self.token(Token::Statistics);
        self.braces_if_any(false, |writer| {
            writer.each(statistics, |writer, statistic| {
                writer.text(statistic.name.as_str());
                statistic.value.iter().for_each(|value| writer.parameter_value(value));
            });
        });
    }

    pub(super) fn package_version(&mut self, package: &PackageVersion) {
        self.text(package.name.as_str());
        self.byte(b'-');
        self.number(package.version);
    }

    /// `token` is the one type of its descriptor that has a long and a short form.
    fn type_name(&mut self, name: &Name, token: Token) {
        if Token::find(name.as_str().as_bytes()) == Some(token) {
            self.token(token)
        } else {
            self.text(name.as_str())
        }
    }

    fn modem(&mut self, modem: &Modem) {
        if let [only] = &modem.types[..] {
            self.assign(Token::Modem);
            self.type_name(only, Token::SynchIsdn);
        } else {
            self.token(Token::Modem);
            self.bracketed(&modem.types, |writer, name| writer.type_name(name, Token::SynchIsdn));
        }
        self.braces_if_any(true, |writer| writer.parameters(&modem.properties));
    }

    fn service_change(&mut self, change: &ServiceChange) {
        self.token(Token::Services);
        self.block(|writer| {
            writer.field(Token::Method, change.method.as_ref(), Self::method);
            writer.field(Token::Reason, change.reason.as_ref(), Self::value);
            writer.field(Token::Delay, change.delay, Self::number);
            writer.field(
                Token::ServiceChangeAddress,
                change.address.as_ref(),
                |writer, address| match address {
                    ServiceAddress::Port(port) => writer.number(*port),
                    ServiceAddress::Mid(mid) => writer.mid(mid),
                },
            );
            writer.field(Token::MgcId, change.mgc_id.as_ref(), Self::mid);
            writer.field(Token::Profile, change.profile.as_ref(), |writer, profile| {
                writer.text(profile.name.as_str());
                writer.byte(b'/');
                writer.number(profile.version);
            });
            writer.field(Token::Version, change.version.map(|version| version.0), Self::number);
            writer.each(change.timestamp.as_slice(), |writer, timestamp| writer.timestamp(*timestamp));
            writer.flag(Token::ServiceChangeInc, change.incomplete);
            writer.parameters(&change.extensions);
            writer.each(&change.info, Self::audit_item);
        });
    }

    fn method(&mut self, method: &Method) {
        self.token(match method {
            Method::Failover => Token::Failover,
            Method::Forced => Token::Forced,
            Method::Graceful => Token::Graceful,
            Method::Restart => Token::Restart,
            Method::Disconnected => Token::Disconnected,
            Method::HandOff => Token::HandOff,
            Method::Extension(name) => return self.text(name.as_str()),
        });
    }
}
