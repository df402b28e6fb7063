//! The application: a softswitch that routes by the first two digits, and can be killed at any instant.

use std::io;
use std::net::SocketAddr;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use mgc::recovery::{Outcome, Recovery, RecoveryConfig, Verdict};
use mgc::transport::{MemorySocket, Packet, Transport};
use mgc::{
    Address, Call, Cause, Controller, Flow, GatewayConfig, Lines, RingPattern, Shutdown, TrunkGroup, bridge,
};
use tokio::task::JoinSet;

use crate::books::{LegId, Offer, id_of, pattern_of};
use crate::ladder::Traffic;
use crate::plant::controller_address;
use crate::tally::Count;
use crate::world::World;

/// The switch answers calls to this number itself.
pub(crate) const TEST_NUMBER: &str = "0987654";

/// A socket that records what passes, until it goes dead.
struct Mortal {
    socket: MemorySocket,
    is_dead: Arc<AtomicBool>,
    traffic: Arc<Mutex<Traffic>>,
}

impl Mortal {
    fn pass(&self, flow: Flow, batch: &mut Vec<Packet>) {
        if self.is_dead.load(Ordering::Relaxed) || !self.traffic.lock().unwrap().record(flow, batch) {
            batch.clear();
        }
    }
}

#[async_trait::async_trait]
impl Transport for Mortal {
    async fn receive(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        while batch.is_empty() {
            self.socket.receive(batch).await?;
            self.pass(Flow::Received, batch);
        }
        Ok(())
    }

    async fn send(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        self.pass(Flow::Sent, batch);
        self.socket.send(batch).await
    }

    fn local_address(&self) -> SocketAddr {
        self.socket.local_address()
    }

    fn name(&self) -> &str {
        "mortal"
    }
}

#[derive(Clone)]
pub(crate) enum Route {
    Lines(Lines),
    Trunks(TrunkGroup),
}

pub(crate) struct Switch {
    pub(crate) controller: Controller,
    /// One for each group of the plant.
    pub(crate) routes: Rc<[Route]>,
    is_dead: Arc<AtomicBool>,
    tasks: JoinSet<()>,
}

impl Switch {
    pub(crate) fn start(world: &Rc<World>, seed: u64) -> Self {
        let is_dead = Arc::<AtomicBool>::default();
        let socket = world.network.bind(controller_address());
        let socket = Mortal { socket, is_dead: is_dead.clone(), traffic: world.traffic.clone() };
        let builder = Controller::builder("[127.0.0.1]:2944").transport(socket);
        let controller = builder.clock_starts_at(World::wall(world.now())).seed(seed).start().unwrap();
        let recovery = Recovery::start(&controller, RecoveryConfig::default()).unwrap();
        let gateways = world.sites.iter().enumerate().map(|(index, site)| {
            let config = GatewayConfig::new(&site.sim.mid().to_string()).unwrap();
            controller.add_gateway(config.name(&format!("gw{index}"))).unwrap()
        });
        let gateways: Vec<_> = gateways.collect();
        let routes = world.groups.iter().map(|group| {
            let (gateway, range) = (&gateways[group.gateway], group.kind.range());
            match group.kind.trunk_config() {
                Some((config, _)) => Route::Trunks(TrunkGroup::attach(gateway, &range, config).unwrap()),
                None => {
                    Route::Lines(Lines::attach(gateway, &range, group.kind.line_config().unwrap()).unwrap())
                }
            }
        });
        let (routes, mut tasks) = (routes.collect::<Rc<[Route]>>(), JoinSet::new());
        for group in 0..routes.len() {
            tasks.spawn_local(serve(world.clone(), routes.clone(), group));
        }
        tasks.spawn_local(recover(world.clone(), recovery, is_dead.clone()));
        Self { controller, routes, is_dead, tasks }
    }

    /// Nothing that it does from here on reaches a gateway or the books.
    pub(crate) async fn kill(mut self) {
        self.is_dead.store(true, Ordering::Relaxed);
        self.tasks.shutdown().await;
        self.controller.shutdown(Shutdown::LeaveCalls).await;
    }
}

async fn serve(world: Rc<World>, routes: Rc<[Route]>, group: usize) {
    let mut calls = JoinSet::new();
    loop {
        let incoming = match &routes[group] {
            Route::Lines(lines) => lines.incoming().await,
            Route::Trunks(trunks) => trunks.incoming().await,
        };
        let Some(incoming) = incoming else { return world.fail("the controller has stopped", None, &[]) };
        calls.spawn_local(route(world.clone(), routes.clone(), group, incoming));
        while let Some(done) = calls.try_join_next() {
            done.unwrap();
        }
    }
}

