//! Reads a reply command by command. What ran stays done, and what did not is wanted again.

use super::plan::{Op, Work, push_sparingly};
use super::port::Doubt;
use super::wanted::Sent;
use crate::Error;
use crate::engine::association::has_empty_signals;
use crate::engine::custody::BlockSupport;
use crate::engine::{ConnectionKey, Core, GatewayKey, Input, PortKey, RtpKey, is_not_there, is_unsupported};
use crate::message::{
    Action, Command, ContextId, Descriptor, ErrorCode, ErrorDescriptor, Reply, Statistic, Verb,
};

/// Refusals in a row after which a termination is left alone for a while.
const MAX_FAILURES: u8 = 4;

/// What became of one command.
enum Fate {
    /// With the context that the reply names, and the command's results: several for a wildcard, and none
    /// if the gateway left them out.
    Done(ContextId, Vec<Command>),
    Refused(ErrorDescriptor),
    /// An earlier command failed, or the gateway asks to try again.
    NotRun,
    /// There was no reply.
    Unknown,
}

fn statistics(result: Command) -> Vec<Statistic> {
    let inside = |descriptor| if let Descriptor::Statistics(list) = descriptor { list } else { Vec::new() };
    result.descriptors.into_iter().flat_map(inside).collect()
}

/// Pairs results with commands by verb and id, and by position only where that fails.
fn fates(actions: &[Action], reply: Reply) -> Vec<Fate> {
    let commands: Vec<&Command> = actions.iter().flat_map(|action| &action.commands).collect();
    let first_context = reply.actions.first().map_or(ContextId::CHOOSE, |action| action.context);
    let mut fates: Vec<Fate> = Vec::with_capacity(commands.len());
    let mut failure = reply.error;
    'reply: for Action { context, commands: results, error, .. } in reply.actions {
        for result in results {
            let answers = |index: &usize| {
                let (command, id) = (commands[*index], commands[*index].termination());
                command.verb == result.verb
                    && (id == result.termination() || id.is_some_and(|id| id.is_wildcard()))
            };
            let repeats = |index: &usize| commands[*index].verb == Verb::Subtract && answers(index);
            let index =
                (fates.len()..commands.len()).find(answers).or(fates.len().checked_sub(1).filter(repeats));
            let index = index.unwrap_or(fates.len()).min(commands.len() - 1);
            fates.resize_with(fates.len().max(index + 1), || Fate::Done(context, Vec::new()));
            if let Some(error) = result.error() {
                fates.truncate(index);
                failure = Some(error.clone());
                break 'reply;
            }
            if let Fate::Done(_, results) = &mut fates[index] {
                push_sparingly(results, result);
            }
        }
        if error.is_some() {
            failure = error;
            break;
        }
    }
    match failure {
        Some(error) if fates.len() < commands.len() => {
            fates.push(Fate::Refused(error));
            fates.resize_with(commands.len(), || Fate::NotRun);
        }
        _ => fates.resize_with(commands.len(), || Fate::Done(first_context, Vec::new())),
    }
    fates
}

