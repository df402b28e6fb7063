//! The packages that a trunk group needs of its gateway.

use mgc_core::machine::Need;
use mgc_core::package::{dd, mfd};
use mgc_core::{Profile, Special, TrunkDigits};

use crate::config::System;
use crate::package::{bcas, bcasaddr, casblk, icas, icasc, icasce, icascgen, icasco, oses, osext, rbs};
use crate::r2::{DoubleAnswer, EndToEnd, LineSignals, Register, ResultTone, Supplement};
use crate::{Digits, Operator, Services, Stage};

impl System {
    /// What its calls can send.
    pub(crate) fn takes(&self) -> fn(&Special) -> bool {
        match self {
            Self::Basic(it) if it.services >= Services::Operator => Special::is::<Operator>,
            Self::Basic(_) => |_| false,
            Self::R2(_) => |it| {
                it.is::<EndToEnd>()
                    || it.is::<Supplement>()
                    || it.is::<ResultTone>()
                    || it.is::<DoubleAnswer>()
            },
        }
    }

    pub(crate) fn needs(&self, profile: &Profile) -> Vec<Need> {
        let some = match self {
            Self::Basic(it) => {
                let has_winks = it
                    .outgoing
                    .iter()
                    .chain(&it.incoming)
                    .any(|stage| matches!(stage, Stage::Wink | Stage::WinkOrHold));
                let by_tones = profile.trunk_digits == TrunkDigits::ToneDetection;
                vec![
                    (true, &bcasaddr::PACKAGE, "sending digits"),
                    (by_tones && it.digits == Digits::Mf, &mfd::PACKAGE, "collecting MF digits"),
                    (by_tones && it.digits == Digits::Dtmf, &dd::PACKAGE, "collecting DTMF digits"),
                    (has_winks, &rbs::PACKAGE, "a flow with winks"),
                    (it.flashes && !has_winks, &rbs::PACKAGE, "hook flashes"),
                    (it.services == Services::Emergency, &oses::PACKAGE, "an emergency trunk"),
                    (it.services == Services::Operator, &osext::PACKAGE, "an operator trunk"),
                ]
            }
            Self::R2(it) => {
                let has_icas = it.line_signals == LineSignals::International;
                let register = match it.register {
                    Register::EnBloc => &icasc::PACKAGE,
                    Register::Overlap => &icasco::PACKAGE,
                    Register::EndToEnd => &icasce::PACKAGE,
                    Register::Generic(_) => &icascgen::PACKAGE,
                };
                vec![
                    (!it.dtmf_incoming || !it.dtmf_outgoing, register, "its R2 register"),
                    (it.dtmf_incoming, &dd::PACKAGE, "collecting DTMF digits"),
                    (it.dtmf_outgoing, &bcasaddr::PACKAGE, "sending digits"),
                    (has_icas, &icas::PACKAGE, "R2 line signalling"),
                    (has_icas, &casblk::PACKAGE, "blocking"),
                ]
            }
        };
        let all = [(true, &bcas::PACKAGE, "line signalling")].into_iter().chain(some);
        all.filter_map(|(is_needed, package, by)| is_needed.then_some((package, by))).collect()
    }
}
