//! Registration, reboots and ServiceChange (H.248.1 7.2.8, clause 11).

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::Duration;

use mgc_core::message::{
    Action, Command, ContextId, ErrorCode, Method, Mid, Reply, ServiceAddress, ServiceChange, ServiceState,
    TerminationId, Verb, Version,
};

use super::incoming::Incoming;
use super::outgoing::Purpose;
use super::timers::Timer;
use super::{Gateway, Index, Slot};
use crate::config::Config;
use crate::error::{Checked, SimError, refuse};
use crate::perception::LineState;

const COLD_BOOT: u16 = 901;
const DIRECTED_CHANGE: u16 = 903;

const AFTER_REJECTION: Duration = Duration::from_secs(5);
const AFTER_REDIRECTION: Duration = Duration::from_millis(100);

pub(super) struct Association {
    /// Where requests go.
    pub(super) controller: SocketAddr,
    pub(super) version: Version,
    /// The registration that has not been accepted yet.
    pub(super) registration: Option<ServiceChange>,
    /// It is to be sent, as a new transaction.
    pub(super) due: bool,
    /// The controller that accepted the last registration, at the address where that was sent.
    pub(super) serving: SocketAddr,
    /// The controller that the gateway left by failover or handoff, and no longer obeys.
    pub(super) former: Option<SocketAddr>,
    /// The controllers that are still to be tried, while the gateway searches for one.
    pub(super) untried: Option<VecDeque<SocketAddr>>,
}

impl Association {
    pub(super) fn new(config: &Config) -> Self {
        Self {
            controller: config.controller,
            version: config.version,
            registration: None,
            due: false,
            serving: config.controller,
            former: None,
            untried: None,
        }
    }

    /// The controller that was being tried takes over.
    fn accept(&mut self) {
        if self.controller != self.serving {
            let has_restarted =
                self.registration.as_ref().is_some_and(|it| it.method == Some(Method::Restart));
            self.former = (!has_restarted).then_some(self.serving);
        }
        (self.serving, self.untried) = (self.controller, None);
    }
}

/// The association with the controller.
impl Gateway {
    pub(crate) fn is_registered(&self) -> bool {
        self.association.registration.is_none()
    }

    pub(super) fn register(&mut self, request: ServiceChange) {
        if !self.is_registered() {
            self.abandon_requests(|purpose| purpose == Purpose::Registration);
        }
        self.stop_timers(Index::ROOT, |slot| slot == Slot::Register);
        (self.association.registration, self.association.due) = (Some(request), true);
    }

    pub(super) fn register_after_boot(&mut self) {
        self.register(ServiceChange::new(Method::Restart, COLD_BOOT));
    }

    pub(super) fn due_registration(&mut self) -> Option<Action> {
        let due = std::mem::take(&mut self.association.due);
        let mut request = self.association.registration.as_ref().filter(|_| due)?.clone();
        (request.version, request.timestamp) = (Some(self.config.version), self.timestamp());
        Some(
            Action::new(ContextId::NULL)
                .with(Command::new(Verb::ServiceChange, TerminationId::ROOT).with(request)),
        )
    }

    pub(super) fn receive_registration_reply(&mut self, reply: &Reply) {
        let result = reply.commands().find_map(Command::service_change).cloned().unwrap_or_default();
        let version = result.version.unwrap_or(self.config.version);
        let redirection = result.mgc_id.as_ref().map(Mid::socket_address);
        let is_usable =
            reply.first_error().is_none() && (Version::V1..=self.config.version).contains(&version);
        let pause = match redirection {
            Some(Some(address)) if is_usable => {
                self.association.controller = address;
                AFTER_REDIRECTION
            }
            None if is_usable => {
                self.association.accept();
                let controller = &mut self.association.controller;
                match result.address {
                    Some(ServiceAddress::Port(port)) => controller.set_port(port),
                    Some(ServiceAddress::Mid(mid)) => {
                        *controller = mid.socket_address().unwrap_or(*controller)
                    }
                    None => {}
                }
                (self.association.version, self.association.registration) = (version, None);
                tracing::debug!(gateway = %self.config.mid, %version, "registered");
                return self.resume_requests();
            }
            _ => AFTER_REJECTION,
        };
        self.start_timer(Index::ROOT, Slot::Register, pause, |gateway, _| gateway.association.due = true);
    }

    pub(crate) fn reboot(&mut self) {
        self.restart();
        self.timers.retain(|timer| !matches!(timer, Timer::Execute(_) | Timer::Segments(_)));
        (self.incoming, self.association) = (Incoming::default(), Association::new(&self.config));
        self.outgoing.last_id = 0;
        self.register_after_boot();
    }