impl Core {
    /// Applies the outcome of a planned transaction; with no reply, nothing is assumed.
    pub(in crate::engine) fn conclude(
        &mut self,
        gateway: GatewayKey,
        work: Work,
        actions: &[Action],
        reply: Option<Reply>,
    ) {
        let fates = match reply {
            Some(reply) => fates(actions, reply),
            None => work.ops.iter().map(|_| Fate::Unknown).collect(),
        };
        let ports: Vec<PortKey> = work.ops.iter().flat_map(Op::ports).copied().collect();
        let commands = actions.iter().flat_map(|action| &action.commands);
        for ((op, mut fate), command) in work.ops.into_iter().zip(fates).zip(commands) {
            if let Fate::Refused(error) = &fate {
                let state = &mut self.gateways[gateway];
                let termination = command.termination().map(tracing::field::display);
                tracing::debug!(gateway = &*state.info.name, termination, verb = %command.verb, %error, "refused");
                let misspelt = matches!(error.code.0, 400 | 403 | 422 | 442)
                    && has_empty_signals(actions)
                    && state.spelling.try_other(self.now);
                // A wrong spelling counts as a failure, so that a gateway which takes neither is given up.
                let goes_on = misspelt && op.ports().iter().all(|port| self.count_failure(*port, error));
                if goes_on || error.code == ErrorCode::BEFORE_SERVICE_CHANGE_REPLY {
                    fate = Fate::NotRun;
                }
            }
            match (op, work.connection) {
                (Op::Locate(port), _) => self.conclude_locate(port, fate),
                (Op::Audit(port, sent), _) => self.conclude_audit(port, sent, fate),
                (Op::Update(port, sent), _) => self.conclude_update(port, sent, fate),
                (Op::Enter(port, sent), Some(connection)) => {
                    self.conclude_enter(port, connection, sent, fate)
                }
                (Op::Leave(port), Some(connection)) => self.conclude_leave(port, connection, fate),
                (Op::Guard(port), Some(connection)) => self.conclude_guard(port, connection, &fate),
                (Op::Sweep(ports), Some(connection)) => self.conclude_sweep(&ports, connection, fate),
                (Op::CreateRtp(rtp), Some(connection)) => self.conclude_create(rtp, connection, fate),
                (Op::UpdateRtp(rtp), _) => self.conclude_rtp_update(gateway, rtp, fate),
                (Op::RemoveRtp(rtp), Some(connection)) => self.conclude_remove(rtp, connection, fate),
                (_, None) => {}
            }
        }
        for &key in &ports {
            let port = &mut self.ports[key];
            (port.busy, port.is_entering) = (false, false);
            if port.must_leave && !port.may_be_placed() {
                self.left(key, Vec::new());
            }
            self.kick(key);
        }
        let locked = || work.connection.iter().chain(&work.sources).copied();
        locked().for_each(|connection| self.connections[connection].busy = false);
        locked().for_each(|connection| self.tidy(connection));
    }

    /// Tells whether the termination is still worth trying.
    fn count_failure(&mut self, key: PortKey, error: &ErrorDescriptor) -> bool {
        let port = &mut self.ports[key];
        port.failures += 1;
        let gives_up = port.failures >= MAX_FAILURES;
        if gives_up {
            port.failures = 0;
            let gateway = &*self.gateways[port.gateway].info.name;
            tracing::warn!(gateway, termination = %port.id, %error, "commands keep failing; it is out of use for now");
            self.fault(key);
        }
        !gives_up
    }

    fn conclude_locate(&mut self, key: PortKey, fate: Fate) {
        match fate {
            Fate::Done(_, results) if self.has_other_call(key, &results) => self.surrender(key),
            Fate::Done(context, _) if context.is_specific() => self.located(key, Some(context)),
            Fate::Done(ContextId::NULL, _) => self.located(key, None),
            Fate::Refused(error) if is_not_there(error.code) => self.located(key, None),
            // The gateway cannot say, so what was believed stands until a command shows otherwise.
            Fate::Done(..) | Fate::Refused(_) => {
                self.located(key, self.ports[key].place.and_then(|place| self.connections[place].context));
            }
            Fate::NotRun | Fate::Unknown => {}
        }
    }

    fn tag(&self, port: PortKey, sent: &Sent) -> Option<u8> {
        sent.step.as_ref()?.tag.filter(|_| self.ports[port].wanted.still_wants(sent))
    }

    fn conclude_audit(&mut self, port: PortKey, sent: Sent, fate: Fate) {
        match (self.tag(port, &sent), fate) {
            (_, Fate::NotRun) => self.ports[port].wanted.put_back(sent),
            (None, _) => {}
            (Some(tag), Fate::Done(_, mut results)) => {
                let mut result = results.pop().map(Box::new);
                for descriptor in result.iter_mut().flat_map(|result| &mut result.descriptors) {
                    self.registry.normalize_descriptor(descriptor);
                }
                self.tell(port, Input::Done(tag, result));
            }
            (tag, Fate::Refused(error)) => self.tell(port, Input::Refused(tag, error)),
            (tag, Fate::Unknown) => self.tell(port, Input::Uncertain(tag)),
        }
    }

    /// Learns whether the gateway takes data blocks. A call matters more than its block, so a command that may
    /// have been refused for one is sent again without.
    fn judge_block(&mut self, key: PortKey, had_block: Option<bool>, fate: Fate) -> Fate {
        let port = &mut self.ports[key];
        let gateway = &mut self.gateways[port.gateway];
        match (had_block, &fate) {
            (Some(true), Fate::Done(..)) => gateway.blocks = BlockSupport::Yes,
            // One that is over the gateway's limit gets 449, even where shorter ones are taken.
            (Some(true), Fate::Refused(error))
                if is_unsupported(error.code)
                    && (gateway.blocks != BlockSupport::Yes || error.code.0 == 449) =>
            {
                port.omits_block = true;
                return Fate::NotRun;
            }
            (Some(false), Fate::Done(..)) => {
                tracing::error!(
                    gateway = &*gateway.info.name,
                    "the gateway has refused a data block; calls without one cannot be recovered"
                );
                if gateway.blocks == BlockSupport::Yes {
                    gateway.counters.blocks_too_large += 1;
                } else {
                    gateway.blocks = BlockSupport::No;
                }
                port.omits_block = false;
            }
            (Some(false), Fate::Refused(_)) => port.omits_block = false,
            _ => {}
        }
        fate
    }

