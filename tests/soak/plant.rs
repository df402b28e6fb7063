//! The gateways, their groups, and the phone or exchange at the end of each line and circuit.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use fastrand::Rng;
use mgc::display::Format;
use mgc::message::{TerminationId, Version};
use mgc::metering::Tariff;
use mgc::r2::{LineSignals, Pace, R2, Register};
use mgc::transport::MemoryNetwork;
use mgc::{Digits, Hunt, LineConfig, Signalling, TrunkConfig};
use mgc_sim::{
    Exchange, Faulty, LineState, Link, Party, Phone, R2Variant, SimGateway, Tone, Tones, TrunkKind,
};

use crate::dialect::Dialects;
use crate::{ms, secs, weather};

pub(crate) const GATEWAYS: usize = 3;
pub(crate) const LINES: usize = 6;
const CIRCUITS: usize = 4;
const DIAL_PLAN: &str = "xxxxxxx";

pub(crate) fn controller_address() -> SocketAddr {
    (Ipv4Addr::LOCALHOST, 2944).into()
}

pub(crate) fn gateway_address(gateway: usize) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, 2945 + gateway as u16).into()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Flow {
    Wink(Digits),
    Immediate(Digits),
    DelayDial(Digits),
    Fgd,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind {
    Lines { format: Format, interval: Duration, burst: u16 },
    Cas { flow: Flow, controls_glare: bool, hunt: Hunt },
    R2 { variant: R2Variant, register: Register, signals: LineSignals, hunt: Hunt },
}

impl Kind {
    /// Signallings, variants and registers go by turns, so that a few epochs have them all.
    fn for_gateway(turn: usize, rng: &mut Rng) -> [Self; 3] {
        use {Digits::*, Pace::*, R2Variant::*, Register::*};
        let flows = [
            Flow::Wink(Mf),
            Flow::Immediate(Dtmf),
            Flow::Fgd,
            Flow::DelayDial(Mf),
            Flow::Wink(Dtmf),
            Flow::Wink(Pulse),
            Flow::Immediate(Mf),
            Flow::DelayDial(Dtmf),
        ];
        let variants = [Itu, Brazil, Mexico, Argentina, China, Colombia, Venezuela];
        let registers = [EnBloc, Generic(Sequence), Overlap, Generic(Section), Generic(Tone)];
        let hunts = [Hunt::Ascending, Hunt::Descending, Hunt::RoundRobin, Hunt::LongestIdle];
        let flow = flows[turn % flows.len()];
        [
            Self::Lines {
                format: [Format::Mdmf, Format::Etsi][rng.usize(..2)],
                interval: ms(rng.u64(2000..8000)),
                burst: rng.u16(..4),
            },
            Self::Cas {
                flow,
                controls_glare: rng.bool() && !matches!(flow, Flow::Immediate(_)),
                hunt: hunts[rng.usize(..4)],
            },
            Self::R2 {
                variant: variants[turn % variants.len()],
                register: registers[turn % registers.len()],
                signals: [LineSignals::International, LineSignals::Basic][rng.usize(..2)],
                hunt: hunts[rng.usize(..4)],
            },
        ]
    }

    pub(crate) fn range(self) -> String {
        match self {
            Self::Lines { .. } => format!("aln/{{1..{LINES}}}"),
            Self::Cas { .. } => format!("ds/{{1..{CIRCUITS}}}"),
            Self::R2 { .. } => format!("e1/{{1..{CIRCUITS}}}"),
        }
    }

    pub(crate) fn line_config(self) -> Option<LineConfig> {
        let Self::Lines { format, interval, burst } = self else { return None };
        let config = LineConfig::new(DIAL_PLAN).unwrap().caller_id(format).answer_supervision(true);
        Some(config.tariff(Tariff::every(interval).unwrap().with_burst(burst)))
    }

    /// A group of trunks, as the controller and as the simulator name it.
    pub(crate) fn trunk_config(self) -> Option<(TrunkConfig, TrunkKind)> {
        let tones = |digits| match digits {
            Digits::Mf => Tones::Mf,
            Digits::Dtmf => Tones::Dtmf,
            _ => Tones::Pulse,
        };
        let (config, kind) = match self {
            Self::Lines { .. } => return None,
            Self::Cas { flow, controls_glare, hunt } => {
                let (signalling, kind) = match flow {
                    Flow::Wink(it) => (Signalling::wink(it), TrunkKind::wink(tones(it))),
                    Flow::Immediate(it) => (Signalling::immediate(it), TrunkKind::immediate(tones(it))),
                    Flow::DelayDial(it) => (Signalling::delay_dial(it), TrunkKind::delay_dial(tones(it))),
                    Flow::Fgd => (Signalling::fgd(), TrunkKind::wink(Tones::Mf)),
                };
                (TrunkConfig::new(signalling).hunt(hunt), kind.controls_glare(controls_glare))
            }
            Self::R2 { variant, register, signals, hunt } => {
                let own = crate::variants::variant_for(variant);
                let r2 = R2::new(own).register(register).line_signals(signals);
                (TrunkConfig::new(r2).hunt(hunt), TrunkKind::r2(variant))
            }
        };
        Some((config.dial_plan(DIAL_PLAN.parse().unwrap()), kind))
    }

    pub(crate) fn carries_calling(self) -> bool {
        matches!(self, Self::R2 { .. } | Self::Cas { flow: Flow::Fgd, .. })
    }

    /// The fields of an address on a CAS trunk (H.248.25 I.1, I.5).
    pub(crate) fn fields(self, called: &str, calling: &str) -> Vec<String> {
        match self {
            Self::Cas { flow: Flow::Fgd, .. } => vec![format!("A00{calling}E"), format!("A{called}E")],
            Self::Cas {
                flow: Flow::Wink(Digits::Mf) | Flow::Immediate(Digits::Mf) | Flow::DelayDial(Digits::Mf),
                ..
            } => vec![format!("A{called}E")],
            _ => vec![called.into()],
        }
    }

    /// How long a call is kept after its called party has hung up, in case that party answers again.
    pub(crate) fn reanswer_wait(self) -> Duration {
        if matches!(self, Self::R2 { variant: R2Variant::Brazil, .. }) { secs(3) } else { Duration::ZERO }
    }
}

pub(crate) struct Site {
    pub(crate) sim: SimGateway,
    pub(crate) link: Link,
}

pub(crate) struct Group {
    pub(crate) gateway: usize,
    pub(crate) kind: Kind,
    /// Its place among the ends.
    pub(crate) ends: std::ops::Range<usize>,
}

pub(crate) enum Device {
    Phone(Phone),
    Far(Exchange),
}

pub(crate) struct End {
    pub(crate) gateway: usize,
    pub(crate) group: usize,
    pub(crate) kind: Kind,
    pub(crate) device: Device,
}

/// Every gateway has a group of each kind. The last may be of version 1, or of 2 without individual audits.
pub(crate) fn build(
    seed: u64,
    dialects: &Dialects,
    rng: &mut Rng,
    network: &MemoryNetwork,
) -> (Vec<Site>, Vec<Group>, Vec<End>) {
    let (mut sites, mut groups, mut ends) = (Vec::new(), Vec::new(), Vec::new());
    for (gateway, dialect) in dialects.iter().enumerate() {
        let kinds = Kind::for_gateway((seed % 840) as usize * GATEWAYS + gateway, rng);
        let (address, mid) = (gateway_address(gateway), format!("[127.0.0.1]:{}", 2945 + gateway));
        let mut builder = SimGateway::builder(mid.parse().unwrap(), controller_address()).seed(rng.u64(..));
        builder = match (gateway, seed % 4) {
            (2, 1) => builder.version(Version::V1).exact_version(true),
            (2, 2) => builder.version(Version::V2).refuses_individual_audits(),
            _ => builder,
        };
        builder =
            kinds.iter().fold(builder.orders_notifies(rng.bool()), |it, kind| match kind.trunk_config() {
                Some((_, trunks)) => it.trunks(kind.range(), trunks),
                None => it.lines(kind.range()),
            });
        builder = dialect.0.iter().fold(builder, |it, (lack, way)| it.lacks(lack.clone(), *way));
        let transport = Faulty::new(network.bind(address), weather::fair(rng));
        let (link, sim) = (transport.link(), builder.start(transport).unwrap());
        for kind in kinds {
            let first = ends.len();
            for id in TerminationId::expand(&kind.range()).unwrap() {
                let device = match kind {
                    Kind::Lines { .. } => Device::Phone(sim.phone(id.as_str()).unwrap()),
                    _ => Device::Far(sim.exchange(id.as_str()).unwrap()),
                };
                ends.push(End { gateway, group: groups.len(), kind, device });
            }
            groups.push(Group { gateway, kind, ends: first..ends.len() });
        }
        sites.push(Site { sim, link });
    }
    (sites, groups, ends)
}

impl AsRef<Party> for End {
    fn as_ref(&self) -> &Party {
        match &self.device {
            Device::Phone(phone) => phone.as_ref(),
            Device::Far(far) => far.as_ref(),
        }
    }
}

impl End {
    pub(crate) fn id(&self) -> &TerminationId {
        match &self.device {
            Device::Phone(phone) => phone.id(),
            Device::Far(far) => far.id(),
        }
    }

    pub(crate) fn hears(&self, other: &Self) -> bool {
        match &self.device {
            Device::Phone(phone) => phone.hears(other),
            Device::Far(far) => far.hears(other),
        }
    }

    pub(crate) fn tone(&self) -> Option<Tone> {
        match &self.device {
            Device::Phone(phone) => phone.tone(),
            Device::Far(far) => far.tone(),
        }
    }

    pub(crate) fn hang_up(&self) {
        match &self.device {
            Device::Phone(phone) => phone.on_hook(),
            Device::Far(far) => far.hang_up(),
        }
    }

    /// For a caller: it is being charged.
    pub(crate) fn has_answer(&self) -> bool {
        match &self.device {
            Device::Phone(phone) => phone.is_reversed(),
            Device::Far(far) => far.is_answered(),
        }
    }

    pub(crate) fn is_called(&self) -> bool {
        match &self.device {
            Device::Phone(phone) => phone.is_ringing(),
            Device::Far(far) => far.is_seized(),
        }
    }

    /// Whether it may start a call, going by what it can perceive. A wink ends on-hook.
    pub(crate) fn is_free(&self) -> bool {
        match (&self.device, self.kind) {
            (Device::Phone(phone), _) => !phone.is_ringing(),
            (Device::Far(far), Kind::R2 { .. }) => far.is_idle(),
            (Device::Far(far), _) => matches!(far.nels(), LineState::Idle | LineState::SeizeAck),
        }
    }
}

impl std::fmt::Display for End {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "gw{}:{}", self.gateway, self.id())
    }
}
