//! The application's hold on a trunk group.

use mgc_core::machine::{Group, Offers};
use mgc_core::message::TerminationId;
use mgc_core::package::Package;
use mgc_core::{Address, Call, ConfigError, Error, Gateway};

use crate::TrunkConfig;
use crate::machine::TrunkMachine;
use crate::package::bcasaddr;

static PACKAGES: [&Package; 1] = [&bcasaddr::PACKAGE];

/// CAS circuits on one gateway that lead to the same exchange. Clones share them.
#[derive(Clone, Debug)]
pub struct TrunkGroup {
    group: Group<TrunkMachine>,
    offers: Offers,
}

impl TrunkGroup {
    /// Takes over a [range](TerminationId::expand) of terminations, such as `ds/1/{1..24}`. They are set up
    /// as soon as the gateway is in service, and again whenever it restarts.
    pub fn attach(
        gateway: &Gateway,
        terminations: &str,
        config: impl Into<TrunkConfig>,
    ) -> Result<Self, ConfigError> {
        let (ids, config) = (TerminationId::expand(terminations)?, config.into());
        let map = crate::mf::FIELD_MAP.parse()?;
        let (group, offers) =
            Group::attach(gateway, ids, &PACKAGES, move |ports| TrunkMachine::new(ports, config, &map))?;
        Ok(Self { group, offers })
    }

    /// The gateway that the circuits are on.
    pub fn gateway(&self) -> &Gateway {
        self.group.gateway()
    }

    /// Waits until the circuits can be used; see [`Gateway::ready`].
    pub async fn ready(&self) -> Result<(), Error> {
        self.gateway().ready().await
    }

    /// The next call from the far end, once its address is known; `None` once the controller has stopped.
    /// It is safe to cancel.
    pub async fn incoming(&self) -> Option<Call> {
        self.offers.next().await
    }

    /// Seizes a free circuit and sends the address. After glare, or if a circuit does not respond, the call
    /// moves to another. It ends with cause 34 if none is left, and with 28, before anything is sent, if the
    /// signalling cannot carry the address.
    pub fn dial(&self, address: Address) -> Call {
        self.group.dial(address, TrunkMachine::dial)
    }
}