    fn conclude_update(&mut self, key: PortKey, sent: Sent, fate: Fate) {
        let tag = self.tag(key, &sent);
        let fate = self.judge_block(key, sent.block, fate);
        let port = &mut self.ports[key];
        // The failure of a command that the machine has taken back must not harm what it has gone on to.
        let matters = port.wanted.still_wants(&sent);
        match fate {
            Fate::Done(..) => {
                port.failures = 0;
                if let Some(time) = sent.step.as_ref().and_then(|step| step.lasts).filter(|_| matters) {
                    self.pause(key, time);
                }
                let started =
                    (0..u32::BITS - sent.starts.leading_zeros()).filter(|slot| sent.starts >> slot & 1 == 1);
                started.for_each(|slot| self.tell(key, Input::Started(slot as u8)));
                tag.into_iter().for_each(|tag| self.tell(key, Input::Done(tag, None)));
            }
            Fate::NotRun => port.wanted.put_back(sent),
            Fate::Refused(error)
                if is_not_there(error.code) || error.code == ErrorCode::ALREADY_IN_CONTEXT =>
            {
                port.wanted.put_back(sent);
                port.doubt = Some(Doubt::Place);
                self.count_failure(key, &error);
            }
            Fate::Refused(error) if sent.tries_signals() && is_unsupported(error.code) => {
                let dropped = port.wanted.narrow_down(sent);
                dropped.into_iter().for_each(|slot| self.tell(key, Input::Unplayed(slot, error.code)));
            }
            Fate::Refused(error) => {
                let dropped = port.wanted.give_up(&sent);
                dropped.into_iter().for_each(|slot| self.tell(key, Input::Unplayed(slot, error.code)));
                if matters {
                    self.tell(key, Input::Refused(tag, error.clone()));
                }
                self.count_failure(key, &error);
            }
            Fate::Unknown => {
                port.wanted.unanswered(&sent);
                if matters {
                    self.tell(key, Input::Uncertain(tag));
                }
            }
        }
    }

    /// Takes the id of a context that a command has created or entered; false if the reply gives none.
    fn learn_context(&mut self, connection: ConnectionKey, context: ContextId) -> bool {
        if self.connections[connection].context.is_none() && context.is_specific() {
            self.claim(connection, context);
        }
        self.connections[connection].context.is_some()
    }

    fn conclude_enter(&mut self, key: PortKey, connection: ConnectionKey, sent: Sent, fate: Fate) {
        match &fate {
            Fate::Done(context, _) if self.learn_context(connection, *context) => {
                self.entered(key, connection)
            }
            Fate::Done(..) | Fate::Unknown => self.ports[key].doubt = Some(Doubt::Entering(connection)),
            // It is the context that is not there, so those that were in it must be looked for.
            Fate::Refused(error) if error.code == ErrorCode::UNKNOWN_CONTEXT => self.context_gone(connection),
            Fate::Refused(_) | Fate::NotRun => {}
        }
        self.conclude_update(key, sent, fate);
    }

    fn conclude_leave(&mut self, key: PortKey, connection: ConnectionKey, fate: Fate) {
        match fate {
            Fate::Done(_, mut results) => self.left(key, results.pop().map(statistics).unwrap_or_default()),
            Fate::Refused(error) if is_not_there(error.code) => self.left(key, Vec::new()),
            Fate::Refused(_) => {
                self.pay(key, Vec::new());
                self.back_off(connection);
            }
            Fate::NotRun => {}
            Fate::Unknown => {
                self.pay(key, Vec::new());
                self.ports[key].doubt = Some(Doubt::Place);
            }
        }
    }

    fn conclude_guard(&mut self, key: PortKey, connection: ConnectionKey, fate: &Fate) {
        match fate {
            Fate::Refused(error) if is_not_there(error.code) && self.count_failure(key, error) => {
                self.ports[key].doubt = Some(Doubt::Place);
            }
            Fate::Refused(_) => self.connections[connection].littered = false,
            _ => {}
        }
    }

