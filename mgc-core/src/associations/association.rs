//! Where one gateway stands with the controller.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use mgc_codec::message::{
    Command, ErrorCode, ErrorDescriptor, Method, Mid, ProfileName, ServiceAddress, ServiceChange,
    TerminationId, Verb, Version,
};

use super::throttle::Throttle;
use crate::model::{Dialect, GatewayInfo, GatewayStatus, Profile, Service, Time};
use crate::transactions::Envelope;

/// The reason with which a primary gateway gives way to its secondary (H.248.1 11.4).
const IMPENDING_FAILURE: u16 = 908;

/// Whether the gateway answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Contact {
    Never,
    Up,
    Lost,
}

/// Where the version in use comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum VersionSource {
    /// Nowhere yet: the gateway may have agreed on any with an earlier controller.
    Guess,
    /// The gateway has refused the versions above it.
    Refusals,
    /// It answers in this version.
    Replies,
    Registration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Timer {
    Heartbeat,
    /// The gateway is not ready for commands yet.
    Pause,
    /// The delay of a Graceful or Restart on ROOT.
    ServiceDelay,
    /// Answered calls are kept on a lost gateway.
    KeepCalls,
}

/// What a registration says of the gateway's calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Registration {
    /// Nothing: it is sent on to another controller, or is a twin that is not the working one.
    Elsewhere,
    /// They go on. Its packages or capabilities have changed, or a graceful shutdown is called off.
    News,
    /// They may still be there: it was out of touch, or had another controller.
    Returned,
    /// They are likely gone.
    Restarted,
    /// Every context is gone: a cold boot, lost state or a cold failover.
    StateLost,
}

pub(crate) struct Association {
    contact: Contact,
    service: Service,
    /// Where requests go, and in which version.
    envelope: Envelope,
    transport: usize,
    last_heard: Time,
    last_sent: Time,
    timers: [Option<Time>; 4],
    throttle: Throttle,
    version_source: VersionSource,
    /// It has shown that it has our reply to its last registration.
    is_confirmed: bool,
    /// The configured address of the working gateway.
    working: SocketAddr,
    /// That of its redundant twin.
    standby: Option<SocketAddr>,
    redirect: Option<Mid>,
    service_profile: Option<ProfileName>,
    info: Arc<GatewayInfo>,
}

/// Whether this puts a whole gateway in service. Methods and reasons come in any pairing.
pub(crate) fn is_registration(command: &Command) -> bool {
    let registers = |method: &Method| {
        matches!(method, Method::Restart | Method::Failover | Method::Disconnected | Method::HandOff)
    };
    command.verb == Verb::ServiceChange
        && command.termination().is_some_and(TerminationId::is_root)
        && command.service_change().and_then(|change| change.method.as_ref()).is_some_and(registers)
}

/// A delay of zero is no delay (H.248.1 7.2.8).
pub(crate) fn delay_of(change: &ServiceChange) -> Option<Duration> {
    change.delay.filter(|seconds| *seconds > 0).map(|seconds| Duration::from_secs(seconds.into()))
}

/// Where a ServiceChangeAddress that came from `source` leads, if anywhere. Names are not resolved.
fn destination(address: &ServiceAddress, source: SocketAddr) -> Option<SocketAddr> {
    let (ip, port) = match address {
        ServiceAddress::Port(port) | ServiceAddress::Mid(Mid::Domain(_, Some(port))) => (source.ip(), *port),
        ServiceAddress::Mid(Mid::Ip(ip, port)) => (ip.to_canonical(), port.unwrap_or(source.port())),
        ServiceAddress::Mid(_) => return None,
    };
    (port != 0 && !ip.is_unspecified() && !ip.is_multicast()).then(|| SocketAddr::new(ip, port))
}

impl Association {
    pub(crate) fn new(info: Arc<GatewayInfo>, address: SocketAddr, transport: usize) -> Self {
        let config = &info.config;
        let version =
            if config.profile.dialect == Dialect::Plain { Version::V1 } else { config.profile.version };
        Self {
            contact: Contact::Never,
            service: Service::In,
            envelope: Envelope { peer: address, version },
            transport,
            last_heard: Time::START,
            last_sent: Time::START,
            timers: [None; 4],
            throttle: Throttle::OPEN,
            version_source: VersionSource::Guess,
            is_confirmed: false,
            working: address,
            standby: config.secondary.as_ref().map(|(_, address)| *address),
            redirect: config.redirect.clone(),
            service_profile: None,
            info,
        }
    }

    pub(crate) fn info(&self) -> &Arc<GatewayInfo> {
        &self.info
    }

    pub(crate) fn profile(&self) -> &Profile {
        &self.info.config.profile
    }

    pub(crate) fn transport(&self) -> usize {
        self.transport
    }

    pub(crate) fn envelope(&self) -> Envelope {
        self.envelope
    }

