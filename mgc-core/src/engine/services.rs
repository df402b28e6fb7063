//! Services of a call that depend on what its gateway has.

use mgc_codec::message::RequestedEvent;
use mgc_codec::package::{ctyp, ipfax};

use super::core::Core;
use crate::calls::Connection;
use crate::dialect::Form;
use crate::model::{CallKey, Error, Played, PortKey, Sound, Waiter};

/// The packages whose events tell a machine the state of its line or circuit.
const SUPERVISION: [&str; 8] = ["al", "stimal", "bcas", "icas", "casblk", "icasc", "icasco", "icascgen"];

impl Core {
    /// Whether the audit of a call's group lists a package; `None` if the gateway has not said.
    fn lists(&self, call: CallKey, package: &str) -> Option<bool> {
        let port = self.parts.calls.port(call)?;
        self.gateways[self.parts.ports.gateway(port)].inventory.lists(port, package)
    }

    /// The sound, or the first substitute for it whose package the gateway may have. With whether it is a substitute.
    pub(crate) fn playable(&self, call: CallKey, mut sound: Sound) -> (Sound, Played) {
        let mut played = Played::Whole;
        let is_lacking = |sound: &Sound| {
            let package = sound.signal.name.package();
            package != "cg" && self.lists(call, package) == Some(false)
        };
        while is_lacking(&sound)
            && let Some(substitute) = sound.substitute.take()
        {
            (sound, played) = (*substitute, Played::Substitute);
        }
        (sound, played)
    }

    /// Gives events the names under which they will be reported, unless one of them is a machine's business.
    pub(crate) fn check_events(&self, events: &mut [RequestedEvent]) -> Result<(), Error> {
        events.iter_mut().for_each(|event| self.parts.registry.normalize_event(&mut event.name));
        let is_supervision = |it: &RequestedEvent| {
            SUPERVISION.contains(&it.name.package()) && it.name.as_str() != "al/fl"
                || it.name.package() == "*"
        };
        match () {
            () if events.iter().any(is_supervision) => {
                Err(Error::not_possible("hook and line signals come as call events"))
            }
            () if events.iter().any(|it| it.embed.is_some()) => {
                Err(Error::not_possible("an event of a call cannot embed"))
            }
            () => Ok(()),
        }
    }

    /// False if the gateway has not listed `ctyp`.
    pub(crate) fn report_data_tones(&mut self, call: CallKey) -> bool {
        let group = self.parts.calls.group(call).map(|group| &self.groups[group]);
        let has_package = group.is_some_and(|it| {
            self.gateways[it.gateway].inventory.lists(it.ports.key(0), ctyp::PACKAGE.name) == Some(true)
        });
        if has_package {
            self.with_calls(|calls, below| calls.report_data_tones(call, below));
        }
        has_package
    }

    /// Asks for the end of a fax. Only the packages of lines and circuits are audited, so this may be refused.
    pub(crate) fn report_end_of_fax(&mut self, call: CallKey) {
        let events = vec![ipfax::event::Change::new().build()];
        self.with_calls(|calls, below| calls.watch_rtp(call, events, Waiter::nobody(), below));
    }

    fn can_share(&self, pair: [CallKey; 2]) -> bool {
        let calls = &self.parts.calls;
        let can_share =
            |call: &CallKey| calls.port(*call).is_none_or(|port| self.takes(port, Form::SharedContext));
        calls.gateway(pair[0]) == calls.gateway(pair[1]) && pair.iter().all(can_share)
    }

    /// Connects two calls in one context if their gateway allows that, and otherwise over RTP. Each is parted from any other.
    pub(crate) fn connect(&mut self, mut pair: [CallKey; 2], waiter: Waiter<()>) {
        let how = if self.can_share(pair) { Connection::ContextOrRtp } else { Connection::Rtp };
        self.with_calls(|calls, below| {
            if let Err(error) = pair.into_iter().try_for_each(|call| calls.can_connect(call)) {
                return waiter.send(Err(error));
            }
            if how != Connection::Rtp {
                pair.into_iter().for_each(|call| calls.drop_own_rtp(call, below));
            }
            calls.pair(pair, below.ports);
            let has_left =
                [calls.part(pair[0], Some(pair[1]), below), calls.part(pair[1], Some(pair[0]), below)];
            // The first is the one that moves.
            if has_left == [false, true] && how != Connection::Rtp {
                pair.reverse();
            }
            calls.connect(pair, how, waiter, below);
        });
    }

    pub(crate) fn add_guest(&mut self, calls: [CallKey; 3], waiter: Waiter<()>) {
        let shares = self.can_share([calls[0], calls[1]]);
        self.with_calls(|all, below| all.add_guest(calls, shares, waiter, below));
    }

    /// Lets a line talk in both of its calls at once; false if they cannot be mixed. If the gateway then refuses,
    /// [`Input::Unmixed`](crate::machine::Input::Unmixed) follows.
    pub fn mix(&mut self, port: PortKey) -> bool {
        self.with_calls(|calls, below| calls.mix(port, below))
    }

    /// Connects the other parties of a line's two calls, and takes both calls off the line; false if that cannot be done.
    pub fn transfer(&mut self, port: PortKey) -> bool {
        let Some(parties) = self.with_calls(|calls, below| calls.transfer(port, below)) else { return false };
        if let Some(pair) = parties {
            self.connect(pair, Waiter::nobody());
            self.parts.calls.note_transfer(pair);
        }
        true
    }

    /// Turns the echo canceller of a call's termination off, or back to what its gateway's profile says.
    pub fn suspend_echo_canceller(&mut self, call: CallKey, suspends: bool) {
        let usual =
            self.parts.calls.gateway(call).and_then(|it| self.gateways[it].profile().echo_cancellation);
        let property =
            mgc_codec::package::tdmc::property::EchoCancellation::set(!suspends && usual != Some(false));
        self.with_calls(|calls, below| {
            calls.change_own(call, Waiter::nobody(), |own| own.set(vec![property]), below)
        });
    }
}