    fn conclude_sweep(&mut self, ports: &[PortKey], connection: ConnectionKey, fate: Fate) {
        let results = match fate {
            Fate::Done(_, results) => results,
            Fate::NotRun => return,
            // What is known by name is subtracted by name instead.
            Fate::Refused(_) => return self.connections[connection].littered = false,
            Fate::Unknown => {
                return ports.iter().for_each(|port| self.conclude_leave(*port, connection, Fate::Unknown));
            }
        };
        let gateway = self.connections[connection].gateway;
        for result in results {
            let Some(id) = result.termination() else { continue };
            let rtp =
                self.connections[connection].rtps.iter().find(|rtp| self.rtps[**rtp].id.as_ref() == Some(id));
            match (self.port_named(gateway, id), rtp.copied()) {
                (Some(port), _) if ports.contains(&port) => self.left(port, statistics(result)),
                // It was left over in the same context, and has now lost its descriptors.
                (Some(port), _) => self.recheck(port),
                (None, Some(rtp)) => self.remove_rtp(rtp, statistics(result), &Error::CALL_ENDED),
                (None, None) => {}
            }
        }
        ports.iter().for_each(|port| self.left(*port, Vec::new()));
        self.context_gone(connection);
    }

    fn conclude_create(&mut self, key: RtpKey, connection: ConnectionKey, fate: Fate) {
        let gateway = self.gateways[self.connections[connection].gateway].info.name.clone();
        let error = match fate {
            Fate::NotRun => return,
            Fate::Refused(error) => Error::Refused { gateway, termination: None, error },
            Fate::Unknown => {
                self.connections[connection].littered = true;
                Error::NoReply { gateway }
            }
            Fate::Done(context, results) => {
                let id = results.first().and_then(Command::termination).filter(|id| !id.is_wildcard());
                if let Some(id) = id.filter(|_| self.learn_context(connection, context)) {
                    self.rtps[key].id = Some(id.clone());
                    return self.rtp_updated(key, results);
                }
                self.connections[connection].littered = true;
                Error::IncompleteReply { gateway, missing: "the id of the new termination or of its context" }
            }
        };
        self.remove_rtp(key, Vec::new(), &error);
    }

    fn conclude_rtp_update(&mut self, gateway: GatewayKey, key: RtpKey, fate: Fate) {
        let (gateway, rtp) = (self.gateways[gateway].info.name.clone(), &mut self.rtps[key]);
        let error = match fate {
            Fate::Done(_, results) => return self.rtp_updated(key, results),
            Fate::NotRun => return rtp.dirty = true,
            Fate::Refused(error) if is_not_there(error.code) => {
                self.connections[rtp.connection].littered = true;
                return self.rtp_lost(key);
            }
            Fate::Refused(error) => Error::Refused { gateway, termination: rtp.id.clone(), error },
            Fate::Unknown => {
                rtp.dirty = true;
                Error::NoReply { gateway }
            }
        };
        rtp.waiters.drain(..).for_each(|waiter| drop(waiter.send(Err(error.clone()))));
    }

    fn rtp_updated(&mut self, key: RtpKey, results: Vec<Command>) {
        let streams = results.iter().filter_map(Command::media).flat_map(|media| &media.streams);
        if let Some(local) =
            streams.filter_map(|stream| stream.local.as_ref()).find(|local| !local.is_empty())
        {
            self.rtps[key].local = Some(local.clone());
        }
        let rtp = &mut self.rtps[key];
        rtp.remote.take_if(|_| !rtp.dirty);
        self.answer_rtp_waiters(key);
    }

    fn conclude_remove(&mut self, key: RtpKey, connection: ConnectionKey, fate: Fate) {
        match fate {
            Fate::Done(_, mut results) => {
                self.remove_rtp(key, results.pop().map(statistics).unwrap_or_default(), &Error::CALL_ENDED);
            }
            Fate::Refused(error) if is_not_there(error.code) => {
                // The context is not as it was thought to be.
                self.connections[connection].littered = true;
                self.remove_rtp(key, Vec::new(), &Error::CALL_ENDED);
            }
            Fate::Refused(_) => {
                self.finish_record(self.rtps[key].call);
                self.back_off(connection);
            }
            Fate::Unknown => self.finish_record(self.rtps[key].call),
            Fate::NotRun => {}
        }
    }
}
