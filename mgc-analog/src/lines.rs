//! The application's hold on a group of lines.

use std::num::NonZeroU16;

use mgc_core::machine::{Core, Group, GroupSpec, Offers};
use mgc_core::message::TerminationId;
use mgc_core::package::Package;
use mgc_core::{Address, Call, ConfigError, Error, Gateway, Number, Special};

use crate::display::{Block, Format, Message};
use crate::machine::{LineMachine, Notice, Watches};
use crate::metering::Meter;
use crate::numbering::Numbering;
use crate::package::andisp::TerminalAlert;
use crate::package::{amet, andisp, stimal, xal, xdd};
use crate::{LineConfig, LineStatus};

static PACKAGES: [&Package; 5] =
    [&andisp::PACKAGE, &xal::PACKAGE, &amet::PACKAGE, &stimal::PACKAGE, &xdd::PACKAGE];

/// Analog lines on one gateway. Clones share them.
///
/// Dial tone, digit collection and the tones after a call need nothing from the application. It gets a
/// [`Call`] once a whole number has been dialled.
#[derive(Clone, Debug)]
pub struct Lines {
    group: Group<LineMachine>,
    offers: Offers,
    numbering: Option<Numbering>,
    format: Format,
}

impl Lines {
    /// Takes over a [range](TerminationId::expand) of terminations, such as `aln/{1..48}`. They are set up
    /// as soon as the gateway is in service, and again whenever it restarts.
    pub fn attach(gateway: &Gateway, terminations: &str, config: LineConfig) -> Result<Self, ConfigError> {
        config.check()?;
        let ids = TerminationId::expand(terminations)?;
        let numbering =
            config.first_number.as_ref().map(|first| Numbering::new(first, ids.len())).transpose()?;
        let (watches, format) =
            (Watches::new(&config, gateway.profile())?, config.caller_id.unwrap_or(Format::Mdmf));
        let (name, needs) = (config.name.clone(), config.needs(gateway.profile()));
        let spec = GroupSpec {
            name,
            range: terminations.into(),
            ids,
            packages: &PACKAGES,
            needs,
            takes: Special::is::<Meter>,
        };
        let build = move |ports| LineMachine::new(ports, config, numbering, watches);
        let (group, offers) = Group::attach(gateway, spec, build)?;
        Ok(Self { group, offers, numbering, format })
    }

    /// The gateway that the lines are on.
    pub fn gateway(&self) -> &Gateway {
        self.group.gateway()
    }

    /// Waits until the lines can be used; see [`Gateway::ready`]. It fails with [`Error::UnknownRange`] if the
    /// gateway has none of them.
    pub async fn ready(&self) -> Result<(), Error> {
        self.group.ready().await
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

    /// The id of the line that has this number.
    pub async fn find(&self, number: &Number) -> Result<Option<TerminationId>, Error> {
        let index = self.numbering.and_then(|numbering| numbering.index(number));
        let find = move |machine: &LineMachine, core: &Core| {
            Some(core.termination(machine.ports().key(index?)).clone())
        };
        self.group.ask(move |machine, core, waiter| waiter.send(Ok(find(machine, core)))).await
    }

    /// What the lines are doing. `lines` is one id, a [range](TerminationId::expand), or `*`. Nothing is sent.
    pub async fn status(&self, lines: &str) -> Result<Vec<LineStatus>, Error> {
        let range = lines.to_owned();
        self.group.ask(move |machine, core, waiter| waiter.send(machine.status(core, &range))).await
    }

    /// Sends a block to a line's display (`andisp/data`), and waits until it has had time to arrive. While
    /// the line rings or dials, the block waits, behind at most 16 others. With `None` the gateway picks the
    /// terminal alert. For bulk calling-line identification, send each call's block to the line of the data
    /// link with [`TerminalAlert::None`].
    pub fn display(
        &self,
        line: &TerminationId,
        block: Block,
        alert: Option<TerminalAlert>,
    ) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        let sending = self.notify(line, Notice::data(block, alert));
        async { sending.await.map(drop) }
    }

    /// Turns a line's message lamp on or off, in the format of the group's caller ID, or else in MDMF.
    pub fn message_waiting(
        &self,
        line: &TerminationId,
        is_on: bool,
    ) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        self.display(line, Message::Waiting { is_on, count: None }.to_block(self.format), None)
    }

    /// Gives a line one short ring (`alert/rs`), as a reminder that its calls are forwarded. A line that is
    /// not idle gets none, and the result is false.
    pub fn splash(&self, line: &TerminationId) -> impl Future<Output = Result<bool, Error>> + Send + use<> {
        self.notify(line, Notice::splash())
    }

    /// Sends a line this many metering pulses just after its call (`amet/mpb`), and waits a second for each. They are in no
    /// call's record. It fails if the line is in a call, or starts one meanwhile.
    pub fn pulses(
        &self,
        line: &TerminationId,
        count: NonZeroU16,
    ) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        let sending = self.notify(line, Notice::pulses(count.get()));
        async { sending.await.map(drop) }
    }

    fn notify(
        &self,
        line: &TerminationId,
        notice: Notice,
    ) -> impl Future<Output = Result<bool, Error>> + Send + use<> {
        let line = line.clone();
        self.group.ask(move |machine, core, waiter| machine.notify(core, &line, notice, waiter))
    }
}
