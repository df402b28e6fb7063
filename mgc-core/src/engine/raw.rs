//! Raw commands beside the controller's own. H.248 replaces a descriptor whole, so one that would undo what a line or a
//! call depends on is not sent.

use mgc_codec::message::{Action, Command, ContextId, RequestId, TerminationId, Verb};

use super::gateway::GatewayState;
use super::parts::Parts;
use crate::model::{Error, PortKey};

/// The request ids of raw Events descriptors that are remembered.
const KEPT_IDS: usize = 64;

fn has_control(command: &Command) -> bool {
    command.media().is_some_and(|media| media.streams.iter().any(|stream| stream.control.is_some()))
}

fn harm_to(port: PortKey, command: &Command, parts: &Parts) -> Option<&'static str> {
    let (wanted, has_call) = (parts.ports.wanted(port), parts.calls.on(port) != [None; 2]);
    Some(match command.verb {
        Verb::Add | Verb::Move | Verb::Subtract if has_call => {
            "a raw command would take a termination out of its call"
        }
        _ if command.events().is_some_and(|events| has_call || !wanted.is_covered_by(&events.events)) => {
            "raw events would replace those that a line or circuit depends on; use Call::watch, or list those too"
        }
        _ if has_call && command.signals().is_some_and(|signals| !wanted.is_kept_by(signals)) => {
            "raw signals would stop those of a call; use Call::play"
        }
        _ if has_call
            && has_control(command)
            && (parts.calls.has_blocks() || parts.ports.has_additions()) =>
        {
            "a raw LocalControl would replace that of a call; use Call::set"
        }
        _ => return None,
    })
}

impl GatewayState {
    fn harm_of(
        &self,
        context: ContextId,
        id: &TerminationId,
        command: &Command,
        parts: &Parts,
    ) -> Option<&'static str> {
        let within = parts.contexts.find(self.key, context);
        let is_hit = |port: &PortKey| {
            let is_there = context == ContextId::ALL
                || parts.contexts.id_at(*port).unwrap_or(ContextId::NULL) == context;
            is_there && id.matches(parts.ports.id(*port))
        };
        let ports: Vec<_> = match id.is_wildcard() {
            true if id.as_str().contains('$') => return None,
            true => parts.ports.all_of(self.key).filter(is_hit).collect(),
            false => parts.ports.find(self.key, id).into_iter().collect(),
        };
        let takes_rtp = command.verb != Verb::Modify || has_control(command) && parts.calls.has_blocks();
        let hits_rtp = || {
            (within.is_some() || context == ContextId::ALL || !id.is_wildcard())
                && !parts.contexts.calls_with_rtp(self.key, within, id).is_empty()
        };
        let to_rtp = || (takes_rtp && hits_rtp()).then_some("a raw command would change the RTP of a call");
        ports.into_iter().find_map(|port| harm_to(port, command, parts)).or_else(to_rtp)
    }

    /// Refuses a transaction that would do harm, and otherwise notes the events that it asks for.
    pub(super) fn screen_raw(&mut self, actions: &[Action], parts: &Parts) -> Result<(), Error> {
        let commands =
            actions.iter().flat_map(|action| action.commands.iter().map(|it| (action.context, it)));
        let changes = commands
            .filter(|(_, it)| matches!(it.verb, Verb::Add | Verb::Modify | Verb::Move | Verb::Subtract));
        for (context, command) in changes {
            if let Some(harm) =
                command.target.ids().iter().find_map(|id| self.harm_of(context, id, command, parts))
            {
                return Err(Error::not_possible(harm));
            }
            let id: Option<RequestId> = command.events().and_then(|events| events.request_id);
            self.raw_ids.retain(|old| Some(*old) != id);
            self.raw_ids.extend(id);
            self.raw_ids.drain(..self.raw_ids.len().saturating_sub(KEPT_IDS));
        }
        Ok(())
    }
}
