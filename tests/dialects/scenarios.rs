//! Calls, judged by what their phones and exchanges perceive.

use std::time::Duration;

use mgc::metering::Metered;
use mgc_sim::Step::{AwaitWink, Receive, Send, Wink};
use mgc_sim::{Behaviour, Calling, Exchange, Party, Phone, R2Call, R2Register, Tone};
use tokio::time::{Instant, sleep};

use crate::world::{BURST, CALLING, INTERVAL, Plant, TRUNK_NUMBER, Trunk, World};
use crate::{Outcome, ms, secs};

#[derive(Clone, Copy)]
pub(crate) enum Play {
    LineToLine,
    LineToTrunk,
    TrunkToLine,
    Waiting,
    Crash,
}

const fn plant(gateways: usize, trunk: Option<Trunk>, has_features: bool) -> Plant {
    Plant { gateways, lines: 3, trunk, has_features }
}

/// Each kind of trunk meets a line on its own gateway in one direction, and on another in the other.
pub(crate) const SCENARIOS: [(&str, Plant, Play); 13] = [
    ("lines", plant(1, None, false), Play::LineToLine),
    ("across", plant(2, None, false), Play::LineToLine),
    ("metered", plant(2, None, true), Play::LineToLine),
    ("wink_out", plant(1, Some(Trunk::Wink), false), Play::LineToTrunk),
    ("wink_in", plant(2, Some(Trunk::Wink), false), Play::TrunkToLine),
    ("fgd_out", plant(2, Some(Trunk::Fgd), false), Play::LineToTrunk),
    ("fgd_in", plant(1, Some(Trunk::Fgd), false), Play::TrunkToLine),
    ("annex_a_out", plant(1, Some(Trunk::AnnexA), false), Play::LineToTrunk),
    ("annex_a_in", plant(2, Some(Trunk::AnnexA), false), Play::TrunkToLine),
    ("annex_b_out", plant(2, Some(Trunk::AnnexB), false), Play::LineToTrunk),
    ("annex_b_in", plant(1, Some(Trunk::AnnexB), false), Play::TrunkToLine),
    ("waiting", plant(1, None, true), Play::Waiting),
    ("crash", plant(2, Some(Trunk::Wink), true), Play::Crash),
];

/// What a few round trips take.
const PROMPTLY: Duration = secs(1);
/// What dialling takes, and the signalling of a trunk.
const SIGNALLING: Duration = secs(7);

macro_rules! require {
    ($holds:expr, $($what:tt)*) => {
        if !$holds {
            return Err(format!($($what)*));
        }
    };
}

#[derive(Clone)]
enum End {
    Phone(Phone),
    Far(Exchange),
}

impl AsRef<Party> for End {
    fn as_ref(&self) -> &Party {
        match self {
            Self::Phone(phone) => phone.as_ref(),
            Self::Far(far) => far.as_ref(),
        }
    }
}

impl End {
    fn hears(&self, other: &Self) -> bool {
        match self {
            Self::Phone(phone) => phone.hears(other),
            Self::Far(far) => far.hears(other),
        }
    }

    fn talks_to(&self, other: &Self) -> bool {
        self.hears(other) && other.hears(self)
    }

    fn tone(&self) -> Option<Tone> {
        match self {
            Self::Phone(phone) => phone.tone(),
            Self::Far(far) => far.tone(),
        }
    }

    fn hang_up(&self) {
        match self {
            Self::Phone(phone) => phone.on_hook(),
            Self::Far(far) => far.hang_up(),
        }
    }

    fn pulses(&self) -> u64 {
        if let Self::Phone(phone) = self { phone.pulses() } else { 0 }
    }
}

/// An answered call.
struct Talk {
    caller: End,
    called: End,
    answered: Instant,
    /// The caller's count before the call, and by how much the meter may be late.
    meter: (u64, Duration),
}

impl Talk {
    fn is_up(&self) -> bool {
        self.caller.talks_to(&self.called)
    }
}

/// A phone, with its number.
fn line(world: &World, gateway: usize, line: usize) -> (End, String) {
    (End::Phone(world.phone(gateway, line)), format!("55{gateway}000{line}"))
}

fn circuit(world: &World) -> (End, String) {
    (End::Far(world.far()), TRUNK_NUMBER.into())
}

pub(crate) async fn play(world: &World, play: Play) -> Outcome {
    world.start(matches!(play, Play::Crash)).await?;
    let (first, last) = (line(world, 0, 1), line(world, world.plant.gateways - 1, 2));
    for is_first in [true, false] {
        // Only the second call is released from the end that needs `idlgt`. What runs and gets no reply stays slow.
        if !is_first && (world.case.mentions("idle_guard") || world.case.loses_replies()) {
            world.allowance.set(world.case.allowance());
        }
        let outcome = async {
            let talk = match play {
                Play::LineToLine | Play::Waiting => connect(world, &first.0, &last).await?,
                Play::LineToTrunk => connect(world, &first.0, &circuit(world)).await?,
                Play::TrunkToLine => connect(world, &circuit(world).0, &first).await?,
                Play::Crash if is_first => return crash(world, &first.0, &last).await,
                Play::Crash => connect(world, &first.0, &circuit(world)).await?,
            };
            if matches!(play, Play::Waiting) {
                swap(world, &talk, &first).await?;
            }
            converse(world, &talk).await?;
            // Each end hangs up first in one of the calls.
            release(world, &talk, is_first).await?;
            world.settle().await
        };
        outcome
            .await
            .map_err(|what| format!("{} call: {what}", if is_first { "first" } else { "second" }))?;
    }
    Ok(())
}

