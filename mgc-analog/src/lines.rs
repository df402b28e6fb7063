//! The application's hold on a group of lines.

use std::num::NonZeroU16;
use std::sync::{Arc, Mutex, PoisonError};

use mgc_core::machine::{Core, Group, GroupSettings, GroupSpec, Offers};
use mgc_core::message::TerminationId;
use mgc_core::package::Package;
use mgc_core::services::Tone;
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

/// What a call on a line can send.
const TAKES: fn(&Special) -> bool = Special::is::<Meter>;

/// Analog lines on one gateway. Clones share them.
///
/// Dial tone, digit collection and the tones after a call need nothing from the application. It gets a
/// [`Call`] once a whole number has been dialled.
#[derive(Clone, Debug)]
pub struct Lines {
    group: Group<LineMachine>,
    offers: Offers,
    /// A copy of the machine's.
    numbering: Arc<Mutex<Option<Numbering>>>,
}

impl Lines {
    /// Takes over a [range](TerminationId::expand) of terminations, such as `aln/{1..48}`. They are set up
    /// as soon as the gateway is in service, and again whenever it restarts.
    pub fn attach(gateway: &Gateway, terminations: &str, config: LineConfig) -> Result<Self, ConfigError> {
        config.check()?;
        let ids = TerminationId::expand(terminations)?;
        let numbering = Numbering::of(&config, ids.len())?;
        let copy = Arc::new(numbering.clone().into());
        let watches = Watches::new(&config, gateway.profile())?;
        let (name, needs) = (config.name.clone(), config.needs(gateway.profile()));
        let spec =
            GroupSpec { name, range: terminations.into(), ids, packages: &PACKAGES, needs, takes: TAKES };
        let build = move |ports| LineMachine::new(ports, config, numbering, watches);
        let (group, offers) = Group::attach(gateway, spec, build)?;
        Ok(Self { group, offers, numbering: copy })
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

    /// The next call that a line has dialled; `None` once the lines are detached or the controller has stopped.
    /// It is safe to cancel.
    pub async fn incoming(&self) -> Option<Call> {
        self.offers.next().await
    }

    /// Whether one of these lines has this [number](LineConfig::first_number).
    pub fn has_number(&self, number: &Number) -> bool {
        self.numbering
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .as_ref()
            .is_some_and(|numbering| numbering.index(number).is_some())
    }

    /// Rings the line whose number is called. The call ends with cause 1 if there is none, 17 if it is
    /// busy, 27 if it is out of service or blocked, and 19 if nobody answers.
    pub fn dial(&self, address: Address) -> Call {
        self.group.dial(address, |machine, core, call, address| {
            machine.ring(core, machine.find(address.called()), call)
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
        let number = number.clone();
        let find =
            move |machine: &LineMachine, core: &Core| Some(core.termination(machine.find(&number)?).clone());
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
        let sending = self.notify(line, move |_| Notice::data(block, alert));
        async { sending.await.map(drop) }
    }

    /// Turns a line's message lamp on or off, in the format of its caller ID, or else in MDMF.
    pub fn message_waiting(
        &self,
        line: &TerminationId,
        is_on: bool,
    ) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        let sending = self.notify(line, move |config| {
            let format = config.caller_id.unwrap_or(Format::Mdmf);
            Notice::data(Message::Waiting { is_on, count: None }.to_block(format), None)
        });
        async { sending.await.map(drop) }
    }

    /// From now on a line that is lifted gets this: [`Tone::StutterDial`] while a message waits, [`Tone::SpecialDial`] while
    /// its calls are forwarded, or [`Tone::Dial`] again. Set it anew after a restart.
    pub fn set_dial_tone(
        &self,
        line: &TerminationId,
        tone: Tone,
    ) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        let line = line.clone();
        self.group.ask(move |machine, core, waiter| waiter.send(machine.set_dial_tone(core, &line, tone)))
    }

    /// Gives a line one short ring (`alert/rs`), as a reminder that its calls are forwarded. A line that is
    /// not idle gets none, and the result is false.
    pub fn splash(&self, line: &TerminationId) -> impl Future<Output = Result<bool, Error>> + Send + use<> {
        self.notify(line, move |_| Notice::splash())
    }

    /// Sends a line this many metering pulses just after its call (`amet/mpb`), and waits a second for each. They are in no
    /// call's record. It fails if the line is in a call, or starts one meanwhile.
    pub fn pulses(
        &self,
        line: &TerminationId,
        count: NonZeroU16,
    ) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        let sending = self.notify(line, move |_| Notice::pulses(count.get()));
        async { sending.await.map(drop) }
    }

    /// Changes the settings of lines, their dial plan included. `lines` is one id, a [range](TerminationId::expand), or `*`.
    /// A line that is in use keeps its old settings until it is next idle, so no call is disturbed.
    ///
    /// With `*` the settings are the group's, and replace any that single lines have been given. Only then can they
    /// change the name and the numbers, which they do at once.
    pub async fn configure(&self, lines: &str, config: LineConfig) -> Result<(), Error> {
        config.check()?;
        let (range, profile, numbering) =
            (lines.to_owned(), self.gateway().profile(), self.numbering.clone());
        let (watches, needs) = (Watches::new(&config, profile)?, config.needs(profile));
        let change = move |machine: &mut LineMachine, core: &mut Core| {
            if range != "*" {
                return machine.configure_some(core, &range, config, watches);
            }
            let settings = GroupSettings { name: config.name.clone(), needs, takes: TAKES };
            *numbering.lock().unwrap_or_else(PoisonError::into_inner) =
                machine.configure_all(config, watches)?;
            core.change_group(machine.ports(), settings);
            Ok(())
        };
        self.group.ask(move |machine, core, waiter| waiter.send(change(machine, core))).await
    }

    /// Keeps new calls off lines: a call to one ends with cause 27, and lifting its handset gives congestion tone. Calls
    /// in progress go on. `lines` is one id, a [range](TerminationId::expand), or `*`.
    pub async fn block(&self, lines: &str) -> Result<(), Error> {
        self.set_blocked(lines.to_owned(), true).await
    }

    /// Undoes [`block`](Self::block) and [`drain`](Self::drain).
    pub async fn unblock(&self, lines: &str) -> Result<(), Error> {
        self.set_blocked(lines.to_owned(), false).await
    }

    async fn set_blocked(&self, range: String, blocks: bool) -> Result<(), Error> {
        self.group
            .ask(move |machine, core, waiter| {
                waiter.send(machine.set_blocked(core, &range, blocks).map(drop))
            })
            .await
    }

    /// Blocks the lines, and waits until their calls have ended. They stay blocked if it is cancelled.
    pub async fn drain(&self, lines: &str) -> Result<(), Error> {
        let range = lines.to_owned();
        self.group
            .ask(move |machine, core, waiter| match machine.set_blocked(core, &range, true) {
                Ok(ports) => core.drain(ports, waiter),
                Err(error) => waiter.send(Err(error)),
            })
            .await
    }

    /// Releases the calls of these lines, and gives the lines up; [drain](Self::drain) them first to let the calls end.
    /// Once it has returned they can be attached again, and this handle gives [`Error::Removed`]. Dropping the future does
    /// not undo it.
    pub async fn detach(&self) -> Result<(), Error> {
        self.group.detach().await
    }

    fn notify<F: FnOnce(&LineConfig) -> Notice + Send + 'static>(
        &self,
        line: &TerminationId,
        notice: F,
    ) -> impl Future<Output = Result<bool, Error>> + Send + use<F> {
        let line = line.clone();
        self.group.ask(move |machine, core, waiter| machine.notify(core, &line, notice, waiter))
    }
}
