//! R2 trunks (H.248.29). The simulator's far end has its own tables of the national signals.

mod addresses;
mod callers;
mod clauses;
mod closing;
mod crossings;
mod late;
mod line;
mod options;
mod overlap;
mod plans;
mod random;
mod results;

use mgc::r2::{Pace, R2, Register, Variant};
use mgc::{Address, Call, CallEvent, TrunkConfig, TrunkGroup};
use mgc_sim::{Behaviour, Exchange, R2Register, R2Variant, TrunkKind};

use crate::rig::*;

const GENERIC: [Register; 3] =
    [Register::Generic(Pace::Tone), Register::Generic(Pace::Section), Register::Generic(Pace::Sequence)];
const REGISTERS: [Register; 5] = [Register::EnBloc, Register::Overlap, GENERIC[0], GENERIC[1], GENERIC[2]];
const VARIANTS: [R2Variant; 8] = {
    use R2Variant::*;
    [Itu, Brazil, Mexico, Argentina, China, Colombia, Venezuela, Indonesia]
};

/// Every pair.
fn each<A: Clone, B>(
    first: impl IntoIterator<Item = A>,
    second: impl IntoIterator<Item = B> + Clone,
) -> Vec<(A, B)> {
    first.into_iter().flat_map(|a| second.clone().into_iter().map(move |b| (a.clone(), b))).collect()
}

fn signalling(variant: R2Variant, register: Register) -> R2 {
    R2::new(crate::variants::variant_for(variant)).register(register)
}

/// Numbers of seven digits come in.
fn planned(r2: R2) -> TrunkConfig {
    TrunkConfig::new(r2).dial_plan("555xxxx".parse().unwrap())
}

/// A rig with these circuits, and the far end of the first.
async fn circuits(
    count: usize,
    variant: R2Variant,
    config: impl Into<TrunkConfig>,
) -> (Rig, TrunkGroup, Site, Exchange) {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks_with(count, config, TrunkKind::r2(variant), |it| it).await;
    let far = site.far(1);
    (rig, trunks, site, far)
}

fn asking(register: R2Register) -> Behaviour {
    Behaviour::default().register(register)
}

fn from(calling: &str, called: &str) -> Address {
    address(called).with_calling(calling.parse().unwrap())
}

/// The next call, with its whole address.
async fn offered(trunks: &TrunkGroup) -> Call {
    let mut call = soon(trunks.incoming()).await.unwrap();
    call.send_special(mgc::r2::EndToEnd::Collect).unwrap();
    soon(call.whole_address()).await.unwrap();
    call
}

/// An outgoing call that the far end has answered.
async fn answered(trunks: &TrunkGroup, far: &Exchange) -> Call {
    far.set_behaviour(asking(R2Register::default().length(7)).answers_after(secs(1)));
    let mut call = trunks.dial(address("5551234"));
    until_event(&mut call, CallEvent::Answered).await;
    call
}

/// The register signals of the last call, such as `>5 <1`.
fn cycles(far: &Exchange) -> String {
    far.r2_signals().iter().map(ToString::to_string).collect::<Vec<_>>().join(" ")
}
