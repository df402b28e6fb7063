//! The engine, and where its outputs go.

use std::net::SocketAddr;
use std::sync::Arc;

use mgc_codec::message::Mid;
use rustc_hash::FxHashMap;
use tokio::sync::mpsc::{self, error::TrySendError};

use crate::calls::Mailbox;
use crate::engine::{Core, Engine, Output, Removed};
use crate::model::{
    CallRecord, Cause, GatewayEvent, GatewayInfo, GatewayKey, GatewayStatus, GroupKey, Party, Table,
};
use crate::terminations::AuditWanted;

/// Passes something on to the application; false if that has no room for it, or is gone.
pub(super) type Outlet<T> = Box<dyn FnMut(&Core, T) -> bool + Send>;

/// Frees the names of what has been removed.
type Forget = Box<dyn Fn(&Removed) + Send>;

pub(super) struct Host {
    pub(super) engine: Engine,
    pub(super) offers: Table<GroupKey, Outlet<Arc<Mailbox>>>,
    pub(super) applicants: Option<Outlet<(Mid, SocketAddr, usize)>>,
    pub(super) audits: Option<Outlet<AuditWanted>>,
    /// Tells recovery of each gateway that has been removed.
    pub(super) removals: Option<Outlet<Arc<GatewayInfo>>>,
    forget: Forget,
    pub(super) refusals: Option<mpsc::Sender<Box<CallRecord>>>,
    subscribers: FxHashMap<GatewayKey, Vec<mpsc::Sender<GatewayEvent>>>,
}

impl Host {
    pub(super) fn new(engine: Engine, forget: Forget) -> Self {
        Self {
            engine,
            offers: Table::default(),
            applicants: None,
            audits: None,
            removals: None,
            forget,
            refusals: None,
            subscribers: FxHashMap::default(),
        }
    }

    pub(super) fn core(&mut self) -> &mut Core {
        &mut self.engine.core
    }

    pub(super) fn subscribe(&mut self, gateway: GatewayKey, subscriber: mpsc::Sender<GatewayEvent>) {
        let subscribers = self.subscribers.entry(gateway).or_default();
        subscribers.retain(|subscriber| !subscriber.is_closed());
        subscribers.push(subscriber);
    }

    /// Lets the engine draw all consequences of what has just been done to it, and passes on what it gives.
    #[inline]
    pub(super) fn settle(&mut self) {
        self.engine.deliver();
        while !self.core().outputs().is_empty() {
            std::mem::take(self.core().outputs()).into_iter().for_each(|output| self.pass_on(output));
            self.engine.deliver();
        }
    }

    /// Completes the removals that need wait no longer; true if there were any.
    pub(super) fn finish_removals(&mut self) -> bool {
        let mut has_finished = false;
        while let Some(removal) = self.engine.next_removal() {
            self.settle();
            let removed = self.engine.finish_removal(removal);
            removed.groups.iter().for_each(|group| _ = self.offers.remove(group.key));
            if removed.gateway.live_key().is_none() {
                for subscriber in self.subscribers.remove(&removed.gateway.key).unwrap_or_default() {
                    subscriber.try_send(GatewayEvent::Status(GatewayStatus::Removed)).ok();
                }
                self.removals.as_mut().map(|outlet| outlet(&self.engine.core, removed.gateway.clone()));
            }
            (self.forget)(&removed);
            removed.waiters.into_iter().for_each(|waiter| waiter.send(Ok(())));
            has_finished = true;
        }
        has_finished
    }

    pub(super) fn ask_for_audits(&mut self) {
        if let Some(outlet) = &mut self.audits {
            self.engine
                .core
                .take_audits_wanted()
                .into_iter()
                .for_each(|wanted| _ = outlet(&self.engine.core, wanted));
        }
    }

    fn pass_on(&mut self, output: Output) {
        let core = &mut self.engine.core;
        match output {
            Output::Offer(group, mailbox) => {
                let call = mailbox.key();
                if !self.offers[group](core, mailbox) {
                    core.with_calls(|calls, below| {
                        calls.release(call, Cause::SWITCH_CONGESTION, Party::Controller, below)
                    });
                }
            }
            Output::Refused(record) => {
                if let Some(Err(TrySendError::Full(record))) =
                    self.refusals.as_ref().map(|it| it.try_send(record))
                {
                    tracing::warn!(call = %record.id, "the application reads no refused calls; one is dropped");
                }
            }
            Output::Event(gateway, event) => {
                for subscriber in self.subscribers.get(&gateway).into_iter().flatten() {
                    if let Err(TrySendError::Full(_)) = subscriber.try_send(event.clone()) {
                        core.count_dropped_event(gateway);
                    }
                }
            }
            Output::Applicant(mid, address, transport) => {
                if !self
                    .applicants
                    .as_mut()
                    .is_some_and(|outlet| outlet(core, (mid.clone(), address, transport)))
                {
                    core.ignore_applicant(&mid);
                }
            }
        }
    }
}
