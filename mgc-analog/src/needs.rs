//! The packages that a group of lines needs of its gateway.

use mgc_core::Profile;
use mgc_core::machine::Need;
use mgc_core::package::{al, cg, dd};

use crate::LineConfig;
use crate::package::{alert, amet, andisp, stimal, xal, xdd};

impl LineConfig {
    pub(crate) fn needs(&self, profile: &Profile) -> Vec<Need> {
        let all = [
            (true, if profile.stimulus_hook { &stimal::PACKAGE } else { &al::PACKAGE }, "the hook"),
            (true, if profile.extended_digits { &xdd::PACKAGE } else { &dd::PACKAGE }, "dialling"),
            (true, &cg::PACKAGE, "dial tone"),
            (self.caller_id.is_some(), &andisp::PACKAGE, "caller ID"),
            (self.call_waiting, &alert::PACKAGE, "call waiting"),
            (self.answer_supervision, &xal::PACKAGE, "answer supervision"),
            (
                (self.redial_after.is_some() || self.network_disconnect) && !self.answer_supervision,
                &xal::PACKAGE,
                "network disconnect",
            ),
            (self.tariff.is_some() || self.report_every.is_some(), &amet::PACKAGE, "metering"),
        ];
        all.into_iter().filter_map(|(is_needed, package, by)| is_needed.then_some((package, by))).collect()
    }
}