    /// That of a request which has been repeated so often. One that is out of contact may be dropping a version that it
    /// does not know, or its twin may have taken over, so the repeats try each in turn.
    pub(crate) fn envelope_after(&self, repeats: u8) -> Envelope {
        let Envelope { mut peer, mut version } = self.envelope;
        if repeats >= 2 && self.contact != Contact::Up {
            if self.version_source == VersionSource::Guess {
                version = Version((repeats - 2) % self.profile().version.0 + 1);
            }
            peer = self.standby.filter(|_| repeats.is_multiple_of(2)).unwrap_or(peer);
        }
        Envelope { peer, version }
    }

    pub(crate) fn service_profile(&self) -> Option<&ProfileName> {
        self.service_profile.as_ref()
    }

    pub(crate) fn set_redirect(&mut self, controller: Option<Mid>) {
        self.redirect = controller;
    }

    /// Whether the controller is to make the first contact.
    pub(crate) fn awaits_our_contact(&self) -> bool {
        self.contact == Contact::Never && !self.info.config.is_passive && self.redirect.is_none()
    }

    fn is_at(&self, known: SocketAddr, peer: SocketAddr) -> bool {
        known.ip() == peer.ip() && (known.port() == peer.port() || self.info.config.any_port)
    }

    pub(crate) fn believes(&self, transport: usize, peer: SocketAddr) -> bool {
        transport == self.transport
            && (self.is_at(self.envelope.peer, peer)
                || self.is_at(self.working, peer)
                || self.is_standby(peer))
    }

    /// Whether a message from there is from the twin that is not the working one.
    pub(crate) fn is_standby(&self, peer: SocketAddr) -> bool {
        self.standby.is_some_and(|standby| {
            standby == peer || self.is_at(standby, peer) && standby.ip() != self.working.ip()
        })
    }

    fn change_over(&mut self) {
        if let Some(standby) = self.standby.replace(self.working) {
            (self.working, self.envelope.peer) = (standby, standby);
            tracing::warn!(gateway = &*self.info.name, address = %standby, "its twin has taken over");
        }
    }

    pub(crate) fn status(&self) -> GatewayStatus {
        match (self.contact, self.service) {
            (Contact::Never, _) => GatewayStatus::Contacting,
            (_, Service::Out) => GatewayStatus::OutOfService,
            (Contact::Lost, _) => GatewayStatus::Lost,
            (Contact::Up, Service::Draining) => GatewayStatus::Draining,
            (Contact::Up, Service::In) => GatewayStatus::InService,
        }
    }

    pub(crate) fn is_in_contact(&self) -> bool {
        self.contact == Contact::Up
    }

    /// Whether commands can reach it.
    pub(crate) fn is_reachable(&self) -> bool {
        self.contact == Contact::Up && self.service != Service::Out
    }

    /// Shows its status to its handles, and gives it if it has changed.
    pub(crate) fn publish_status(&mut self) -> Option<GatewayStatus> {
        let (status, gateway, version) = (self.status(), &*self.info.name, self.envelope.version);
        (self.info.set_state(status, version) != status).then(|| {
            match status {
                GatewayStatus::Lost => tracing::warn!(gateway, "the gateway does not answer"),
                _ => tracing::info!(gateway, ?status, version = version.0, "gateway"),
            }
            status
        })
    }

    pub(crate) fn heard(&mut self, now: Time) {
        self.last_heard = now;
    }

    pub(crate) fn sent(&mut self, now: Time) {
        self.last_sent = now;
    }

    /// The gateway has accepted a request of ours, or with `is_request` sent one that is no registration. True if that
    /// brings it into contact. One that is lost must show that it hears us too.
    #[inline]
    pub(crate) fn confirm(&mut self, from: Envelope, is_request: bool) -> bool {
        self.is_confirmed = true;
        let is_new = self.contact == Contact::Never || self.contact == Contact::Lost && !is_request;
        // A gateway makes its requests in the version that it has agreed on, and may reply in any that it is asked in.
        if self.version_source != VersionSource::Registration
            && (self.contact == Contact::Never || is_request)
        {
            (self.envelope.version, self.version_source) =
                (from.version.min(self.profile().version), VersionSource::Replies);
            self.info.set_state(self.info.state().0, self.envelope.version);
        }
        if is_new && self.is_standby(from.peer) {
            self.change_over();
        }
        is_new
    }

    /// The gateway has refused the version, or could not read a message while that is only a guess. True if a lower one is
    /// left to try.
    pub(crate) fn try_other_version(&mut self) -> bool {
        if self.version_source == VersionSource::Registration && self.contact == Contact::Up {
            return false;
        }
        let lower = self.envelope.version.0 - 1;
        self.envelope.version = if lower == 0 { self.profile().version } else { Version(lower) };
        self.version_source = VersionSource::Refusals;
        lower > 0
    }

    /// It is taken into use.
    pub(crate) fn resume(&mut self, now: Time) {
        self.contact = Contact::Up;
        self.set_timer(Timer::KeepCalls, None);
        self.set_timer(Timer::Heartbeat, Some(now + self.profile().heartbeat()));
    }

    pub(crate) fn lose(&mut self, now: Time) {
        self.contact = Contact::Lost;
        self.set_timer(Timer::KeepCalls, Some(now + self.profile().timing.keep_calls));
    }

