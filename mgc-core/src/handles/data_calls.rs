//! What a bridge does when a fax machine or a modem is on its call.

use mgc_codec::package::ctyp::DataTone;
use mgc_codec::package::ipfax::Stage;

use super::audio::{Unchanged, change_media};
use super::leg::Leg;
use crate::model::{Error, Media, Special};

/// What a call is used for. Each but the first needs its audio changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Usage {
    #[default]
    Voice,
    /// A fax machine or a modem that has not shown which it is.
    Data,
    Fax,
    Modem,
}

impl Usage {
    /// What it becomes after an event, if that changes it. A plain answer tone may be a fax machine's, which T.38 takes
    /// over only at its first flags.
    pub(super) fn after(self, event: &Special) -> Option<Self> {
        Some(match (event.get(), event.get(), self) {
            (Some(DataTone::FaxFlags), _, Self::Voice | Self::Data) => Self::Fax,
            (Some(DataTone::AnswerModulated), _, Self::Voice) => Self::Data,
            (
                Some(DataTone::AnswerReversed | DataTone::AnswerModulatedReversed),
                _,
                Self::Voice | Self::Data,
            ) => Self::Modem,
            (_, Some(Stage::EndOfFax | Stage::Disconnected), Self::Fax) => Self::Voice,
            _ => return None,
        })
    }

    /// Changes the audio between two calls. `near` has reported the event. It fails only if they are left with none.
    pub(super) async fn apply(self, near: Leg, far: Leg) -> Result<(), Error> {
        for leg in [&near, &far].into_iter().filter(|_| self == Self::Modem) {
            drop(leg.wait_for::<(), _>(|core, call, _| core.suspend_echo_canceller(call, true)));
        }
        let changed = match self {
            Self::Voice => change_media(&near, &far, []).await,
            Self::Fax => change_media(&near, &far, [Media::T38, Media::VoiceBandData]).await,
            Self::Data | Self::Modem => change_media(&near, &far, [Media::VoiceBandData]).await,
        };
        match changed {
            Ok(Some(Media::T38)) => [near, far]
                .iter()
                .for_each(|leg| drop(leg.wait_for::<(), _>(|core, call, _| core.report_end_of_fax(call)))),
            Err(Unchanged { error, has_audio: false }) => return Err(error),
            Err(Unchanged { error, .. }) if self != Self::Voice => {
                tracing::warn!(call = %near.id(), %error, "its fax or modem has to do with the codec for speech")
            }
            _ => {}
        }
        Ok(())
    }
}
