//! A crash after every message of every kind of call. What should be kept is judged from what the parties perceive.

use mgc::message::Version;
use mgc::metering::Metered;
use mgc_sim::{Exchange, Phone, R2Call};
use tokio::time::sleep;

use crate::world::*;

#[derive(Clone, Copy, Debug)]
enum Kind {
    Line(usize),
    Mf(&'static str),
    R2(&'static str),
}

enum End {
    Phone(Phone),
    Far(Exchange),
}

impl End {
    fn of(world: &World, kind: Kind) -> Self {
        match kind {
            Kind::Line(number) => Self::Phone(world.phone(number)),
            Kind::Mf(id) | Kind::R2(id) => Self::Far(world.far(id)),
        }
    }

    fn hang_up(&self) {
        match self {
            Self::Phone(phone) => phone.on_hook(),
            Self::Far(far) => far.hang_up(),
        }
    }

    /// For a caller: it is being charged.
    fn has_answer(&self) -> bool {
        match self {
            Self::Phone(phone) => phone.is_reversed(),
            Self::Far(far) => far.is_answered(),
        }
    }

    fn hears(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Phone(a), Self::Phone(b)) => a.hears(b),
            (Self::Phone(a), Self::Far(b)) => a.hears(b),
            (Self::Far(a), Self::Phone(b)) => a.hears(b),
            (Self::Far(a), Self::Far(b)) => a.hears(b),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Meanwhile {
    Nothing,
    CallerHangsUp,
    CalledHangsUp,
}

#[derive(Clone, Copy, Debug)]
struct Trial {
    from: Kind,
    to: Kind,
    meanwhile: Meanwhile,
    crash: usize,
    second_crash: Option<usize>,
}

/// Whether each crash came before the end of what it was to interrupt, and whether the first left a context.
struct Course {
    has_crashed: bool,
    has_crashed_again: bool,
    has_left_context: bool,
}

impl Trial {
    async fn set_up(&self, world: &World) {
        let number = match self.to {
            Kind::Line(number) => format!("555000{number}"),
            Kind::Mf(_) => "9123".into(),
            Kind::R2(_) => "8123".into(),
        };
        match self.from {
            Kind::Line(line) => dial(&world.phone(line), &number).await,
            Kind::Mf(id) => world.far(id).call(&format!("A{number}E")),
            Kind::R2(id) => world.far(id).call_r2(R2Call::to(&number)),
        }
        if let Kind::Line(line) = self.to {
            world.phone(line).until(Phone::is_ringing).await.unwrap();
            sleep(secs(1)).await;
            world.phone(line).off_hook();
        }
        while !End::of(world, self.from).has_answer() {
            sleep(secs(1)).await;
        }
    }

    async fn run(&self, equip: Equip) -> Course {
        let mut world = World::new(equip);
        world.title = format!("{self:?}");
        let (caller, called, first) =
            (End::of(&world, self.from), End::of(&world, self.to), world.ready_switch().await);
        let mut is_over = false;
        let call = async {
            self.set_up(&world).await;
            sleep(secs(5)).await;
            is_over = true;
            caller.hang_up();
            sleep(secs(5)).await;
        };
        let has_crashed =
            tokio::select! { biased; () = first.last_message(self.crash) => true, () = soon(call) => false };
        let before = first.kill().await;
        sleep(secs(1)).await;
        let is_talking = || caller.has_answer() && caller.hears(&called) && called.hears(&caller);
        let was_talking = !is_over && is_talking();
        match self.meanwhile {
            Meanwhile::Nothing => {}
            Meanwhile::CallerHangsUp => caller.hang_up(),
            Meanwhile::CalledHangsUp => called.hang_up(),
        }
        sleep(secs(3)).await;

        let (mut has_crashed_again, has_left_context) = (false, world.contexts() != [0, 0]);
        if let Some(count) = self.second_crash {
            let second = world.switch(2944, false);
            has_crashed_again = tokio::select! { biased; () = second.last_message(count) => true, () = sleep(secs(3)) => false };
            second.kill().await;
            sleep(secs(1)).await;
        }
        let last = world.ready_switch().await;
        sleep(secs(if was_talking && self.meanwhile == Meanwhile::Nothing { 20 } else { 150 })).await;
        let calls = last.controller.counters().await.unwrap().calls;
        if was_talking && self.meanwhile == Meanwhile::Nothing {
            assert!(is_talking() && calls == 2, "an answered call was lost: {:?}", last.books().decisions);
            let ids = |records: &[mgc::CallRecord]| records.iter().map(|it| it.id).collect::<Vec<_>>();
            assert_eq!(ids(&last.books().adopted), ids(&before.placed));
        } else if is_over || was_talking {
            assert_eq!((calls, world.contexts()), (0, [0, 0]), "a call that has ended was kept");
        } else if last.books().placed.is_empty() {
            // One that was answered at one end only may be completed. Nothing else may be left of it.
            assert!(
                if calls == 0 { world.contexts() == [0, 0] } else { is_talking() },
                "{:?}",
                last.books().decisions
            );
        }
        // Otherwise the seizure has outlasted the crash, and has become a new call.
        world.assert_nothing_left(&last).await;
        if let (End::Phone(phone), [record]) = (&caller, &last.books().finished[..]) {
            // Two at the answer, and one every ten seconds from the answer on.
            let (metered, due) =
                (record.incoming.detail::<Metered>(), 3 + record.incoming.duration.as_secs() / 10);
            let refunded = metered.and_then(|it| it.after_end).unwrap_or(0);
            assert!(
                phone.pulses() - refunded <= due,
                "{} pulses in {:?}",
                phone.pulses(),
                record.incoming.duration
            );
            if was_talking && self.meanwhile == Meanwhile::Nothing {
                assert_eq!(metered.unwrap().counted, Some(phone.pulses()));
                assert!(phone.pulses() + 3 >= due, "the meter has stopped");
            }
        }
        soon(self.set_up(&world)).await;
        assert!(is_talking(), "the next call has failed");
        Course { has_crashed, has_crashed_again, has_left_context }
    }
}

async fn crash_everywhere(from: Kind, to: Kind, equip: Equip, twice: bool) {
    for meanwhile in [Meanwhile::Nothing, Meanwhile::CallerHangsUp, Meanwhile::CalledHangsUp] {
        for crash in 0.. {
            let trial = Trial { from, to, meanwhile, crash, second_crash: None };
            let course = trial.run(equip).await;
            if !course.has_crashed {
                assert!(crash > 15, "only {crash} messages");
                break;
            }
            for count in (1..).take_while(|_| twice && course.has_left_context) {
                if !(Trial { second_crash: Some(count), ..trial }).run(equip).await.has_crashed_again {
                    break;
                }
            }
        }
    }
}

macro_rules! kinds {
    ($($name:ident: $from:expr => $to:expr;)*) => {$(
        mod $name {
            use super::{Kind::*, *};

            #[tokio::test(start_paused = true)]
            async fn survives_a_crash_after_any_message_and_another_during_recovery() {
                crash_everywhere($from, $to, |it| it, true).await;
            }

            #[tokio::test(start_paused = true)]
            async fn survives_on_a_gateway_of_version_1_without_wildcards_or_line_states() {
                crash_everywhere($from, $to, OLD, false).await;
            }

            #[tokio::test(start_paused = true)]
            async fn survives_on_a_gateway_of_version_2_without_individual_audits() {
                crash_everywhere($from, $to, |it| it.version(Version::V2).refuses_individual_audits(), false).await;
            }
        }
    )*};
}

kinds! {
    line_to_line: Line(1) => Line(2);
    line_to_mf: Line(1) => Mf("ds/1");
    mf_to_line: Mf("ds/1") => Line(2);
    line_to_r2: Line(1) => R2("e1/1");
    r2_to_line: R2("e1/1") => Line(2);
    mf_to_r2: Mf("ds/1") => R2("e1/1");
}

/// Line 1 has called line 2. A circuit calls line 1, which takes that call, goes back, and is rung for the second.
#[tokio::test(start_paused = true)]
async fn a_line_with_two_calls_keeps_both_through_a_crash_after_any_message() {
    for crash in 0.. {
        let mut world = World::new(|it| it);
        world.title = format!("crash {crash}");
        let (first, phone, other, far) =
            (world.ready_switch().await, world.phone(1), world.phone(2), world.far("ds/1"));
        converse(&world, 1, 2).await;
        sleep(secs(2)).await;
        let story = async {
            far.call("A5550001E");
            phone.until(|it| it.call_waiting_tones() > 0).await.unwrap();
            for _ in 0..3 {
                sleep(secs(2)).await;
                phone.flash();
            }
            sleep(secs(2)).await;
        };
        let has_crashed =
            tokio::select! { biased; () = first.last_message(crash) => true, () = story => false };
        first.kill().await;
        // Long enough for the gateway to give up a report of a flash, which would count.
        sleep(secs(40)).await;
        let had_second = far.is_answered();
        let last = world.ready_switch().await;
        sleep(secs(10)).await;
        let mut heard = Vec::new();
        for _ in 0..2 {
            heard.push((phone.hears(&other) && other.hears(&phone), phone.hears(&far) && far.hears(&phone)));
            phone.flash();
            sleep(secs(2)).await;
        }
        heard.sort();
        // Without a second call, a flash gives dial tone.
        let expected = [(false, had_second || far.is_answered()), (true, false)];
        assert_eq!((&heard[..], phone.is_reversed()), (&expected[..], true), "{:?}", last.books().decisions);
        world.assert_nothing_left(&last).await;
        let counted = last.books().finished.iter().find_map(|it| it.incoming.detail::<Metered>()?.counted);
        assert_eq!(counted, Some(phone.pulses()));
        if !has_crashed {
            return assert!(had_second);
        }
    }
}
