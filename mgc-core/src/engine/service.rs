//! ServiceChange from a gateway, on ROOT and on terminations (H.248.1 7.2.8, clause 11).

use std::net::SocketAddr;
use std::time::Duration;

use super::custody::BlockSupport;
use super::gateway::{Contact, GatewayTimer, Purpose, Service};
use super::link::Envelope;
use super::{Core, GatewayKey, PortKey};
use crate::GatewayEvent;
use crate::message::{
    Command, Descriptor, ErrorCode, ErrorDescriptor, Method, Mid, ServiceAddress, ServiceChange,
    TerminationId, Verb, Version,
};

/// Whether this puts a whole gateway in service. Methods and reasons come in any pairing.
pub(super) fn is_registration(command: &Command) -> bool {
    let registers = |method: &Method| {
        matches!(method, Method::Restart | Method::Failover | Method::Disconnected | Method::HandOff)
    };
    command.verb == Verb::ServiceChange
        && command.termination().is_some_and(TerminationId::is_root)
        && command.service_change().and_then(|change| change.method.as_ref()).is_some_and(registers)
}

/// A delay of zero is no delay (H.248.1 7.2.8).
fn delay(change: &ServiceChange) -> Option<Duration> {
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

impl Core {
    /// Acts on a ServiceChange, and gives the descriptor of its result.
    pub(super) fn service_change(
        &mut self,
        key: GatewayKey,
        from: Envelope,
        transaction: u32,
        command: &Command,
    ) -> Result<Option<Descriptor>, ErrorDescriptor> {
        let Some((change, method)) = command.service_change().and_then(|it| Some((it, it.method.as_ref()?)))
        else {
            return Err(ErrorDescriptor::new(ErrorCode::COMMAND_SYNTAX, "a ServiceChange needs a Method"));
        };
        if matches!(method, Method::Extension(_)) {
            return Err(ErrorDescriptor::new(ErrorCode::NOT_IMPLEMENTED, "unknown ServiceChange method"));
        }
        let mut result = None;
        for termination in command.target.ids() {
            let gateway = &*self.gateways[key].info.name;
            tracing::info!(gateway, %termination, ?method, reason = change.reason_code(), "ServiceChange");
            match (termination.is_root(), method) {
                (true, Method::Forced) => self.root_forced(key),
                (true, Method::Graceful) => self.root_graceful(key, from, delay(change)),
                (true, _) => result = Some(self.register(key, from, transaction, method, change)?.into()),
                (false, _) => self.terminations_changed(key, from, termination, method, change),
            }
            let gateway = &mut self.gateways[key];
            if gateway.has_subscribers() {
                let (termination, change) = (termination.clone(), Box::new(change.clone()));
                gateway.publish(&GatewayEvent::ServiceChange { termination, change });
            }
        }
        Ok(result)
    }

    fn register(
        &mut self,
        key: GatewayKey,
        from: Envelope,
        transaction: u32,
        method: &Method,
        change: &ServiceChange,
    ) -> Result<ServiceChange, ErrorDescriptor> {
        let gateway = &mut self.gateways[key];
        let (reason, restarts) = (change.reason_code(), *method == Method::Restart);
        // Packages changed, capabilities changed, and a graceful shutdown called off.
        let only_news = matches!(reason, Some(916..=918)) && gateway.contact == Contact::Up;
        let offered = change.version.unwrap_or(from.version);
        if offered < Version::V1 {
            return Err(ErrorDescriptor::new(ErrorCode::VERSION_NOT_SUPPORTED, "versions 1 to 3"));
        }
        gateway.version = offered.min(gateway.profile().version);
        gateway.counters.registrations += 1;
        gateway.registration_confirmed = false;
        let given = change.address.as_ref().filter(|_| gateway.profile().follows_service_change_address);
        let otherwise = if only_news { gateway.address } else { from.peer };
        let address = given.and_then(|given| destination(given, from.peer)).unwrap_or(otherwise);
        let old = std::mem::replace(&mut gateway.address, address);
        if old != gateway.configured && self.by_address.get(&old) == Some(&key) {
            self.by_address.remove(&old);
        }
        let mut result = ServiceChange::default();
        (result.version, result.timestamp) = (Some(gateway.version), Some(self.wall.into()));
        self.by_address.entry(gateway.address).or_insert(key);

        // A cold boot, lost state or a cold failover says that every context is gone. After any other
        // restart that is only likely, so the calls are audited and kept if they are still there.
        let state_lost = matches!(reason, Some(915 | 920)) || restarts && reason == Some(901);
        let has_restarted = state_lost || restarts && !only_news;
        if has_restarted || gateway.service == Service::Out {
            gateway.replies.restart_at(transaction);
        }
        // A command that is given up here may still be on its way, and must not run after those that follow it.
        let is_change = |command: &Command| command.verb != crate::message::Verb::AuditValue;
        let has_changes =
            gateway.requests.any(|actions| actions.iter().flat_map(|it| &it.commands).any(is_change));
        let stragglers =
            (has_restarted && has_changes).then_some(gateway.profile().timing.max_retransmission);
        if has_restarted {
            self.abandon_requests(key, |_| true);
        } else {
            self.abandon_requests(key, |purpose| matches!(purpose, Purpose::Probe));
        }
        if state_lost {
            self.wipe(key);
            self.gateways[key].blocks = BlockSupport::Unknown;
        }
        self.gateways[key].inventory.forget();
        let delay = delay(change).filter(|_| restarts && !only_news);
        self.gateways[key].service = if delay.is_some() { Service::Out } else { Service::In };
        self.set_gateway_timer(key, GatewayTimer::ServiceDelay, delay);
        self.set_gateway_timer(key, GatewayTimer::Pause, stragglers);
        // What the gateway announced of single terminations while it was out of touch may have been lost.
        for port in self.gateways[key].port_keys().filter(|_| !only_news) {
            self.forget_service_state(port);
        }
        if state_lost {
            self.gateways[key].port_keys().for_each(|port| self.open_gate(port));
        }
        if state_lost || only_news {
            self.resume_as_it_is(key)
        } else {
            self.resume(key)
        }
        Ok(result)
    }

    /// The same registration has come again. If the gateway has our reply, this is either a late copy or a
    /// reboot that looks just like the last; an audit is right for both.
    pub(super) fn registration_repeated(&mut self, key: GatewayKey) {
        let gateway = &mut self.gateways[key];
        if std::mem::take(&mut gateway.registration_confirmed) {
            gateway.replies.forget_acknowledgements();
            // The delay of the registration itself runs on; that of a Graceful since then does not.
            if gateway.service == Service::Draining {
                gateway.service = Service::In;
                self.set_gateway_timer(key, GatewayTimer::ServiceDelay, None);
            }
            self.resume(key);
        }
    }

    /// Requests are not repeated to a gateway that has restarted: the ids in them may now mean other calls.
    fn abandon_requests(&mut self, key: GatewayKey, abandon: impl Fn(&Purpose) -> bool) {
        for finished in self.gateways[key].requests.abandon(abandon) {
            self.finished(key, finished, self.gateways[key].version);
        }
    }

    fn root_forced(&mut self, key: GatewayKey) {
        self.abandon_requests(key, |_| true);
        self.set_gateway_timer(key, GatewayTimer::ServiceDelay, None);
        let gateway = &mut self.gateways[key];
        (gateway.contact, gateway.service) = (Contact::Up, Service::Out);
        // Its next registration may well look like its last.
        gateway.replies.forget_registrations();
        gateway.publish_status();
        self.wipe(key);
    }

    fn root_graceful(&mut self, key: GatewayKey, from: Envelope, delay: Option<Duration>) {
        if self.gateways[key].service != Service::Out {
            self.gateways[key].service = Service::Draining;
            self.in_contact(key, from.version);
            self.gateways[key].publish_status();
            self.set_gateway_timer(key, GatewayTimer::ServiceDelay, delay);
        }
    }

    pub(super) fn root_delay_over(&mut self, key: GatewayKey) {
        if self.gateways[key].service == Service::Draining {
            self.root_forced(key);
        } else {
            self.gateways[key].service = Service::In;
            self.resume(key);
        }
    }

    fn terminations_changed(
        &mut self,
        key: GatewayKey,
        from: Envelope,
        id: &TerminationId,
        method: &Method,
        change: &ServiceChange,
    ) {
        self.in_contact(key, from.version);
        let gateway = &self.gateways[key];
        let named = self.port_named(key, id);
        let ports: Vec<PortKey> = match named {
            None if id.is_wildcard() => {
                gateway.port_keys().filter(|port| id.matches(&self.ports[*port].id)).collect()
            }
            named => named.into_iter().collect(),
        };
        for port in ports {
            match (method, delay(change)) {
                (Method::Forced, _) => self.set_service(port, Service::Out, None),
                (Method::Graceful, _) if self.ports[port].service == Service::Out => {}
                (Method::Graceful, delay) => self.set_service(port, Service::Draining, delay),
                (_, Some(delay)) => self.set_service(port, Service::Out, Some(delay)),
                (_, None) => self.set_service(port, Service::In, None),
            }
        }
        if *method == Method::Forced && named.is_none() {
            self.rtp_failed(key, id);
        }
    }
}