/// The MF fields of an address (H.248.25 I.1, I.5).
fn fields(trunk: Trunk, number: &str) -> Vec<String> {
    let calling = (trunk == Trunk::Fgd).then(|| format!("A00{CALLING}E"));
    calling.into_iter().chain([format!("A{number}E")]).collect()
}

async fn dial(world: &World, caller: &End, number: &str) -> Outcome {
    world.note(&format!("a call to {number}"));
    match (caller, world.plant.trunk) {
        (End::Phone(phone), _) => {
            phone.off_hook();
            if world.case.lines_have("cg/dt") {
                world.expect("dial tone", PROMPTLY, || phone.tone() == Some(Tone::Dial)).await?;
            } else {
                world.lull(phone).await;
            }
            // Nobody dials at the instant of the tone.
            sleep(ms(300)).await;
            phone.dial(number);
        }
        (End::Far(far), Some(trunk @ (Trunk::Wink | Trunk::Fgd))) => {
            far.call_with([AwaitWink].into_iter().chain(fields(trunk, number).into_iter().map(Send)));
        }
        (End::Far(far), _) => far.call_r2(R2Call::to(number).from(CALLING)),
    }
    Ok(())
}

fn has_address(trunk: Trunk, far: &Exchange) -> bool {
    let received = far.r2_received();
    match trunk {
        Trunk::Wink | Trunk::Fgd => {
            far.fields() == fields(trunk, TRUNK_NUMBER) && far.received() == far.fields().concat()
        }
        _ => {
            far.r2_outcome().is_some()
                && (received.called.as_str(), received.calling)
                    == (TRUNK_NUMBER, Some(Calling::Number(CALLING.into())))
        }
    }
}

async fn connect(world: &World, caller: &End, (called, number): &(End, String)) -> Result<Talk, String> {
    let pulses = caller.pulses();
    if let End::Far(far) = called {
        far.set_behaviour(match world.plant.trunk {
            Some(Trunk::Fgd) => Behaviour::default().script([Wink, Receive, Receive, Wink]),
            _ => Behaviour::default().register(R2Register::default().length(7)),
        });
    }
    dial(world, caller, number).await?;
    match called {
        End::Phone(phone) => {
            world.expect("ringing", SIGNALLING, || phone.is_ringing()).await?;
            let is_mute = matches!(caller, End::Far(_)) && world.case.mentions("cg@trunks");
            if world.case.lines_have("cg/rt") && !is_mute {
                world.expect("ringback tone", secs(2), || caller.tone() == Some(Tone::Ringback)).await?;
            }
            world.keep("the ringing", secs(4), || phone.is_ringing()).await?;
        }
        End::Far(far) => {
            let has_address = || far.is_seized() && has_address(world.plant.trunk.unwrap(), far);
            world.expect("the address at the far end", SIGNALLING, has_address).await?;
            world.keep("the address, with no digit twice,", secs(2), has_address).await?;
        }
    }
    require!(caller.pulses() == pulses, "a pulse comes before the answer");
    world.disturb();
    let meter = (pulses, world.allowance.get());
    match called {
        End::Phone(phone) => phone.off_hook(),
        End::Far(far) => far.answer(),
    }
    let talk = Talk { caller: caller.clone(), called: called.clone(), answered: Instant::now(), meter };
    let is_quiet = || caller.tone().is_none() && called.tone().is_none();
    world.expect("speech both ways", PROMPTLY, || talk.is_up() && is_quiet()).await?;
    match caller {
        End::Far(far) => world.expect("the answer at the far end", PROMPTLY, || far.is_answered()).await?,
        End::Phone(phone) if world.plant.has_features && world.case.lines_have("xal/las") => {
            world.expect("answer supervision", PROMPTLY, || phone.is_reversed()).await?;
        }
        End::Phone(_) => {}
    }
    Ok(talk)
}

/// The call stays up for two intervals of the tariff or more, and until the middle of one.
async fn converse(world: &World, talk: &Talk) -> Outcome {
    if let End::Phone(phone) = &talk.caller {
        // An event must not stop the meter.
        phone.dial("1");
    }
    let intervals = (talk.answered.elapsed() + talk.meter.1).div_duration_f64(INTERVAL).floor() + 2.5;
    world.keep("the speech", INTERVAL.mul_f64(intervals) - talk.answered.elapsed(), || talk.is_up()).await
}

