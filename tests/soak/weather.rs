//! Loss, partitions, reboots and crashes, each at its own random times.

use std::rc::Rc;
use std::time::Duration;

use fastrand::Rng;
use mgc_sim::Faults;
use tokio::time::sleep;

use crate::switch::Switch;
use crate::tally::Count;
use crate::world::World;
use crate::{ms, secs};

/// What a few round trips, a wink and a guard against metering pulses take in fair weather.
const PROMPTLY: Duration = secs(2);
/// What both sides may need after trouble to find each other, and to send again what was lost.
const AFTERMATH: Duration = secs(15);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Trouble {
    Loss,
    Partition,
    Reboot,
    Crash,
    /// A gateway does not answer a request with something that it lacks.
    Silence,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Spell {
    pub(crate) trouble: Trouble,
    /// A crash is on all of them.
    pub(crate) gateway: Option<usize>,
    pub(crate) from: Duration,
    pub(crate) to: Duration,
}

/// Every spell so far, in the order of their starts.
#[derive(Default)]
pub(crate) struct Weather(pub(crate) Vec<Spell>);

impl Weather {
    pub(crate) fn on(&self, gateways: [usize; 2]) -> impl Iterator<Item = &Spell> {
        self.0.iter().filter(move |spell| spell.gateway.is_none_or(|it| gateways.contains(&it)))
    }

    pub(crate) fn is_fair(&self, gateways: [usize; 2], from: Duration, to: Duration) -> bool {
        self.on(gateways).all(|spell| to < spell.from || spell.to + AFTERMATH < from)
    }

    /// By when the controller must have acted on something that happened at `time`.
    pub(crate) fn deadline(&self, gateways: [usize; 2], time: Duration) -> Duration {
        let extend = |due: Duration, spell: &Spell| {
            if spell.from <= due { due.max(spell.to + AFTERMATH) } else { due }
        };
        self.on(gateways).fold(time + PROMPTLY, extend)
    }

    /// The first reboot of these gateways from `time` on.
    pub(crate) fn reboot(&self, gateways: [usize; 2], time: Duration) -> Option<Duration> {
        self.on(gateways).find(|it| it.trouble == Trouble::Reboot && it.from >= time).map(|it| it.from)
    }
}

/// Nothing is lost, but messages are still doubled and overtake each other.
pub(crate) fn fair(rng: &mut Rng) -> Faults {
    Faults::new(rng.u64(..)).duplication(0.02).delay(ms(1)..ms(12))
}

/// A time up to this many seconds, more often short than long.
pub(crate) fn skewed(rng: &mut Rng, seconds: u64) -> Duration {
    ms(rng.u64(..seconds * 1000) >> rng.u8(..6))
}

impl World {
    /// Waits for up to this many seconds; false if the calls have all been placed by then.
    async fn lull(&self, rng: &mut Rng, seconds: u64) -> bool {
        sleep(ms(rng.u64(..seconds * 1000))).await;
        !self.is_closing()
    }

    async fn spell(&self, trouble: Trouble, gateway: Option<usize>, count: Count, lasts: Duration) {
        let from = self.now();
        self.weather.borrow_mut().0.push(Spell { trouble, gateway, from, to: from + lasts });
        self.count(count);
        sleep(lasts).await;
    }
}

pub(crate) async fn lose(world: Rc<World>, gateway: usize, mut rng: Rng) {
    let link = &world.sites[gateway].link;
    while world.lull(&mut rng, 240).await {
        let (loss, delay) = [(0.03, 20), (0.1, 60), (0.2, 120), (0.05, 600)][rng.usize(..4)];
        link.set_faults(Faults::new(rng.u64(..)).loss(loss).duplication(0.1).delay(ms(1)..ms(delay)));
        world.spell(Trouble::Loss, Some(gateway), Count::LossySpells, secs(rng.u64(5..90))).await;
        link.set_faults(fair(&mut rng));
    }
}

pub(crate) async fn partition(world: Rc<World>, gateway: usize, mut rng: Rng) {
    let link = &world.sites[gateway].link;
    while world.lull(&mut rng, 700).await {
        link.cut();
        world.spell(Trouble::Partition, Some(gateway), Count::Partitions, skewed(&mut rng, 120)).await;
        link.restore();
    }
}

pub(crate) async fn reboot(world: Rc<World>, gateway: usize, mut rng: Rng) {
    while world.lull(&mut rng, 1200).await {
        world.sites[gateway].sim.reboot();
        world.spell(Trouble::Reboot, Some(gateway), Count::Reboots, Duration::ZERO).await;
    }
}

/// One controller in four dies again while it recovers. Gives the last.
pub(crate) async fn crash(world: Rc<World>, mut switch: Switch, mut rng: Rng) -> Switch {
    while world.lull(&mut rng, 300).await {
        loop {
            switch.kill().await;
            world.spell(Trouble::Crash, None, Count::Crashes, skewed(&mut rng, 60)).await;
            switch = Switch::start(&world, rng.u64(..));
            if rng.u8(..4) > 0 {
                break;
            }
            sleep(skewed(&mut rng, 1)).await;
        }
    }
    switch
}
