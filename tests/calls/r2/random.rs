//! Random addresses, variants, registers and orders of requests, with calls that are cut at any step.

use fastrand::Rng;
use mgc::r2::{Category, LineSignals, R2Address};
use mgc::{Cause, CircuitState};
use mgc_sim::{Calling, Faults, R2Call};
use tokio::time::{sleep, timeout};

use super::*;

/// The categories whose tones no variant changes.
const CATEGORIES: [(Category, u8); 5] = [
    (Category::Ordinary, 1),
    (Category::Priority, 2),
    (Category::Maintenance, 3),
    (Category::Operator, 5),
    (Category::Data, 6),
];

struct Trial {
    rng: Rng,
    rig: Rig,
    trunks: TrunkGroup,
    site: Site,
    length: usize,
    what: String,
}

impl Trial {
    async fn new(seed: u64) -> Self {
        let (mut rng, mut rig) = (Rng::with_seed(seed), Rig::seeded(seed));
        let (variant, register) = (
            VARIANTS[seed as usize / 6 % VARIANTS.len()],
            *REGISTERS.get(seed as usize % 6).unwrap_or(&Register::EndToEnd),
        );
        let (length, signals) =
            (rng.usize(2..16), rng.choice([LineSignals::International, LineSignals::Basic]).unwrap());
        let config = TrunkConfig::new(signalling(variant, register).line_signals(signals));
        // En bloc, the gateway loses the caller of a number that silence ends.
        let open = if register != Register::EnBloc && rng.bool() { "x." } else { "" };
        let config = config.dial_plan(("x".repeat(length) + open).parse().unwrap());
        let (trunks, site) = rig.trunks_with(1, config, TrunkKind::r2(variant), |it| it).await;
        site.link.set_faults(Faults::new(seed).loss(0.03).duplication(0.1).delay(ms(1)..ms(20)));
        Self { rng, rig, trunks, site, length, what: format!("{variant:?} {register:?} {signals:?}") }
    }

    /// A called number, a calling one, and a category.
    fn address(&mut self) -> (String, String, (Category, u8)) {
        let (length, rng) = (self.length, &mut self.rng);
        let calling_length = rng.usize(1..13);
        let mut digits = |count| std::iter::repeat_with(|| rng.digit(10)).take(count).collect::<String>();
        (digits(length), digits(calling_length), CATEGORIES[self.rng.usize(..5)])
    }

    fn dial(&mut self) -> (Call, String, String, u8) {
        let (called, calling, (category, tone)) = self.address();
        let register = R2Register::default().length(self.length).shuffled(self.rng.u64(..));
        self.site.far(1).set_behaviour(asking(register).answers_after(ms(500)));
        let address = from(&calling, &called).with_detail(R2Address::new().with_category(category));
        // Some of the digits follow later.
        let known = self.rng.usize(..=called.len());
        let call =
            self.trunks.dial(address.with_called(called[..known].parse().unwrap()).with_complete(false));
        call.send_digits(called[known..].parse().unwrap()).unwrap();
        call.end_digits().unwrap();
        (call, called, calling, tone)
    }

    async fn assert_idle(&self) {
        sleep(secs(45)).await;
        let idle = (states(&self.trunks).await, self.site.far(1).is_idle(), self.site.sim.contexts());
        assert_eq!(idle, (vec![CircuitState::Idle], true, 0), "{}", self.what);
    }
}

#[tokio::test(start_paused = true)]
async fn each_end_receives_exactly_the_address_that_the_other_has_dialled() {
    for seed in seeds(350) {
        let mut trial = Trial::new(seed).await;
        let far = trial.site.far(1);
        for _ in 0..3 {
            let (mut call, called, calling, category) = trial.dial();
            while !matches!(next(&mut call).await, CallEvent::Answered | CallEvent::Released(_)) {}
            let got = far.r2_received();
            assert_eq!(
                (call.record().release, got.called, got.calling, got.category, got.final_category),
                (None, called, Some(Calling::Number(calling)), Some(category), Some(category)),
                "{}: {}",
                trial.what,
                cycles(&far)
            );
            drop(call);
            trial.assert_idle().await;

            let (called, calling, (category, tone)) = trial.address();
            far.call_r2(R2Call::to(&called).from(&calling).category(tone));
            let call = offered(&trial.trunks).await;
            let got = call.address();
            assert_eq!(
                (
                    got.called().as_str(),
                    got.calling().map(|it| it.as_str()),
                    got.detail::<R2Address>().unwrap().category()
                ),
                (&*called, Some(&*calling), Some(category)),
                "{}",
                trial.what
            );
            call.answer();
            far.until(Exchange::is_answered).await.unwrap();
            drop(call);
            trial.assert_idle().await;
        }
        trial.rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_hang_up_or_a_failure_at_any_step_leaves_the_circuit_idle_and_no_context() {
    const CODES: [&str; 10] = ["ULS", "LTO", "SME", "RTO", "ADR", "ERR", "INC", "CSKT", "NOL", "TO"];
    for seed in seeds(350) {
        let mut trial = Trial::new(seed).await;
        let far = trial.site.far(1);
        for _ in 0..12 {
            let (wait, is_incoming) = (ms(trial.rng.u64(..8000) >> trial.rng.u8(..8)), trial.rng.bool());
            let mut call = None;
            if is_incoming {
                let (called, calling, _) = trial.address();
                far.call_r2(R2Call::to(&called).from(&calling));
                let (answers, trunks) = (trial.rng.bool(), &trial.trunks);
                let take = async {
                    let call = call.insert(trunks.incoming().await.unwrap());
                    drop(call.local_sdp());
                    if answers {
                        call.answer()
                    } else {
                        call.alert()
                    }
                    std::future::pending::<()>().await;
                };
                timeout(wait, take).await.ok();
            } else {
                call = Some(trial.dial().0);
                sleep(wait).await;
            }
            match trial.rng.u8(..4) {
                0 => far.hang_up(),
                1 => far.fail(CODES[trial.rng.usize(..10)]).unwrap(),
                2 if !is_incoming => far.force_release(),
                _ => call.iter().for_each(|call| call.release(Cause(trial.rng.u8(1..64)))),
            }
            sleep(ms(trial.rng.u64(..3000))).await;
            drop(call);
            // The application takes and drops whatever is offered late, and a caller gives up in the end.
            timeout(secs(20), async { while trial.trunks.incoming().await.is_some() {} }).await.ok();
            if is_incoming {
                far.hang_up();
            }
            trial.assert_idle().await;
        }
        trial.rig.assert_clean().await;
    }
}