    /// Takes a registration, and gives the descriptor of its result (H.248.1 7.2.8, 11.2 to 11.4).
    pub(crate) fn register(
        &mut self,
        from: Envelope,
        change: &ServiceChange,
        now: Time,
        wall: SystemTime,
    ) -> Result<(Registration, ServiceChange), ErrorDescriptor> {
        let offered = change.version.unwrap_or(from.version);
        if offered < Version::V1 {
            return Err(ErrorDescriptor::new(ErrorCode::VERSION_NOT_SUPPORTED, "versions 1 to 3"));
        }
        let (version, supported) = (offered.min(self.profile().version), &self.profile().service_profiles);
        let mut result = ServiceChange::default();
        if let Some(controller) = &self.redirect {
            result.mgc_id = Some(controller.clone());
            return Ok((Registration::Elsewhere, result));
        }
        (result.version, result.timestamp) = (Some(version), Some(wall.into()));
        result.profile = supported
            .first()
            .filter(|_| !change.profile.as_ref().is_some_and(|it| supported.contains(it)))
            .cloned();

        let (reason, restarts) = (change.reason_code(), change.method == Some(Method::Restart));
        let (fails_over, is_standby) = (change.method == Some(Method::Failover), self.is_standby(from.peer));
        if is_standby && !fails_over && self.is_reachable() {
            return Ok((Registration::Elsewhere, result));
        }
        let gives_way =
            fails_over && reason == Some(IMPENDING_FAILURE) && !is_standby && self.standby.is_some();
        let registration = match reason {
            Some(916..=918) if self.contact == Contact::Up => Registration::News,
            Some(915 | 920) => Registration::StateLost,
            Some(901) if restarts => Registration::StateLost,
            _ if restarts => Registration::Restarted,
            _ => Registration::Returned,
        };
        if is_standby || gives_way {
            self.change_over();
        }
        let given = change.address.as_ref().filter(|_| self.profile().follows_service_change_address);
        let otherwise =
            if registration == Registration::News || gives_way { self.envelope.peer } else { from.peer };
        self.envelope = Envelope {
            peer: given.and_then(|given| destination(given, from.peer)).unwrap_or(otherwise),
            version,
        };
        (self.version_source, self.is_confirmed) = (VersionSource::Registration, false);
        if change.profile.is_some() || registration != Registration::News {
            self.service_profile.clone_from(&change.profile);
        }
        let delay = delay_of(change).filter(|_| restarts && registration != Registration::News);
        self.service = if delay.is_some() { Service::Out } else { Service::In };
        self.set_timer(Timer::ServiceDelay, delay.map(|delay| now + delay));
        Ok((registration, result))
    }

    /// The last registration has come again. True if the gateway had our reply already: this is then a late copy, or a
    /// reboot that looks just like the last.
    pub(crate) fn registration_repeated(&mut self) -> bool {
        // The delay of the registration itself runs on; that of a Graceful since then does not.
        if self.is_confirmed && self.service == Service::Draining {
            self.announce(Service::In, None);
        }
        std::mem::take(&mut self.is_confirmed)
    }

    /// It has announced a service state, which turns into the next at `until`.
    pub(crate) fn announce(&mut self, service: Service, until: Option<Time>) {
        self.service = service;
        self.set_timer(Timer::ServiceDelay, until);
        if service == Service::Out {
            self.contact = Contact::Up;
        }
    }

    pub(crate) fn service(&self) -> Service {
        self.service
    }

    /// Sets the heartbeat's timer again, and tells whether a probe is due now.
    pub(crate) fn heartbeat(&mut self, now: Time) -> bool {
        let (interval, silence) = (self.profile().heartbeat(), now - self.last_heard.min(self.last_sent));
        let is_due = silence >= interval || self.contact != Contact::Up;
        self.set_timer(Timer::Heartbeat, Some(now + if is_due { interval } else { interval - silence }));
        is_due && self.service != Service::Out
    }

    pub(crate) fn overloaded(&mut self, now: Time) {
        self.throttle.overloaded(now);
    }

    /// False for the new calls that an overloaded gateway is spared.
    pub(crate) fn admits_call(&mut self, now: Time) -> bool {
        self.throttle.admits(now)
    }

    pub(crate) fn is_paused(&self) -> bool {
        self.timers[Timer::Pause as usize].is_some()
    }

    pub(crate) fn set_timer(&mut self, timer: Timer, deadline: Option<Time>) {
        self.timers[timer as usize] = deadline;
    }

    pub(crate) fn next_deadline(&self) -> Option<Time> {
        self.timers.iter().flatten().min().copied()
    }

    pub(crate) fn pop_expired(&mut self, now: Time) -> Option<Timer> {
        let timers = [Timer::Heartbeat, Timer::Pause, Timer::ServiceDelay, Timer::KeepCalls];
        timers.into_iter().find(|timer| self.timers[*timer as usize].take_if(|time| *time <= now).is_some())
    }
}
