//! What the application and subscribers do during a call.

mod data_calls;
mod enquiry;
mod items;
mod parties;
mod sounds;

use std::ops::Deref;

use mgc::r2::{R2, Variant};
use mgc::{Call, Digits, Signalling, TrunkConfig};
use mgc_sim::{Exchange, Party, Phone, R2Call, R2Variant, SimGatewayBuilder, Tone, Tones, TrunkKind};
use tokio::time::sleep;

use crate::rig::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Access {
    Line,
    Mf,
    R2,
}

const ACCESSES: [Access; 3] = [Access::Line, Access::Mf, Access::R2];

enum Caller {
    Phone(Phone),
    Exchange(Exchange),
}

impl Caller {
    fn tone(&self) -> Option<Tone> {
        match self {
            Self::Phone(phone) => phone.tone(),
            Self::Exchange(exchange) => exchange.tone(),
        }
    }

    fn hang_up(&self) {
        match self {
            Self::Phone(phone) => phone.on_hook(),
            Self::Exchange(exchange) => exchange.hang_up(),
        }
    }
}

impl Deref for Caller {
    type Target = Party;

    fn deref(&self) -> &Party {
        match self {
            Self::Phone(phone) => phone,
            Self::Exchange(exchange) => exchange,
        }
    }
}

/// An incoming call that is not answered yet, its caller, and their gateway.
async fn offered(
    rig: &mut Rig,
    access: Access,
    equip: impl FnOnce(SimGatewayBuilder) -> SimGatewayBuilder,
) -> (Call, Caller, Site) {
    let (config, kind) = match access {
        Access::Line => {
            let (lines, site) = rig.lines_with(1, line_config(), equip).await;
            return (place(&lines, &site.phone(1), "5550009").await, Caller::Phone(site.phone(1)), site);
        }
        Access::Mf => (TrunkConfig::new(Signalling::wink(Digits::Mf)), TrunkKind::wink(Tones::Mf)),
        Access::R2 => (TrunkConfig::new(R2::new(Variant::itu())), TrunkKind::r2(R2Variant::Itu)),
    };
    let (trunks, site) = rig.trunks_with(1, config.dial_plan("555xxxx".parse().unwrap()), kind, equip).await;
    match access {
        Access::Mf => site.far(1).call("A5550009E"),
        _ => site.far(1).call_r2(R2Call::to("5550009")),
    }
    (soon(trunks.incoming()).await.unwrap(), Caller::Exchange(site.far(1)), site)
}

/// The pairs of these phones that hear each other, by their places from 1. Nobody hears one way only.
async fn talking(phones: &[Phone]) -> Vec<(usize, usize)> {
    sleep(secs(2)).await;
    let pairs = (0..phones.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
    let hear = |&(a, b): &(usize, usize)| {
        assert_eq!(phones[a].hears(&phones[b]), phones[b].hears(&phones[a]), "{} and {}", a + 1, b + 1);
        phones[a].hears(&phones[b])
    };
    pairs.filter(hear).map(|(a, b)| (a + 1, b + 1)).collect()
}

/// Each way of putting three phones on gateways, but for their names.
const LAYOUTS: [[usize; 3]; 5] = [[0, 0, 0], [0, 0, 1], [0, 1, 0], [0, 1, 1], [0, 1, 2]];

/// Three phones, each with the lines of its gateway.
async fn three_phones(
    rig: &mut Rig,
    layout: [usize; 3],
    config: mgc::LineConfig,
    equip: impl Fn(SimGatewayBuilder) -> SimGatewayBuilder,
) -> ([Phone; 3], [mgc::Lines; 3]) {
    let mut sites = Vec::new();
    for _ in 0..3 {
        sites.push(rig.lines_with(3, config.clone(), |it| equip(it.max_terminations_per_context(3))).await);
    }
    ([0, 1, 2].map(|at| sites[layout[at]].1.phone(at + 1)), layout.map(|site| sites[site].0.clone()))
}
