//! What each gateway lacks, and the silences that follow from it.

use std::time::Duration;

use fastrand::Rng;
use mgc_sim::{Lack, Refusing};

use crate::plant::GATEWAYS;
use crate::secs;
use crate::tally::Count;
use crate::weather::{Spell, Trouble};
use crate::world::World;

/// A `?` marks a lack that may also be ignored. Tones, ring patterns and answer supervision are never taken away,
/// since the parties tell by them what has become of a call. Nor is `strict=state`: without it, no controller can
/// learn of a hook that has moved during an outage.
const LACKS: &str = "several_transactions? acknowledgements? several_actions? several_terminations? embedding \
    embedded_events embedded_signals keep_active keep_active_on_events keep_active_on_signals signal_lists duration? \
    strict_fail_wrong? hook_transitions true_init idle_guard? move shared_context \
    termination_wildcard context_wildcard context_listing signals_in_add events_in_add bare_signals reserve_value? \
    telephone_event? action_comma audio_first data_block_over=40 package=MGCInfo package=MGCInfo@rtp item=MGCInfo/*? \
    package=andisp package=amet item=rbs/rbsfail package=nt item=g/sc item=bcas/casf item=bcasaddr/casf";
const CODES: [u16; 13] = [400, 411, 430, 442, 444, 446, 449, 454, 500, 501, 510, 511, 540];
const LEVELS: [&str; 5] = ["command", "first_command", "action", "transaction", "message"];
/// What one lack that is met with silence may cost a call.
const SILENCE: Duration = secs(10);

#[derive(Clone, Default)]
pub(crate) struct Dialect(pub(crate) Vec<(Lack, Refusing)>);

pub(crate) type Dialects = [Dialect; GATEWAYS];

/// Half of the seeds give each gateway one to four lacks, unless `MGC_SOAK_DIALECTS` says otherwise.
pub(crate) fn for_seed(seed: u64) -> Dialects {
    let mut rng = Rng::with_seed(!seed);
    let has_dialects = rng.bool();
    std::array::from_fn(|_| match std::env::var("MGC_SOAK_DIALECTS").as_deref() {
        Err(_) if has_dialects => Dialect::draw(&mut rng),
        Err(_) | Ok("off") => Dialect::default(),
        Ok(text) => Dialect::parse(text),
    })
}

impl Dialect {
    fn draw(rng: &mut Rng) -> Self {
        let mut lacks: Vec<_> = LACKS.split_whitespace().collect();
        rng.shuffle(&mut lacks);
        let drawn = lacks[..rng.usize(1..=4)].iter().map(|lack| {
            let way = match rng.u8(..8) {
                0 => "silence".into(),
                // The reply to a wildcard can be too large for its path.
                1 if lack.contains("wildcard") || lack.contains("listing") => "lost_reply".into(),
                2 | 3 if lack.ends_with('?') => "ignoring".into(),
                _ => format!("{}:{}", rng.choice(LEVELS).unwrap(), rng.choice(CODES).unwrap()),
            };
            format!("{},{way} ", lack.trim_end_matches('?'))
        });
        Self::parse(&drawn.collect::<String>())
    }

    fn parse(text: &str) -> Self {
        let pairs = text.split_whitespace().map(|it| it.split_once(',').expect("a lack, a comma and a way"));
        Self(pairs.map(|(lack, way)| (lack.parse().unwrap(), way.parse().unwrap())).collect())
    }

    /// Whether the text of some lack has one of these in it.
    pub(crate) fn mentions(&self, parts: &[&str]) -> bool {
        self.0.iter().any(|(lack, _)| parts.iter().any(|part| lack.to_string().contains(part)))
    }

    /// How long a controller that has learned nothing may wait for replies which never come.
    pub(crate) fn patience(&self) -> Duration {
        let is_silent = |(lack, way): &&(Lack, Refusing)| match way {
            Refusing::Silence | Refusing::LostReply | Refusing::Message(_) => true,
            Refusing::Ignoring => *lack == Lack::SeveralTransactions,
            _ => *lack == Lack::Acknowledgements,
        };
        SILENCE * self.0.iter().filter(is_silent).count() as u32
    }
}

impl std::fmt::Display for Dialect {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.iter().try_for_each(|(lack, way)| write!(f, " {lack},{way}"))
    }
}

/// To a controller, a request that is met with silence is one that the network has lost, so it enters the weather.
/// A controller must learn from it: only a crash or a reboot excuses more of the same.
pub(crate) fn enter_silences(world: &World) {
    for (gateway, dialect) in world.dialects.iter().enumerate().filter(|(_, it)| !it.patience().is_zero()) {
        let (mut weather, mut spells) = (world.weather.borrow_mut(), Vec::<Spell>::new());
        let mut in_fair_weather = Duration::ZERO;
        for from in world.traffic.lock().unwrap().unanswered(gateway) {
            if spells.last().is_none_or(|last| last.to <= from) {
                spells.push(Spell {
                    trouble: Trouble::Silence,
                    gateway: Some(gateway),
                    from,
                    to: from + SILENCE,
                });
                in_fair_weather += SILENCE * weather.is_fair([gateway; 2], from, from + secs(1)).into();
            }
        }
        let restarts =
            weather.on([gateway; 2]).filter(|it| matches!(it.trouble, Trouble::Crash | Trouble::Reboot));
        // Lines, circuits and RTP terminations are learned apart.
        if in_fair_weather > dialect.patience() * 3 * (1 + restarts.count() as u32) {
            world.fail(
                format!("gw{gateway} is sent what it does not answer for {in_fair_weather:?}"),
                None,
                &[],
            );
        }
        world.add(Count::Silences, spells.len() as u64);
        weather.0.extend(spells);
        weather.0.sort_by_key(|spell| spell.from);
    }
}
