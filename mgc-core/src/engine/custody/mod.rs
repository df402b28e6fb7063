//! The engine's part in recovery.
//!
//! Once recovery has begun, no command goes to a line or circuit whose past is unknown. Its gate stays closed
//! until an audit has shown that it is idle, or until its call has been adopted or released.

mod adoption;
mod blocks;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use tokio::sync::mpsc;

pub use self::adoption::{Adoptee, Adoption, FoundContext, FoundRtp};
pub(super) use self::blocks::{BlockSupport, Stored};
use super::{CallKey, Core, GatewayKey, Kind, PortKey, Queued};
use crate::call::block::BlockFormat;
use crate::message::{ContextId, ItemName, ObservedEvent, RequestId, TerminationId};
use crate::{CallState, Cause, Gateway, Party};

/// Reports that are kept for one termination until it is taken into use.
const KEPT_REPORTS: usize = 8;

/// Where a controller starts to number its Events descriptors. A gateway that reports under 0, or keeps only 16
/// bits, gives no id that could be taken for one of these.
pub(super) const REQUEST_IDS: Range<u32> = 1 << 16..1 << 30;

/// Whether a termination may be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Gate {
    Open,
    /// It has not been audited.
    Closed,
    /// It has, and is left as it is for now. Nobody waits for it to be ready.
    Parked,
}

/// What recovery is asked to look at. Neither is sent again until it has.
#[derive(Debug)]
pub enum AuditRequest {
    /// The gateway is in contact, and may have gates that are closed.
    Gateway(Gateway),
    /// Something has happened on this termination, or is wanted of it.
    Termination(Gateway, TerminationId),
}

pub(super) struct Custody {
    format: Arc<dyn BlockFormat>,
    summons: mpsc::UnboundedSender<AuditRequest>,
    reports: FxHashMap<PortKey, VecDeque<(RequestId, ObservedEvent)>>,
    contexts: FxHashMap<PortKey, ContextId>,
    /// The longest id of any line or circuit.
    longest_id: TerminationId,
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

/// What recovery calls.
impl Core {
    pub(crate) fn begin_custody(
        &mut self,
        format: Arc<dyn BlockFormat>,
        summons: mpsc::UnboundedSender<AuditRequest>,
    ) {
        self.custody = Some(Custody {
            format,
            summons,
            reports: FxHashMap::default(),
            contexts: FxHashMap::default(),
            longest_id: TerminationId::ROOT,
        });
    }

    /// Every gateway.
    pub fn gateway_handles(&self) -> Vec<Gateway> {
        (0..self.gateways.len()).filter_map(|index| self.gateway_handle(GatewayKey(index as u32))).collect()
    }

    /// The gateway's lines and circuits, or only those whose gates are not open. It can be summoned again.
    pub fn attached(&mut self, gateway: &Gateway, only_gated: bool) -> Vec<TerminationId> {
        let gateway = &mut self.gateways[gateway.key()];
        gateway.is_summoned &= !only_gated;
        let ports = gateway.port_keys().map(|port| &self.ports[port]);
        ports.filter(|port| !only_gated || port.gate != Gate::Open).map(|port| port.id.clone()).collect()
    }

    /// Those whose gates are still closed.
    pub fn unexamined(&self, gateway: &Gateway) -> Vec<TerminationId> {
        let ports = self.gateways[gateway.key()].port_keys().map(|port| &self.ports[port]);
        ports.filter(|port| port.gate == Gate::Closed).map(|port| port.id.clone()).collect()
    }

    /// Puts a termination back into recovery's hands, unless it is in use.
    pub fn close_gate_of(&mut self, gateway: &Gateway, id: &TerminationId) {
        self.port_of(gateway, id).into_iter().for_each(|port| self.close_gate(port));
    }