    /// Loses every context and descriptor, and drops every trunk to idle.
    fn lose_calls(&mut self) {
        let members: Vec<Index> =
            self.store.contexts().flat_map(|(_, it)| it.members.iter().copied()).collect();
        for index in members.into_iter().chain(self.store.permanent()) {
            self.subtract(index);
            if self[index].r2().is_some() {
                self.reset_r2(index);
            } else if self[index].trunk().is_some_and(|trunk| trunk.near != LineState::Idle) {
                self.send_line_signal(index, LineState::Idle);
            }
        }
    }

    fn restart(&mut self) {
        self.lose_calls();
        self.forget_requests();
        for index in self.store.permanent() {
            self.stop_timers(index, |slot| slot == Slot::Service);
            self[index].service = ServiceState::InService;
        }
    }
}

/// Service states.
impl Gateway {
    /// A termination that is out of service detects nothing and carries no audio. ROOT always detects.
    pub(super) fn is_in_service(&self, index: Index) -> bool {
        index == Index::ROOT
            || [index, Index::ROOT].iter().all(|it| self[*it].service != ServiceState::OutOfService)
    }

    /// A ServiceChange of the gateway's own.
    pub(crate) fn announce(&mut self, id: TerminationId, request: ServiceChange) -> Result<(), SimError> {
        let targets: Vec<Index> =
            self.store.find(&id).map_or_else(|| self.store.matching(&id).collect(), |it| vec![it]);
        let Some(&first) = targets.first() else { return Err(SimError::UnknownTermination(id)) };
        let context = if id.is_wildcard() { ContextId::NULL } else { self[first].context };
        targets.into_iter().for_each(|index| self.change_service(index, &request));
        let registers = matches!(
            request.method,
            Some(Method::Restart | Method::Failover | Method::Disconnected | Method::HandOff)
        );
        if id.is_root() && registers {
            self.register(request);
        } else {
            self.queue_service_change(
                Action::new(context).with(Command::new(Verb::ServiceChange, id).with(request)),
            );
        }
        Ok(())
    }

    /// A ServiceChange from the controller.
    pub(super) fn obey_service_change(&mut self, index: Index, command: &Command) -> Checked<()> {
        let Some(request) = command.service_change() else {
            return refuse(ErrorCode::COMMAND_SYNTAX, "Services");
        };
        if self[index].rtp().is_some() {
            return refuse(
                ErrorCode::NOT_ALLOWED_ON_TERMINATION,
                "an RTP termination has no service to change",
            );
        }
        match request.method {
            Some(Method::HandOff) if index == Index::ROOT => {
                let successor = request.mgc_id.as_ref().and_then(Mid::socket_address);
                let Association { controller, serving, .. } = &mut self.association;
                *controller = successor.filter(|it| it != controller).unwrap_or(*serving);
                self.register(ServiceChange::new(Method::HandOff, DIRECTED_CHANGE));
            }
            Some(Method::Restart) if index == Index::ROOT => {
                self.change_service(index, request);
                self.register_after_boot();
            }
            Some(Method::Restart | Method::Forced | Method::Graceful) => self.change_service(index, request),
            _ => return refuse(ErrorCode::UNSUPPORTED_VALUE, "a controller does not send this method here"),
        }
        Ok(())
    }

    fn change_service(&mut self, index: Index, request: &ServiceChange) {
        let delay =
            request.delay.filter(|seconds| *seconds > 0).map(|seconds| Duration::from_secs(seconds.into()));
        let is_root = index == Index::ROOT;
        let in_use = if is_root { self.store.context_count() > 0 } else { self[index].context.is_specific() };
        match (&request.method, delay) {
            (Some(Method::Restart), _) => {
                if is_root {
                    self.restart();
                }
                self.set_service(
                    index,
                    if delay.is_some() { ServiceState::OutOfService } else { ServiceState::InService },
                );
                if let Some(delay) = delay {
                    self.start_timer(index, Slot::Service, delay, |it, index| {
                        it.set_service(index, ServiceState::InService)
                    });
                }
            }
            (Some(Method::Graceful), Some(delay)) => {
                self[index].draining = true;
                self.start_timer(index, Slot::Service, delay, Self::take_out_of_service);
            }
            (Some(Method::Graceful), None) if in_use => self[index].draining = true,
            (Some(Method::Graceful | Method::Forced), _) => self.take_out_of_service(index),
            _ => {}
        }
    }

    /// A termination stays in its context, for the controller to subtract. ROOT takes all calls with it.
    fn take_out_of_service(&mut self, index: Index) {
        if index == Index::ROOT {
            self.lose_calls();
        }
        self.set_service(index, ServiceState::OutOfService);
    }

    fn set_service(&mut self, index: Index, state: ServiceState) {
        self.stop_timers(index, |slot| slot == Slot::Service);
        (self[index].service, self[index].draining) = (state, false);
        self.touch(index);
    }
}
