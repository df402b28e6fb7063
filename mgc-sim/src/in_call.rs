//! What every kind of party can do and perceive during a call.

use mgc_core::message::{Parameter, Text};
use tokio::time::Instant;

use crate::gateway::schema::{parameter, word};
use crate::gateway::{Gateway, MediaBlock};
use crate::names::{ipfax, nt};
use crate::party::Party;
use crate::perception::{Connection, ModemTone, Moment};

impl Party {
    /// The name of the announcement that it hears, played on its own termination or up the media path.
    pub fn announcement(&self) -> Option<String> {
        self.listen().announcement
    }

    /// Presses DTMF keys, one every 100 ms, on a circuit of any coding too: digits, `*`, `#` and `A` to `D`.
    /// Only the party's own line or circuit detects them, and only during a call.
    pub fn press(&self, keys: &str) {
        self.act(|gateway, index| gateway.press(index, keys));
    }

    /// The last 1,024 keys that it has heard from `dg`, in all its calls, with `*` and `#` as such. They
    /// may have been played on its own termination or up the media path.
    pub fn keys(&self) -> String {
        self.read(|gateway, index| gateway[index].party.keys.iter().collect())
    }

    /// Sends the tone of a fax or modem, which its own line or circuit reports at once as `ctyp/dtone`.
    pub fn send_tone(&self, tone: ModemTone) {
        self.act(|gateway, index| gateway.send_modem_tone(index, tone));
    }

    /// Raises `ipfax/faxconnchange` with `EOF` on the RTP terminations of its call: those in its context, or
    /// for an [`RtpParty`](crate::RtpParty) the one that it sends to. Returns whether there is any.
    pub fn end_fax(&self) -> bool {
        self.raise(ipfax::CHANGE, parameter("faxconnchng", word("EOF")))
    }

    /// Raises `nt/qualert` on the same terminations, where this loss of quality, of at most 99 percent,
    /// exceeds the requested threshold. Returns whether there is any termination.
    pub fn lose_quality(&self, percent: u8) -> bool {
        self.raise(nt::QUALITY_ALERT, parameter("th", u32::from(percent.min(99))))
    }

    /// Raises `nt/netfail` with this cause on the same terminations, and returns whether there is any. The
    /// audio goes on.
    pub fn fail_network(&self, cause: &str) -> bool {
        self.raise(nt::FAILURE, parameter("cs", Text::lossy(cause)))
    }

    fn raise(&self, event: &'static str, observed: Parameter) -> bool {
        let on = |gateway: &mut Gateway, mut indexes: Vec<_>| {
            indexes.retain(|index| gateway[*index].rtp().is_some() && gateway[*index].context.is_specific());
            indexes.iter().for_each(|index| gateway.detect(*index, event, vec![observed.clone()]));
            !indexes.is_empty()
        };
        let Some(rtp) = self.rtp else {
            return self.act(|gateway, index| on(gateway, gateway.around(index)));
        };
        let peer = self.read(|gateway, _| MediaBlock::locate(gateway.sending(rtp)?.0));
        peer.is_some_and(|(block, number)| {
            let shared = self.gateway.shared.neighbourhood.gateway(block);
            shared.is_some_and(|it| it.act(|gateway| on(gateway, Vec::from_iter(gateway.store.rtp(number)))))
        })
    }

    /// How it is connected with `other` in both directions. `None` if a direction is closed, or its two ends
    /// disagree on the format, or only one direction is T.38.
    pub fn connection(&self, other: &impl AsRef<Party>) -> Option<Connection> {
        let (here, there) = (self.path_from(other.as_ref())?, other.as_ref().path_from(self)?);
        ((here == Connection::T38) == (there == Connection::T38)).then_some(here)
    }

    /// Whether `tdmc/ec` is on for its line or circuit. It is off unless the last LocalControl set it.
    pub fn has_echo_canceller(&self) -> bool {
        self.read(|gateway, index| gateway[index].setting("tdmc/ec")?.single()?.to_bool()) == Some(true)
    }

    /// The last 1,024 moments that a bill depends on, oldest first. They outlast calls and reboots. A bearer
    /// circuit and an RTP party have none. For pulses see [`Phone::pulse_times`](crate::Phone::pulse_times).
    pub fn moments(&self) -> Vec<(Instant, Moment)> {
        let started = self.gateway.shared.started;
        self.read(|gateway, index| {
            gateway[index].party.moments.iter().map(|(time, moment)| (started + *time, *moment)).collect()
        })
    }
}
