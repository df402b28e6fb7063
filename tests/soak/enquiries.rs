//! Subscribers who flash, talk with two and transfer at random, under loss and crashes. Nobody may hear a stranger.
//!
//! A *stay* lasts from lifting a handset to putting it down. Two stays are acquainted if a chain of answered calls leads
//! from one to the other. A phone learns who calls it from the ring pattern.

use std::collections::BTreeMap;
use std::time::Duration;

use fastrand::Rng;
use mgc::recovery::{Recovery, RecoveryConfig};
use mgc::transport::MemoryNetwork;
use mgc::{Address, Controller, Flash, GatewayConfig, LineConfig, Lines, RingPattern, Shutdown, bridge};
use mgc_sim::{Faults, Faulty, Phone, SimGateway, Tone};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep};

use crate::plant::{GATEWAYS, LINES, Site, controller_address, gateway_address};
use crate::world::World;
use crate::{USUAL_CALLS, dialect, ms, secs, setting, weather};

const PHONES: usize = GATEWAYS * LINES;
const ROUNDS: usize = 10;
const DEEDS_PER_ROUND: usize = 400;
/// The attempts that an epoch stands for.
const CALLS: u64 = 500;

struct Switch {
    controller: Controller,
    tasks: JoinSet<()>,
}

impl Switch {
    fn start(network: &MemoryNetwork, sites: &[Site], since: Duration, seed: u64) -> Self {
        let builder = Controller::builder("[127.0.0.1]:2944").transport(network.bind(controller_address()));
        let controller = builder.clock_starts_at(World::wall(since)).seed(seed).start().unwrap();
        let recovery = Recovery::start(&controller, RecoveryConfig::default()).unwrap();
        let attach = |(index, site): (usize, &Site)| {
            let gateway = controller.add_gateway(GatewayConfig::new(&site.sim.mid().to_string()).unwrap());
            let config = LineConfig::new("xx")
                .unwrap()
                .first_number((10 + index * LINES).to_string().parse().unwrap());
            let config = config.flash(Flash::ThreeWay).transfers(index > 0).answer_supervision(true);
            Lines::attach(&gateway.unwrap(), &format!("aln/{{1..{LINES}}}"), config).unwrap()
        };
        let (groups, mut tasks) = (sites.iter().enumerate().map(attach).collect::<Vec<_>>(), JoinSet::new());
        for lines in groups.clone() {
            tasks.spawn(route(lines, groups.clone()));
        }
        tasks.spawn(async move {
            let mut calls = JoinSet::new();
            while let Some(outcome) = recovery.next().await {
                outcome.into_pairs().0.into_iter().for_each(|(a, b)| _ = calls.spawn(bridge(a, b)));
            }
            calls.join_all().await;
        });
        Self { controller, tasks }
    }

    async fn kill(mut self) {
        self.controller.shutdown(Shutdown::LeaveCalls).await;
        self.tasks.shutdown().await;
    }
}

async fn route(lines: Lines, groups: Vec<Lines>) {
    let mut calls = JoinSet::new();
    while let Some(incoming) = lines.incoming().await {
        let (called, calling) = (incoming.address().called(), incoming.address().calling().unwrap());
        let pattern = RingPattern::new(calling.as_str().parse().unwrap()).unwrap();
        let group = groups.iter().find(|it| it.has_number(called)).unwrap_or(&lines);
        let outgoing = group.dial(Address::new(called.clone()).with_detail(pattern));
        calls.spawn(bridge(incoming, outgoing));
    }
}

struct Subscriber {
    phone: Phone,
    /// Its latest stay, and when that began.
    stay: (usize, Instant),
    has_flashed: bool,
    /// It does nothing before this.
    busy_until: Instant,
}

struct Town {
    subscribers: Vec<Subscriber>,
    /// For each stay, an earlier one that it is acquainted with, or itself.
    acquaintances: Vec<usize>,
    /// The stays in which one phone has dialled another, and when.
    dialled: BTreeMap<(usize, usize), Vec<(usize, Instant)>>,
    tally: BTreeMap<&'static str, u64>,
}

impl Town {
    fn circle(&self, stay: usize) -> usize {
        let earlier = self.acquaintances[stay];
        if earlier == stay { stay } else { self.circle(earlier) }
    }

    fn count(&mut self, what: &'static str) {
        *self.tally.entry(what).or_default() += 1;
    }

