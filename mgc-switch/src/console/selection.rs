//! Which of a gateway's transactions concern some of its terminations.

use std::collections::{HashMap, HashSet, VecDeque};

use mgc::Flow;
use mgc::message::{Action, Command, ContextId, Descriptor, TerminationId, Transaction, Verb};

/// Requests whose replies and acknowledgements are still known by their ids.
const MEMORY: usize = 256;

pub(super) struct Selection {
    terminations: HashSet<TerminationId>,
    /// Where each was last seen, and the reverse. So the RTP termination beside one is selected too.
    contexts: HashMap<TerminationId, ContextId>,
    members: HashMap<ContextId, TerminationId>,
    requests: VecDeque<(Flow, u32)>,
}

impl Selection {
    pub(super) fn new(terminations: impl IntoIterator<Item = TerminationId>) -> Self {
        let terminations = terminations.into_iter().collect();
        Self { terminations, contexts: HashMap::new(), members: HashMap::new(), requests: VecDeque::new() }
    }

    /// It must see the transactions in their order.
    pub(super) fn selects(&mut self, flow: Flow, transaction: &Transaction) -> bool {
        let back = if flow == Flow::Sent { Flow::Received } else { Flow::Sent };
        match transaction {
            Transaction::Request(request) => {
                let is_selected = self.concerns(&request.actions);
                if is_selected {
                    self.requests.truncate(MEMORY - 1);
                    self.requests.push_front((flow, request.id));
                }
                is_selected
            }
            Transaction::Reply(reply) => {
                self.concerns(&reply.actions) || self.requests.contains(&(back, reply.id))
            }
            Transaction::Pending(id) => self.requests.contains(&(back, *id)),
            Transaction::SegmentAck(ack) => self.requests.contains(&(flow, ack.id)),
            Transaction::Ack(ranges) => self.requests.iter().any(|(sender, id)| {
                *sender == flow && ranges.iter().any(|range| (range.first..=range.last).contains(id))
            }),
            _ => false,
        }
    }

    fn concerns(&mut self, actions: &[Action]) -> bool {
        let mut is_concerned = false;
        for action in actions {
            is_concerned |= self.members.contains_key(&action.context);
            for id in action.commands.iter().flat_map(|it| it.target.ids()) {
                if self.terminations.contains(id) {
                    self.place(id, action.context);
                    is_concerned = true;
                } else if id.as_str().contains('*') && !action.context.is_specific() {
                    is_concerned |= self.terminations.iter().any(|it| id.matches(it));
                }
            }
        }
        is_concerned
    }

    fn place(&mut self, id: &TerminationId, context: ContextId) {
        self.contexts.remove(id).and_then(|old| self.members.remove(&old));
        if context.is_specific() {
            self.contexts.insert(id.clone(), context);
            self.members.insert(context, id.clone());
        }
    }

    /// Whether this is a request with such a command for one of the terminations.
    pub(super) fn has(&self, transaction: &Transaction, is_wanted: impl Fn(&Command) -> bool) -> bool {
        let Transaction::Request(request) = transaction else { return false };
        let mut commands = request.actions.iter().flat_map(|action| &action.commands);
        commands.any(|it| is_wanted(it) && it.target.ids().iter().any(|id| self.terminations.contains(id)))
    }
}

/// Whether it reports an off-hook or a seizure.
pub(super) fn is_seizure(command: &Command) -> bool {
    let seizes = |name: &str| {
        name.rsplit_once('/')
            .is_some_and(|(_, item)| ["of", "sz"].iter().any(|it| item.eq_ignore_ascii_case(it)))
    };
    command.verb == Verb::Notify
        && command.descriptors.iter().any(|descriptor| {
            matches!(descriptor, Descriptor::ObservedEvents(it) if it.events.iter().any(|it| seizes(it.name.as_str())))
        })
}
