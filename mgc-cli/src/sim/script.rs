//! How the far end of a configured trunk group plays its side of the flow.

use mgc::{Digits, Direction, Number, Stage};
use mgc_sim::{Behaviour, Exchange, R2Call, R2Register, R2Variant, Step, Tones, TrunkKind};
use mgc_switch::config::{Country, Signalling, System, Trunks};

pub(super) fn kind(trunks: &Trunks) -> TrunkKind {
    let tones = match trunks.system {
        System::Basic(_, Digits::Dtmf) => Tones::Dtmf,
        System::Basic(_, Digits::Pulse) => Tones::Pulse,
        System::Basic(..) => Tones::Mf,
        System::R2(_, provisioning) => {
            let kind = TrunkKind::r2(match provisioning.country {
                Country::Itu | Country::Ecuador | Country::CzechRepublic | Country::Philippines => {
                    R2Variant::Itu
                }
                Country::Indonesia => R2Variant::Indonesia,
                Country::Brazil => R2Variant::Brazil,
                Country::Mexico => R2Variant::Mexico,
                Country::Argentina => R2Variant::Argentina,
                Country::China => R2Variant::China,
                Country::Colombia => R2Variant::Colombia,
                Country::Venezuela => R2Variant::Venezuela,
            });
            return kind.names_by_number(provisioning.names_by_number);
        }
    };
    match trunks.signalling {
        Signalling::Immediate => TrunkKind::immediate(tones),
        Signalling::DelayDial => TrunkKind::delay_dial(tones),
        _ => TrunkKind::wink(tones),
    }
}

pub(super) struct Script {
    is_mf: bool,
    is_r2: bool,
    /// Whether an R2 exchange takes, and sends, its numbers in DTMF.
    r2_dtmf: [bool; 2],
    winks_first: bool,
    /// The flows of the calls that the far end receives, and of those that it places.
    receives: Vec<Stage>,
    places: Vec<Stage>,
}

impl Script {
    pub(super) fn of(trunks: &Trunks) -> Self {
        let stages = |direction| match &trunks.system {
            System::Basic(signalling, _) => signalling.stages(direction).to_vec(),
            System::R2(..) => Vec::new(),
        };
        Self {
            is_mf: matches!(trunks.system, System::Basic(_, Digits::Mf)),
            is_r2: trunks.signalling == Signalling::R2,
            r2_dtmf: match trunks.system {
                System::R2(_, it) => [it.dtmf_outgoing, it.dtmf_incoming],
                System::Basic(..) => [false; 2],
            },
            winks_first: trunks.signalling != Signalling::Immediate,
            receives: stages(Direction::Outgoing),
            places: stages(Direction::Incoming),
        }
    }

    /// An end that has gone off-hook before the answer is an operator's, and stays so until it is told.
    pub(super) fn behaviour(&self) -> Behaviour {
        if self.r2_dtmf[0] {
            return Behaviour::default().register(R2Register::default().dtmf());
        } else if self.receives.len() <= 1 {
            return Behaviour::default();
        }
        let steps = self.receives.iter().map(|stage| match stage {
            Stage::Wink | Stage::WinkOrHold => Step::Wink,
            Stage::OffHook => Step::OffHook,
            _ => Step::Receive,
        });
        let script = self.winks_first.then_some(Step::Wink).into_iter().chain(steps);
        Behaviour::default().script(script).clears(!self.receives.contains(&Stage::OffHook))
    }

    pub(super) fn call(&self, exchange: &Exchange, called: &Number, calling: Option<&Number>) {
        if self.is_r2 {
            let call = R2Call::to(called.as_str()).from(calling.map_or("", Number::as_str));
            return exchange.call_r2(if self.r2_dtmf[1] { call.dtmf() } else { call });
        }
        let field = |digits: String| Step::Send(if self.is_mf { format!("A{digits}E") } else { digits });
        let steps = self.places.iter().map(|stage| match stage {
            Stage::Called => field(called.to_string()),
            Stage::Ani => field(calling.map_or("02".into(), |calling| format!("00{calling}"))),
            Stage::CamaAni => field(calling.map_or("2".into(), |calling| format!("0{calling}"))),
            Stage::Routing => field("0000288".into()),
            Stage::Wink => Step::AwaitWink,
            Stage::OffHook => Step::AwaitOffHook,
            Stage::WinkOrHold => Step::AwaitWinkOrOffHook,
            _ => field(String::new()),
        });
        let start = if self.winks_first {
            Step::AwaitWink
        } else {
            Step::Pause(std::time::Duration::from_millis(150))
        };
        exchange.call_with([start].into_iter().chain(steps));
    }
}