    /// `None` if the termination is not attached. It can be summoned again.
    pub fn port_status(&mut self, gateway: &Gateway, id: &TerminationId) -> Option<PortStatus> {
        let key = self.port_of(gateway, id)?;
        let kept = self.custody.iter().filter_map(|custody| custody.reports.get(&key)).flatten();
        let value =
            |event: &ObservedEvent| Some(event.parameters.first()?.value.single()?.as_str().to_owned());
        let reports = kept.map(|(_, event)| (event.name.clone(), value(event).unwrap_or_default())).collect();
        let port = &mut self.ports[key];
        port.is_summoned = false;
        let kind = self.groups[port.group].kind;
        Some(PortStatus {
            kind,
            is_in_use: port.is_in_use(),
            is_gated: port.gate != Gate::Open,
            is_parked: port.gate == Gate::Parked,
            reports,
            context: self.custody.as_ref().and_then(|it| it.contexts.get(&key).copied()),
        })
    }

    /// Whether the context is one of the controller's own.
    pub fn knows_context(&self, gateway: &Gateway, context: ContextId) -> bool {
        self.gateways[gateway.key()].contexts.contains_key(&context)
    }

    /// Takes terminations into use that an audit has found in the null context.
    pub fn open_gates(&mut self, gateway: &Gateway, ids: &[TerminationId]) {
        ids.iter().filter_map(|id| self.port_of(gateway, id)).collect::<Vec<_>>().into_iter().for_each(
            |port| {
                if self.ports[port].gate != Gate::Open {
                    self.open_gate(port)
                }
            },
        );
    }

    /// Keeps a termination out of use, unless the controller has a call on it.
    pub fn park(&mut self, gateway: &Gateway, id: &TerminationId) {
        if let Some(key) = self.port_of(gateway, id).filter(|key| self.ports[*key].is_unclaimed()) {
            self.set_gate(key, Gate::Parked);
            self.set_up(key, false);
        }
    }

    /// Sends the events of a termination again, if it is in use.
    pub fn arm_again(&mut self, gateway: &Gateway, id: &TerminationId) {
        if let Some(key) = self.port_of(gateway, id).filter(|key| self.ports[*key].gate == Gate::Open) {
            self.ports[key].wanted.resend_events();
            self.kick(key);
        }
    }

    /// Sets an idle termination up anew.
    pub fn realign(&mut self, gateway: &Gateway, id: &TerminationId) {
        if let Some(key) = self.port_of(gateway, id).filter(|key| !self.ports[*key].is_in_use()) {
            self.set_up(key, false);
            self.open_gate(key);
        }
    }

    /// Releases the controller's own calls on a termination, and their peers; false if it has none.
    pub fn release_at(&mut self, gateway: &Gateway, id: &TerminationId) -> bool {
        let port =
            self.port_of(gateway, id).map(|key| &self.ports[key]).filter(|port| port.gate == Gate::Open);
        let own = port.into_iter().flat_map(|port| [port.aside, port.call]).flatten();
        let calls: Vec<_> =
            own.flat_map(|call| [Some(call), self.calls[call].stored.peer]).flatten().collect();
        calls.iter().for_each(|call| self.release(*call, Cause::NORMAL_CLEARING, Party::Controller));
        !calls.is_empty()
    }

    /// Whether new calls get congestion.
    pub fn refuse_calls(&mut self, refuses: bool) {
        self.refuses_calls = refuses;
    }

    /// Whether another controller could adopt every call as it stands.
    pub fn is_stable(&self) -> bool {
        let is_established = |state| matches!(state, CallState::CutThrough | CallState::Answered);
        self.calls.values().all(|call| is_established(call.state)) && self.is_quiet()
    }

    /// Whether no command waits to be sent or answered.
    pub fn is_quiet(&self) -> bool {
        self.stirred.is_empty() && !self.gateways.iter().any(super::GatewayState::has_commands)
    }
}

impl Core {
    fn port_of(&self, gateway: &Gateway, id: &TerminationId) -> Option<PortKey> {
        self.port_named(gateway.key(), id)
    }

    pub(super) fn gateway_handle(&self, key: GatewayKey) -> Option<Gateway> {
        Some(Gateway::new(self.handle.upgrade()?, self.gateways[key].info.clone()))
    }

    fn set_gate(&mut self, key: PortKey, gate: Gate) {
        let port = &mut self.ports[key];
        let (was, gateway) = (std::mem::replace(&mut port.gate, gate), port.gateway);
        let closed = &mut self.gateways[gateway].closed_gates;
        *closed = *closed + usize::from(gate == Gate::Closed) - usize::from(was == Gate::Closed);
        self.stir(gateway);
    }

