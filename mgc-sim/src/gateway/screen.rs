//! What becomes of a message that uses something which the gateway lacks. It is settled before anything runs.

use std::collections::HashMap;
use std::time::Duration;

use mgc_core::message::{
    Action, Command, ContextId, ErrorCode, ErrorDescriptor, Reply, Request, TerminationId, Transaction, Verb,
};

use super::forms::{self, Sieve};
use super::schema::Class;
use super::store::{RTP_PREFIX, has_prefix};
use super::{Gateway, Index};
use crate::lack::{Lack, Refusing};

/// One use of something that is lacking.
#[derive(Clone)]
struct Fault {
    action: usize,
    command: usize,
    way: Refusing,
    detail: String,
}

/// The faults of one transaction.
#[derive(Default)]
pub(super) struct Faults(Vec<Fault>);

impl Faults {
    fn add(&mut self, (action, command): (usize, usize), lack: &Lack, way: Refusing) {
        self.0.push(Fault { action, command, way, detail: format!("lacks {lack}") });
    }

    fn error(&self, code: impl Fn(&Fault) -> Option<ErrorCode>) -> Option<ErrorDescriptor> {
        self.0.iter().find_map(|fault| Some(ErrorDescriptor::new(code(fault)?, &fault.detail)))
    }

    fn has(&self, way: Refusing) -> bool {
        self.0.iter().any(|fault| fault.way == way)
    }

    pub(super) fn drops_message(&self) -> bool {
        self.has(Refusing::Silence)
    }

    pub(super) fn loses_reply(&self) -> bool {
        self.has(Refusing::LostReply)
    }

    pub(super) fn of_message(&self) -> Option<ErrorDescriptor> {
        self.error(|it| if let Refusing::Message(code) = it.way { Some(code) } else { None })
    }

    /// The reply to a request of which nothing is to run.
    pub(super) fn of_transaction(&self, request: &Request) -> Option<Reply> {
        if let Some(error) =
            self.error(|it| if let Refusing::Transaction(code) = it.way { Some(code) } else { None })
        {
            return Some(Reply::error(request.id, error));
        }
        let error =
            self.error(|it| if let Refusing::FirstCommand(code) = it.way { Some(code) } else { None })?;
        let first = request.actions.first()?;
        let mut action =
            Action::new(if first.context == ContextId::CHOOSE { ContextId::NULL } else { first.context });
        match first.commands.first() {
            Some(command) => {
                action.commands.push(Command::new(command.verb, command.target.clone()).with(error))
            }
            None => action.error = Some(error),
        }
        Some(Reply::new(request.id, vec![action]))
    }

    /// An action without commands takes the error that its first would have had.
    pub(super) fn of_action(&self, position: usize, action: &Action) -> Option<ErrorDescriptor> {
        self.error(|it| match it.way {
            _ if it.action != position => None,
            Refusing::Action(code) => Some(code),
            Refusing::Command(code) if action.commands.is_empty() => Some(code),
            _ => None,
        })
    }

    /// The outcome of a command that is not to run.
    pub(super) fn of_command(&self, place: (usize, usize)) -> Option<Result<(), ErrorDescriptor>> {
        let is_here = |it: &Fault| (it.action, it.command) == place;
        let error = self.error(|it| match it.way {
            Refusing::Command(code) if is_here(it) => Some(code),
            _ => None,
        });
        error.map(Err).or(self
            .0
            .iter()
            .any(|it| is_here(it) && it.way == Refusing::Ignoring)
            .then_some(Ok(())))
    }
}

impl Gateway {
    pub(crate) fn refuse_for(&mut self, way: Refusing, time: Duration) {
        self.passing = Some((way, self.now.saturating_add(time)));
    }

    /// Whether a termination has a lack; with `None`, whether the whole gateway has it.
    pub(crate) fn lacks(&self, index: Option<Index>, lack: &Lack) -> bool {
        self.lacks_of(index.map(|index| self[index].class())).any(|(other, _)| other == lack)
    }

    pub(super) fn lacks_of(&self, class: Option<Class>) -> impl Iterator<Item = (&Lack, Refusing)> {
        self.config.lacks.iter().filter_map(move |(lack, way)| Some((forms::on(lack, class)?, *way)))
    }