async fn release(world: &World, talk: &Talk, by_caller: bool) -> Outcome {
    let (leaving, staying) =
        if by_caller { (&talk.caller, &talk.called) } else { (&talk.called, &talk.caller) };
    let (lasted, records) = (talk.answered.elapsed(), world.records.borrow().len());
    world.note("a hang-up");
    world.disturb();
    leaving.hang_up();
    let is_released = || match staying {
        End::Phone(phone) => phone.tone().is_some() || !world.case.lines_have("cg/bt"),
        End::Far(far) if by_caller => !far.is_seized(),
        End::Far(far) => !far.is_answered(),
    };
    world.expect("the release of the other end", secs(2), is_released).await?;
    // Without busy tone, the caller cannot tell when the call has ended.
    let unnoticed = if world.case.lines_have("cg/bt") { Duration::ZERO } else { PROMPTLY };
    let (ended, pulses) = (talk.answered.elapsed() + unnoticed, talk.caller.pulses());
    sleep(PROMPTLY).await;
    world.disturb();
    staying.hang_up();
    sleep(PROMPTLY).await;
    if !world.plant.has_features || matches!(talk.caller, End::Far(_)) {
        return Ok(());
    }
    // H.248.26 6.5: the first pulse comes at once.
    let periodic = |time: Duration| 1 + time.div_duration_f64(INTERVAL) as u64;
    let most = u64::from(BURST) + periodic(if by_caller { lasted } else { ended });
    let least = u64::from(BURST) * u64::from(world.case.lines_have("amet/mpb"))
        + periodic(lasted.saturating_sub(talk.meter.1)) * u64::from(world.case.lines_have("amet/em"));
    let count = talk.caller.pulses() - talk.meter.0;
    require!(count <= most, "{count} pulses, where the tariff implies {most}");
    require!(count >= least, "{count} pulses, where the tariff implies at least {least}");
    require!(!by_caller || talk.caller.pulses() == pulses, "a pulse comes after the end");
    let billed = world.records.borrow().get(records).and_then(|it| it.incoming.detail::<Metered>()?.counted);
    require!(billed.is_none_or(|billed| billed <= count), "{count} pulses are billed as {billed:?}");
    Ok(())
}

/// A third phone calls the caller, who takes that call with a flash and goes back with another.
async fn swap(world: &World, talk: &Talk, (busy, number): &(End, String)) -> Outcome {
    let (phone, third) = (world.phone(0, 1), line(world, 0, 3).0);
    world.lull(&phone).await;
    let tones = phone.call_waiting_tones();
    dial(world, &third, number).await?;
    if world.case.lines_have("al/fl") {
        if world.case.lines_have("cg/cw") || world.case.lines_have("alert/cw") {
            world.expect("call waiting tone", secs(2), || phone.call_waiting_tones() > tones).await?;
        } else {
            world.lull(&phone).await;
        }
        world.keep("the speech of the first call", secs(2), || talk.is_up()).await?;
        for (other, held) in [(&third, &talk.called), (&talk.called, &third)] {
            world.note("a flash");
            world.disturb();
            phone.flash();
            let has_swapped = || busy.talks_to(other) && !held.hears(busy) && !busy.hears(held);
            world.expect("speech with the other party alone", PROMPTLY, has_swapped).await?;
            world.keep("the speech after a flash", secs(2), has_swapped).await?;
        }
    }
    world.keep("the speech of the first call", secs(2), || talk.is_up()).await?;
    third.hang_up();
    Ok(())
}

/// One call between two gateways, and one between a line and a circuit of the same gateway.
async fn crash(world: &World, caller: &End, called: &(End, String)) -> Outcome {
    let mut across = connect(world, caller, called).await?;
    let local = connect(world, &line(world, 1, 1).0, &circuit(world)).await?;
    let are_up = || across.is_up() && local.is_up();
    world.keep("the speech", secs(2) + world.allowance.take(), are_up).await?;
    world.crash().await;
    let recovery = world.keep("the speech after a crash", secs(10) + world.case.allowance() * 6, are_up);
    let (started, kept) = tokio::join!(world.start(true), recovery);
    started.and(kept)?;
    let has_blocks =
        !(world.case.is_plain || world.case.mentions("MGCInfo") || world.case.mentions("data_block"));
    if has_blocks {
        require!(world.adopted.get() == 2, "{} of 2 calls are adopted", world.adopted.get());
        // The new controller may stop the meter while it finds out what is lacking, and a pulse that falls then is not made up for.
        across.meter.1 += INTERVAL * u32::from(!world.case.lacks.is_empty());
        release(world, &across, true).await?;
        release(world, &local, false).await?;
    } else {
        world.note("all hang up");
        [across, local].iter().flat_map(|it| [&it.caller, &it.called]).for_each(End::hang_up);
    }
    world.settle().await?;
    // The new controller has yet to learn the forms of a call.
    world.allowance.set(world.case.allowance());
    Ok(())
}