    /// Closes the gate of a termination that has no call, if recovery has begun.
    pub(super) fn close_gate(&mut self, key: PortKey) {
        let port = &self.ports[key];
        let Some(custody) = self.custody.as_mut().filter(|_| port.gate == Gate::Open && !port.is_in_use())
        else {
            return;
        };
        if port.id.as_str().len() > custody.longest_id.as_str().len() {
            custody.longest_id = port.id.clone();
        }
        self.set_gate(key, Gate::Closed);
    }

    pub(super) fn open_gate(&mut self, key: PortKey) {
        let mut reports =
            self.custody.as_mut().and_then(|custody| custody.reports.remove(&key)).unwrap_or_default();
        let was_up = self.ports[key].up;
        self.set_gate(key, Gate::Open);
        self.update_up(key);
        // One that is not up yet would be taken for urgent.
        if self.ports[key].up || self.ports[key].must_leave {
            self.kick(key);
        }
        // A line whose hook cannot be asked for has only this to show that it is off-hook.
        if !was_up && self.groups[self.ports[key].group].kind == Kind::StimulusLine {
            self.inputs
                .extend(reports.pop_back().map(|(id, event)| (key, Queued::Observed(id, event, false))));
        }
    }

    /// Another controller has had the gateway meanwhile, and has put a call of its own on this termination. Ours is
    /// over, and nothing of it is left to subtract.
    pub(in crate::engine) fn surrender(&mut self, key: PortKey) {
        self.ports[key].place.into_iter().for_each(|place| self.context_gone(place));
        self.located(key, None);
        self.set_gate(key, Gate::Closed);
        self.set_up(key, false);
        self.summon_to_port(key);
    }

    pub(super) fn summon_to_gateway(&mut self, key: GatewayKey) {
        if let Some(custody) = &self.custody
            && self.gateways[key].is_reachable()
            && !std::mem::replace(&mut self.gateways[key].is_summoned, true)
        {
            self.gateway_handle(key).map(|gateway| custody.summons.send(AuditRequest::Gateway(gateway)));
        }
    }

    pub(super) fn summon_to_port(&mut self, key: PortKey) {
        let port = &mut self.ports[key];
        if let Some(custody) = &self.custody
            && port.gate != Gate::Open
            && !std::mem::replace(&mut port.is_summoned, true)
        {
            let (gateway, id) = (port.gateway, port.id.clone());
            self.gateway_handle(gateway)
                .map(|gateway| custody.summons.send(AuditRequest::Termination(gateway, id)));
        }
    }

    /// Whether an earlier controller has asked for this report. A gateway repeats one for half a minute, by when
    /// the termination may be in another call, and any state that still holds has been asked for anew.
    pub(super) fn is_left_over(&self, key: PortKey, id: RequestId) -> bool {
        let port = &self.ports[key];
        // Only that report shows a party that has hung up and picked up again.
        let is_of_adopted_call = |call: CallKey| {
            let adopted = self.calls.get(call).and_then(|call| call.stored.adopted_under);
            adopted.is_some_and(|armed| armed.is_none_or(|armed| armed == id))
        };
        id.0 >= REQUEST_IDS.start
            && id != RequestId::ALL
            && !port.wanted.has_issued(id, self.first_request_id)
            && self.groups[port.group.0 as usize].kind != Kind::StimulusLine
            && ![port.call, port.aside].into_iter().flatten().any(is_of_adopted_call)
    }

    /// Keeps a report of a termination that is behind its gate.
    pub(super) fn keep_report(
        &mut self,
        key: PortKey,
        context: ContextId,
        id: RequestId,
        event: &ObservedEvent,
    ) {
        if let Some(custody) = self.custody.as_mut().filter(|_| self.ports[key].gate != Gate::Open) {
            custody.contexts.insert(key, context);
            let kept = custody.reports.entry(key).or_default();
            // A probe makes a termination report its state again, which must not bring the next probe.
            let is_news =
                kept.iter().all(|(_, old)| (&old.name, &old.parameters) != (&event.name, &event.parameters));
            kept.drain(..(kept.len() + 1).saturating_sub(KEPT_REPORTS));
            kept.push_back((id, event.clone()));
            if is_news {
                self.summon_to_port(key);
            }
        }
    }
}