    /// Takes out what is ignored, and gives the faults of each transaction that is left.
    pub(super) fn screen(&self, transactions: &mut Vec<Transaction>, text: &[u8]) -> Vec<Faults> {
        if self.lacks_of(None).any(|it| it == (&Lack::SeveralTransactions, Refusing::Ignoring)) {
            transactions.truncate(1);
        }
        let count = transactions.len();
        let mut all = Vec::with_capacity(count);
        for (position, transaction) in transactions.iter_mut().enumerate() {
            let mut faults = Faults::default();
            for (lack, way) in self.lacks_of(None) {
                match (lack, &mut *transaction, way) {
                    (Lack::SeveralTransactions, _, Refusing::LostReply) if count > 1 => {
                        faults.add((0, 0), lack, way)
                    }
                    (Lack::SeveralTransactions, ..) if position > 0 => faults.add((0, 0), lack, way),
                    (Lack::Acknowledgements, Transaction::Ack(ranges), _) => {
                        ranges.clear();
                        faults.add((0, 0), lack, of_whole_message(way));
                    }
                    _ => {}
                }
            }
            if let Transaction::Request(request) = transaction {
                if let Some((way, _)) = self.passing.filter(|(_, end)| self.now < *end) {
                    faults.0.push(Fault { action: 0, command: 0, way, detail: "injected fault".into() });
                }
                if !self.config.lacks.is_empty() {
                    self.screen_actions(&mut request.actions, &mut faults);
                    self.screen_commands(&mut request.actions, text, &mut faults);
                }
            }
            all.push(faults);
        }
        all
    }

    fn screen_actions(&self, actions: &mut Vec<Action>, faults: &mut Faults) {
        for (lack, way) in self.lacks_of(None) {
            match (lack, way) {
                (Lack::SeveralActions, Refusing::Ignoring) => actions.truncate(1),
                (Lack::SeveralActions, _) if actions.len() > 1 => faults.add((1, 0), lack, way),
                _ => {}
            }
            for (position, action) in actions.iter_mut().enumerate() {
                let commands = &mut action.commands;
                match (lack, action.context) {
                    (Lack::ContextWildcard, ContextId::ALL) => faults.add((position, 0), lack, way),
                    (Lack::SeveralTerminations, ContextId::NULL) => {
                        let first = commands.first().and_then(Command::termination);
                        let is_other = |it: &Command| it.target.ids().iter().any(|id| Some(id) != first);
                        match commands.iter().position(is_other) {
                            Some(other) if way == Refusing::Ignoring => commands.truncate(other.max(1)),
                            Some(other) => faults.add((position, other), lack, way),
                            None => {}
                        }
                    }
                    _ => {}
                }
            }
        }
    }

    fn screen_commands(&self, actions: &mut [Action], text: &[u8], faults: &mut Faults) {
        // Where the commands so far will have put lines and circuits.
        let mut placed: HashMap<TerminationId, ContextId> = HashMap::new();
        for (position, action) in actions.iter_mut().enumerate() {
            let members = self.store.context(action.context).into_iter().flat_map(|it| &it.members);
            for member in members.filter(|it| self[**it].rtp().is_none()) {
                placed.entry(self[*member].id.clone()).or_insert(action.context);
            }
            for (number, command) in action.commands.iter_mut().enumerate() {
                let Some(id) = command.termination().cloned() else { continue };
                let (class, verb) = (self.class_of(&id), command.verb);
                let joins = matches!(verb, Verb::Add | Verb::Move) && !matches!(class, Some(Class::Rtp));
                let is_wildcard = command.target.ids().iter().any(|id| id.as_str().contains('*'));
                let mut copy = None;
                for (lack, way) in self.lacks_of(class) {
                    let is_used = match lack {
                        Lack::Move => verb == Verb::Move,
                        Lack::TerminationWildcard => is_wildcard,
                        Lack::ContextListing => {
                            action.context == ContextId::ALL && (is_wildcard || id.is_root())
                        }
                        Lack::BareChoose => id == TerminationId::CHOOSE,
                        Lack::SharedContext => {
                            joins && placed.iter().any(|it| *it.0 != id && *it.1 == action.context)
                        }
                        Lack::HookTransitions => {
                            Sieve::command(&Lack::StrictFailWrong, command);
                            false
                        }
                        _ if !forms::may_be_in(lack, text) => false,
                        _ if way == Refusing::Ignoring => {
                            Sieve::command(lack, command);
                            false
                        }
                        _ => Sieve::command(lack, copy.get_or_insert_with(|| command.clone())),
                    };
                    if is_used {
                        faults.add((position, number), lack, way);
                    }
                }
                if joins {
                    placed.insert(id, action.context);
                } else if verb == Verb::Subtract {
                    let leaving = placed.iter_mut().filter(|it| id.matches(it.0) && *it.1 == action.context);
                    leaving.for_each(|(_, context)| *context = ContextId::NULL);
                }
            }
            // The next `$` is another context.
            placed.values_mut().filter(|it| **it == ContextId::CHOOSE).for_each(|it| *it = ContextId::NULL);
        }
    }

    /// That of the first termination which the id names, or would create.
    fn class_of(&self, id: &TerminationId) -> Option<Class> {
        if *id == TerminationId::CHOOSE || has_prefix(id, RTP_PREFIX) {
            return Some(Class::Rtp);
        }
        let matching = || self.store.matching(&id.as_str().replace('$', "*").parse().ok()?).next();
        self.store.find(id).or_else(matching).map(|index| self[index].class())
    }
}

/// An acknowledgement has no reply that could carry an error.
fn of_whole_message(way: Refusing) -> Refusing {
    use Refusing::*;
    match way {
        Command(code) | FirstCommand(code) | Action(code) | Transaction(code) => Message(code),
        other => other,
    }
}
