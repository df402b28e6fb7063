//! The events and signals of `icascgen` that stand for each tone.

use mgc_core::message::{ItemName, ObservedEvent, RequestedEvent, Signal};

use super::Tone;
use crate::package::icascgen::{Treatment, signal};

impl Tone {
    fn name(self) -> ItemName {
        macro_rules! names {
            ($($item:ident)*) => { [$(signal::$item::NAME),*] };
        }
        static NAMES: [ItemName; 15] =
            names!(Mc1 Mc2 Mc3 Mc4 Mc5 Mc6 Mc7 Mc8 Mc9 Mc10 Mc11 Mc12 Mc13 Mc14 Mc15);
        NAMES[usize::from(self.number()) - 1].clone()
    }

    /// The event that detects it: `icascgen/mc1` and so on.
    pub fn event(self) -> RequestedEvent {
        RequestedEvent::new(self.name())
    }

    /// The tone that such an event reports.
    pub fn observed(event: &ObservedEvent) -> Option<Self> {
        Self::all().find(|tone| tone.name() == event.name)
    }

    /// The signal that sends it.
    pub fn signal(self) -> Signal {
        Signal::new(self.name())
    }

    /// The signal that sends it backward with no forward tone to reply to (H.248.29 B.1.7).
    pub fn pulse(self) -> Signal {
        let mut pulse = signal::Mc1::new().treatment(Treatment::Pulsed).build();
        pulse.name = self.name();
        pulse
    }
}