    fn heard_by(&self, listener: usize) -> Vec<usize> {
        let own = &self.subscribers[listener].phone;
        (0..PHONES).filter(|other| *other != listener && own.hears(&self.subscribers[*other].phone)).collect()
    }

    fn lift(&mut self, own: usize) {
        let (it, stay, now) = (&mut self.subscribers[own], self.acquaintances.len(), Instant::now());
        self.acquaintances.push(stay);
        // It may be rung for a call that it has left on hold, and a lift may cross that, or a call that has just been dialled.
        let before = Some(it.stay.0)
            .filter(|_| it.has_flashed && (it.phone.is_ringing() || now < it.busy_until + secs(3)));
        let caller = it.phone.ring_pattern().and_then(|pattern| (pattern as usize).checked_sub(10));
        it.has_flashed = before.is_some();
        it.stay = (stay, now);
        it.phone.off_hook();
        let callers =
            self.dialled.iter().filter(|((_, called), _)| *called == own).flat_map(|((from, _), stays)| {
                let within = if Some(*from) == caller { secs(200) } else { secs(2) };
                stays.iter().filter(move |(_, at)| now - *at < within).map(|(stay, _)| *stay)
            });
        callers.chain(before).collect::<Vec<_>>().into_iter().for_each(|other| self.acquaint(stay, other));
    }

    fn acquaint(&mut self, one: usize, other: usize) {
        let (one, other) = (self.circle(one), self.circle(other));
        self.acquaintances[one.max(other)] = one.min(other);
    }

    fn act(&mut self, own: usize, rng: &mut Rng) {
        let (heard, now) = (self.heard_by(own).len(), Instant::now());
        let Subscriber { phone, stay, has_flashed, busy_until } = &mut self.subscribers[own];
        if now < *busy_until {
            return;
        }
        // A flash takes half a second, and a number a third.
        *busy_until = now + ms(700);
        match (phone.tone(), rng.u8(..12)) {
            _ if phone.is_ringing() => self.lift(own),
            (_, 0) if !phone.is_off_hook() => self.lift(own),
            _ if !phone.is_off_hook() => {}
            (Some(Tone::Dial | Tone::RecallDial), luck) if luck > 0 => {
                let called = rng.usize(..PHONES);
                phone.dial(&(10 + called).to_string());
                self.dialled.entry((own, called)).or_default().push((stay.0, now));
                self.count("attempts");
            }
            (None, 0..=3) | (Some(_), 0..=1) if heard > 0 || *has_flashed => {
                *has_flashed = true;
                phone.flash();
            }
            (None, 4) | (Some(Tone::Ringback), 2..=3) => {
                phone.on_hook();
                let has_two = *has_flashed && own >= LINES;
                has_two.then(|| self.count("hang-ups that may transfer"));
            }
            (None | Some(Tone::Ringback), _) => {}
            _ => phone.on_hook(),
        }
        if heard > 1 {
            self.count("looks at three who talk");
        }
    }

    /// A hang-up takes a moment to reach the other party's gateway.
    fn strangers(&self) -> Vec<(usize, usize)> {
        let is_settled = |phone: usize| self.subscribers[phone].stay.1.elapsed() > secs(1);
        let circle = |phone: usize| self.circle(self.subscribers[phone].stay.0);
        let pairs = (0..PHONES).flat_map(|own| self.heard_by(own).into_iter().map(move |other| (own, other)));
        pairs.filter(|(a, b)| is_settled(*a) && is_settled(*b) && circle(*a) != circle(*b)).collect()
    }

    async fn check(&self) -> Result<(), String> {
        let first = self.strangers();
        if !first.is_empty() {
            sleep(ms(500)).await;
        }
        match first.into_iter().find(|pair| self.strangers().contains(pair)) {
            Some((a, b)) => Err(format!("{} hears {}, a stranger", a + 10, b + 10)),
            None => Ok(()),
        }
    }
}

