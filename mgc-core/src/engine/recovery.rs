//! What recovery can ask of the core.

use std::sync::Arc;

use mgc_codec::message::{ContextId, ItemName, ObservedEvent, TerminationId};

use super::core::Core;
use crate::dialect::{Class, Form};
use crate::model::block::BlockFormat;
use crate::model::{Adoptee, Cause, FoundContext, GatewayKey, Kind, Party, PortKey};
use crate::terminations::{AuditWanted, Gate};

/// The handle of a gateway.
pub trait GatewayRef {
    /// Which gateway it is; `None` once it has been removed.
    fn key(&self) -> Option<GatewayKey>;
}

/// What the controller knows of a line or circuit.
#[derive(Debug)]
pub struct PortStatus {
    /// Which of the two it is.
    pub kind: Kind,
    /// The controller has a call on it, or has it in a context.
    pub is_in_use: bool,
    /// Its gate is not open.
    pub is_gated: bool,
    /// It has been audited, and left as it was.
    pub is_parked: bool,
    /// The last things that it has reported since, each with the value of its first parameter.
    pub reports: Vec<(ItemName, String)>,
    /// The context that its last report has named, while its gate is not open.
    pub context: Option<ContextId>,
}

impl Core {
    pub(crate) fn begin_recovery(&mut self, format: Arc<dyn BlockFormat>) {
        self.parts.ports.begin_recovery();
        self.parts.calls.begin_recovery(format);
    }

    fn port_of(&self, gateway: &impl GatewayRef, id: &TerminationId) -> Option<PortKey> {
        self.parts.ports.find(gateway.key()?, id)
    }

    fn is_in_use(&self, port: PortKey) -> bool {
        self.parts.contexts.is_in_use(port, &self.parts.ports)
    }

    fn ids_where(&self, gateway: &impl GatewayRef, pick: impl Fn(Gate) -> bool) -> Vec<TerminationId> {
        let ports = &self.parts.ports;
        let all = gateway.key().into_iter().flat_map(|key| ports.all_of(key));
        all.filter(|port| pick(ports.gate(*port))).map(|port| ports.id(port).clone()).collect()
    }

    /// The gateway's lines and circuits, or only those whose gates are not open. Its audit can then be asked for again.
    pub fn attached(&mut self, gateway: &impl GatewayRef, only_gated: bool) -> Vec<TerminationId> {
        if let Some(key) = gateway.key().filter(|_| only_gated) {
            self.parts.ports.looked_at(AuditWanted::Gateway(key));
        }
        self.ids_where(gateway, |gate| !only_gated || gate != Gate::Open)
    }

    /// Those whose gates are still closed.
    pub fn unexamined(&self, gateway: &impl GatewayRef) -> Vec<TerminationId> {
        self.ids_where(gateway, |gate| gate == Gate::Closed)
    }

    /// `None` if the termination is not attached. Its audit can be asked for again.
    pub fn port_status(&mut self, gateway: &impl GatewayRef, id: &TerminationId) -> Option<PortStatus> {
        let port = self.port_of(gateway, id)?;
        self.parts.ports.looked_at(AuditWanted::Port(port));
        let (gate, kept) = (self.parts.ports.gate(port), self.parts.ports.kept_reports(port));
        let value =
            |event: &ObservedEvent| Some(event.parameters.first()?.value.single()?.as_str().to_owned());
        let reports = kept.iter().flat_map(|kept| &kept.reports);
        Some(PortStatus {
            kind: self.parts.ports.kind(port),
            is_in_use: self.is_in_use(port),
            is_gated: gate != Gate::Open,
            is_parked: gate == Gate::Parked,
            reports: reports
                .map(|(_, event)| (event.name.clone(), value(event).unwrap_or_default()))
                .collect(),
            context: kept.and_then(|kept| kept.context),
        })
    }

    /// Whether the context is one of the controller's own.
    pub fn knows_context(&self, gateway: &impl GatewayRef, context: ContextId) -> bool {
        gateway.key().is_some_and(|key| self.parts.contexts.find(key, context).is_some())
    }

    /// Puts a termination back into recovery's hands, unless it is in use.
    pub fn close_gate_of(&mut self, gateway: &impl GatewayRef, id: &TerminationId) {
        if let Some(port) = self.port_of(gateway, id).filter(|port| !self.is_in_use(*port)) {
            self.parts.ports.close_gate(port);
        }
    }

