//! How often each kind of thing has happened.

use std::fmt;

macro_rules! counts {
    (usual: $($usual:ident)*; rare: $($rare:ident)*;) => {
        /// Every run of the usual length has the first ones. The others are the exemptions of `docs/soak.md`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Count { $($usual,)* $($rare,)* }

        const USUAL: &[Count] = &[$(Count::$usual),*];
        const EXEMPT: &[Count] = &[$(Count::$rare),*];
    };
}

counts! {
    usual:
        Calls Answered Refused Abandoned Unanswered LostToGlare LostToTrouble
        LineToLine LineToCas LineToR2 CasToLine CasToCas CasToR2 R2ToLine R2ToCas R2ToR2
        OnOneGateway AcrossGateways AnnexA AnnexB Glare DoubleSeizures
        CallerIds MeteredCalls FreeCalls Pulses TimedLegs PulsesToRefund
        Messages LossySpells Partitions Reboots Crashes
        Adopted ReleasedByRecovery OutlastedLoss OutlastedPartition OutlastedCrash QuietPoints;
    rare:
        AnswersByACrossingLift AnswersForTheCallBefore NumbersRunTogether AddressesSentAgain PulsesBeforeAReleaseCouldArrive HeardBeforeAReleaseCouldArrive
        HeardOnAReusedRtpPort PulsesAfterAnUnreportedHangUp CallingNumbersCutShort PulsesRefundedInDoubt LegsEndedByALaterReport
        Lacks Silences CallsWithoutBlocksInACrash UnmarkedRtpTerminationsLeft NumbersMissedInPart;
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Tally([u64; USUAL.len() + EXEMPT.len()]);

impl Default for Tally {
    fn default() -> Self {
        Self([0; USUAL.len() + EXEMPT.len()])
    }
}

impl Tally {
    pub(crate) fn add(&mut self, count: Count, more: u64) {
        self.0[count as usize] += more;
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(own, more)| *own += more);
    }

    pub(crate) fn missing(&self) -> Vec<Count> {
        USUAL.iter().copied().filter(|count| self.0[*count as usize] == 0).collect()
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (title, counts) in [("What happened", USUAL), ("Exemptions", EXEMPT)] {
            writeln!(f, "{title}")?;
            counts.iter().try_for_each(|count| writeln!(f, "{:>12} {count:?}", self.0[*count as usize]))?;
        }
        Ok(())
    }
}
