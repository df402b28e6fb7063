//! The application's hold on a group of lines.

use mgc_core::machine::{Group, Offers};
use mgc_core::message::TerminationId;
use mgc_core::{Address, Call, ConfigError, Error, Gateway, Number};

use crate::LineConfig;
use crate::machine::LineMachine;
use crate::numbering::Numbering;

/// Analog lines on one gateway. Clones share them.
///
/// Dial tone, digit collection and the tones after a call need nothing from the application. It gets a
/// [`Call`] once a whole number has been dialled.
#[derive(Clone, Debug)]
pub struct Lines {
    group: Group<LineMachine>,
    offers: Offers,
    numbering: Option<Numbering>,
}

impl Lines {
    /// Takes over a [range](TerminationId::expand) of terminations, such as `aln/{1..48}`. They are set up
    /// as soon as the gateway is in service, and again whenever it restarts.
    pub fn attach(gateway: &Gateway, terminations: &str, config: LineConfig) -> Result<Self, ConfigError> {
        config.check()?;
        let ids = TerminationId::expand(terminations)?;
        let numbering =
            config.first_number.as_ref().map(|first| Numbering::new(first, ids.len())).transpose()?;
        let (group, offers) =
            Group::attach(gateway, ids, &[], move |ports| LineMachine::new(ports, config, numbering))?;
        Ok(Self { group, offers, numbering })
    }

    /// The gateway that the lines are on.
    pub fn gateway(&self) -> &Gateway {
        self.group.gateway()
    }

    /// Waits until the lines can be used; see [`Gateway::ready`].
    pub async fn ready(&self) -> Result<(), Error> {
        self.gateway().ready().await
    }

    /// The next call that a line has dialled; `None` once the controller has stopped. It is safe to cancel.
    pub async fn incoming(&self) -> Option<Call> {
        self.offers.next().await
    }

    /// Whether one of these lines has this [number](LineConfig::first_number).
    pub fn has_number(&self, number: &Number) -> bool {
        self.numbering.is_some_and(|numbering| numbering.index(number).is_some())
    }

    /// Rings the line whose number is called. The call ends with cause 1 if there is none, 17 if it is
    /// busy, 27 if it is out of service, and 19 if nobody answers.
    pub fn dial(&self, address: Address) -> Call {
        let index = self.numbering.and_then(|numbering| numbering.index(address.called()));
        self.group.dial(address, move |machine, core, call, _| {
            machine.ring(core, index.map(|index| machine.ports().key(index)), call);
        })
    }

    /// Rings the line with this id, whatever number is called. Use it where the application keeps the
    /// numbers; [`Call::termination`] tells which line an incoming call is from.
    pub fn ring(&self, line: &TerminationId, address: Address) -> Call {
        let line = line.clone();
        self.group.dial(address, move |machine, core, call, _| {
            let port = core.find_port(machine.ports(), &line);
            machine.ring(core, port, call);
        })
    }
}