    /// Takes terminations into use that an audit has found in the null context.
    pub fn open_gates(&mut self, gateway: &impl GatewayRef, ids: &[TerminationId]) {
        for id in ids {
            if let Some(port) =
                self.port_of(gateway, id).filter(|port| self.parts.ports.gate(*port) != Gate::Open)
            {
                self.parts.ports.open_gate(port);
            }
        }
    }

    /// Keeps a termination out of use, unless the controller has a call on it.
    pub fn park(&mut self, gateway: &impl GatewayRef, id: &TerminationId) {
        if let Some(port) = self
            .port_of(gateway, id)
            .filter(|port| self.parts.contexts.is_unclaimed(*port, &self.parts.ports))
        {
            self.parts.ports.park(port);
        }
    }

    /// Sends the events of a termination again, if its gate is open.
    pub fn arm_again(&mut self, gateway: &impl GatewayRef, id: &TerminationId) {
        if let Some(port) =
            self.port_of(gateway, id).filter(|port| self.parts.ports.gate(*port) == Gate::Open)
        {
            self.watch_again(port);
        }
    }

    /// Sets an idle termination up anew.
    pub fn realign(&mut self, gateway: &impl GatewayRef, id: &TerminationId) {
        if let Some(port) = self.port_of(gateway, id).filter(|port| !self.is_in_use(*port)) {
            self.parts.ports.take_down(port);
            self.parts.ports.open_gate(port);
        }
    }

    /// Subtracts terminations from a context, and sets the lines and circuits among them up anew. Those that
    /// have come into use are left. So is everything in a context of the controller's own, unless it
    /// `is_shared` with a call that has just been adopted.
    pub fn evict(
        &mut self,
        gateway: &impl GatewayRef,
        context: FoundContext,
        ids: &[TerminationId],
        is_shared: bool,
    ) {
        if let Some(key) = gateway.key() {
            self.with_calls(|calls, below| calls.evict(key, context, ids, is_shared, below));
        }
    }

    /// Releases the controller's own calls on a termination, and their peers; false if it has none.
    pub fn release_at(&mut self, gateway: &impl GatewayRef, id: &TerminationId) -> bool {
        let port = self.port_of(gateway, id).filter(|port| self.parts.ports.gate(*port) == Gate::Open);
        self.with_calls(|calls, below| {
            let own = port.into_iter().flat_map(|port| calls.on(port)).rev().flatten();
            let all: Vec<_> = own.flat_map(|call| [Some(call), calls.peer(call)]).flatten().collect();
            all.iter()
                .for_each(|call| calls.release(*call, Cause::NORMAL_CLEARING, Party::Controller, below));
            !all.is_empty()
        })
    }

    /// Whether the gateway takes a form that is the same on all of it, such as a wildcard.
    pub fn gateway_takes(&self, gateway: &impl GatewayRef, form: Form) -> bool {
        gateway.key().is_some_and(|key| self.gateways[key].dialect.uses(form))
    }

    /// Notes that the gateway has refused or ignored such a form, and that its substitute has worked.
    pub fn found_lacking(&mut self, gateway: &impl GatewayRef, form: Form) {
        if let Some(key) = gateway.key() {
            self.gateways[key].dialect.blame(Class::Line, form, false, self.parts.now());
        }
    }

    /// A gateway that holds a block takes one of that size. If the block were in doubt, the refusal of another form would
    /// have it left out of a LocalControl descriptor, which erases it (H.248.1 7.1.7).
    pub(crate) fn found_block(&mut self, gateway: GatewayKey, found: &Adoptee) {
        if let Some(port) =
            self.parts.ports.find(gateway, &found.termination).filter(|_| found.block_size > 0)
        {
            let class = self.parts.ports.class(port);
            self.gateways[gateway].dialect.accepted(class, Form::DataBlock.into(), found.block_size);
        }
    }

    /// Whether new calls get congestion.
    pub fn refuse_calls(&mut self, refuses: bool) {
        self.refuses_calls = refuses;
    }

    /// Whether another controller could adopt every call as it stands.
    pub fn is_stable(&self) -> bool {
        self.parts.calls.are_all_established() && self.is_quiet()
    }

    /// Whether no command waits to be sent or answered.
    pub fn is_quiet(&self) -> bool {
        !self.parts.ports.has_due_gateways()
            && !self.gateways.values().any(|gateway| gateway.has_commands(&self.parts))
    }
}