async fn route(world: Rc<World>, routes: Rc<[Route]>, from: usize, mut incoming: Call) {
    let Some(address) = incoming.whole_address().await.cloned() else { return };
    let called = address.called().as_str();
    if called == TEST_NUMBER {
        incoming.answer();
        return drop(incoming.finished().await);
    }
    let termination = incoming.termination();
    let party = world.groups[from].ends.clone().find(|it| Some(world.ends[*it].id()) == termination.as_ref());
    let place = world.books().dialled(called);
    let Some(place) = place.filter(|it| Some(world.books().attempts[*it].caller.party) == party) else {
        world.books().misdialled.push((world.now(), party.unwrap(), called.into()));
        return incoming.release(Cause::UNALLOCATED_NUMBER);
    };
    let (calling, group, target) = world.attempt(place, |it| (it.calling.clone(), it.group, it.target));
    let (kind, given) = (world.groups[from].kind, address.calling().map_or("", |it| it.as_str()));
    if kind.carries_calling() {
        world.attempt(place, |it| it.callers.push((kind, given.into())));
    }
    // A phone then shows which attempt rings it.
    let onward = Address::new(address.called().clone()).with_calling(calling.parse().unwrap());
    let outgoing = match &routes[group] {
        Route::Lines(lines) if world.has_dialects() => {
            let pattern = RingPattern::new(pattern_of(place)).unwrap();
            lines
                .ring(world.ends[target.unwrap()].id(), onward.with_calling_name(called).with_detail(pattern))
        }
        Route::Lines(lines) => lines.ring(world.ends[target.unwrap()].id(), onward.with_calling_name(called)),
        Route::Trunks(trunks) => trunks.dial(onward),
    };
    let offer = Offer { at: world.now(), legs: [id_of(&incoming), id_of(&outgoing)] };
    world.books().legs.extend([(offer.legs[0], (place, false)), (offer.legs[1], (place, true))]);
    if world.attempt(place, |it| it.offer.replace(offer)).is_some() {
        world.fail("it is offered twice", Some(place), &[]);
    }
    carry(world, place, incoming, outgoing).await;
}

async fn carry(world: Rc<World>, place: usize, incoming: Call, outgoing: Call) {
    let record = bridge(incoming, outgoing).await;
    world.attempt(place, |it| it.record = Some(record));
}

async fn recover(world: Rc<World>, recovery: Recovery, is_dead: Arc<AtomicBool>) {
    let mut calls = JoinSet::new();
    while let Some(outcome) = recovery.next().await.filter(|_| !is_dead.load(Ordering::Relaxed)) {
        let Outcome { decision, .. } = &outcome;
        let ids: Vec<_> = decision.legs.iter().map(|leg| leg.id.into_bytes()).collect();
        let places: Vec<_> = ids.iter().filter_map(|id| Some(world.books().legs.get(id)?.0)).collect();
        match (decision.verdict, places.first().copied()) {
            (Verdict::Adopt, place) => {
                let legs = place.and_then(|place| world.attempt(place, |it| it.offer)).map(|it| it.legs);
                let what = format!("it is not adopted whole and with its ids: {decision}");
                // A leg may have no block, as while a dialect is learned. Its peer's block has the start of its id.
                let kept = if world.has_dialects() { 4 } else { 16 };
                let are_same = |ids: [LegId; 2]| {
                    legs.is_some_and(|legs| legs.iter().zip(ids).all(|(a, b)| a[..kept] == b[..kept]))
                };
                match (place, outcome.into_pair()) {
                    (Some(place), Ok((incoming, outgoing)))
                        if are_same([&incoming, &outgoing].map(id_of)) =>
                    {
                        world.count(Count::Adopted);
                        world.attempt(place, |it| it.adoptions.push(world.now()));
                        calls.spawn_local(carry(world.clone(), place, incoming, outgoing));
                    }
                    _ => world.fail(what, place, &[]),
                }
            }
            (Verdict::Release, _) => {
                world.count(Count::ReleasedByRecovery);
                for place in places {
                    world.attempt(place, |it| _ = it.dropped.get_or_insert((world.now(), decision.reason)));
                }
            }
            (Verdict::Wait, _) => {
                let names: Vec<_> = decision.terminations.iter().map(ToString::to_string).collect();
                let ends = world.ends.iter().enumerate().filter(|(_, end)| names.contains(&end.to_string()));
                world.books().waits.extend(ends.map(|(party, _)| (world.now(), party)));
            }
            _ => {}
        }
    }
}