fn sites(network: &MemoryNetwork, dialects: &dialect::Dialects, rng: &mut Rng) -> Vec<Site> {
    let site = |(index, dialect): (usize, &dialect::Dialect)| {
        let mid = format!("[127.0.0.1]:{}", 2945 + index).parse().unwrap();
        let builder = SimGateway::builder(mid, controller_address()).lines(format!("aln/{{1..{LINES}}}"));
        let builder = builder.seed(rng.u64(..)).max_terminations_per_context([2, 3, 3, 6][rng.usize(..4)]);
        let builder = dialect.0.iter().fold(builder, |it, (lack, way)| it.lacks(lack.clone(), *way));
        let transport = Faulty::new(network.bind(gateway_address(index)), weather::fair(rng));
        Site { link: transport.link(), sim: builder.start(transport).unwrap() }
    };
    dialects.iter().enumerate().map(site).collect()
}

async fn epoch(seed: u64, town: &mut Town) -> Result<(), String> {
    let (network, mut rng, start) = (MemoryNetwork::new(), Rng::with_seed(seed), Instant::now());
    let dialects = dialect::for_seed(seed);
    let sites = sites(&network, &dialects, &mut rng);
    let subscriber = |at: usize| {
        let phone = sites[at / LINES].sim.phone(&format!("aln/{}", 1 + at % LINES)).unwrap();
        Subscriber { phone, stay: (at, start), has_flashed: false, busy_until: start }
    };
    (town.subscribers, town.acquaintances) = ((0..PHONES).map(subscriber).collect(), (0..PHONES).collect());
    let mut switch = Switch::start(&network, &sites, Duration::ZERO, seed);
    for round in 0..ROUNDS {
        // A gateway that keeps silent about what it lacks is trouble of its own.
        let is_fair = round % 2 == 0 && dialects.iter().all(|it| it.0.is_empty());
        // Without blocks, nothing shows whose the RTP termination of a call on hold is.
        let crash = (round % 4 == 3 && !dialects.iter().any(|it| it.mentions(&["MGCInfo", "data_block"])))
            .then(|| rng.usize(..DEEDS_PER_ROUND));
        for site in sites.iter().filter(|_| round % 2 == 1) {
            site.link.set_faults(Faults::new(rng.u64(..)).loss(0.1).duplication(0.05).delay(ms(1)..ms(200)));
        }
        for deed in 0..DEEDS_PER_ROUND {
            sleep(ms(rng.u64(..300))).await;
            town.act(rng.usize(..PHONES), &mut rng);
            if is_fair {
                town.check().await?;
            } else if crash == Some(deed) {
                switch.kill().await;
                sleep(ms(rng.u64(..5000))).await;
                switch = Switch::start(&network, &sites, start.elapsed(), rng.u64(..));
            }
        }
        sites.iter().for_each(|site| site.link.set_faults(weather::fair(&mut rng)));
        sleep(secs(40)).await;
        town.check().await?;
    }
    town.subscribers.iter().for_each(|it| it.phone.on_hook());
    sleep(secs(400)).await;
    let counters = switch.controller.counters().await.unwrap();
    let is_busy = |it: &Subscriber| it.phone.is_ringing() || it.phone.is_reversed();
    let contexts: usize = sites.iter().map(|site| site.sim.contexts()).sum();
    let left = (
        counters.calls,
        counters.contexts,
        contexts,
        town.subscribers.iter().filter(|it| is_busy(it)).count(),
    );
    switch.kill().await;
    (left == (0, 0, 0, 0))
        .then_some(())
        .ok_or(format!("calls, our contexts, theirs and phones are left: {left:?}"))
}

#[test]
fn nobody_hears_a_stranger_through_transfers_and_three_way_calls() {
    let (first, calls) = (setting("MGC_SEED", 0), setting("MGC_SOAK_CALLS", USUAL_CALLS));
    let (mut tally, mut failures) = (BTreeMap::new(), Vec::new());
    for seed in (0..calls.div_ceil(CALLS)).map(|epoch| first.wrapping_add(epoch)) {
        let mut town =
            Town { subscribers: Vec::new(), acquaintances: Vec::new(), dialled: BTreeMap::new(), tally };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build();
        let result = runtime.unwrap().block_on(async {
            let start = Instant::now();
            epoch(seed, &mut town).await.map_err(|what| {
                format!(
                    "seed {seed}, at {:?}: {what}; {}",
                    start.elapsed(),
                    dialect::for_seed(seed).map(|it| it.to_string()).join(";")
                )
            })
        });
        failures.extend(result.err());
        tally = town.tally;
    }
    println!("{tally:?}");
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert_eq!(tally.len(), 3, "something has never happened");
}
