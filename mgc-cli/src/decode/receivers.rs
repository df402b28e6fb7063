//! Infers who received each message of a text file, which names only senders.

use std::collections::{HashMap, HashSet};

use mgc::message::{Message, Mid, Transaction};

/// How many earlier uses of a transaction id are searched for the one that is being answered.
const REACH: usize = 64;

/// A reply goes to whoever sent the request with its id, and an acknowledgement to whoever sent the reply.
/// Any other message goes to its sender's nearest partner, or to the only other party.
pub(super) fn receivers(messages: &[Message]) -> Vec<Option<&Mid>> {
    let mut receivers = by_transaction_id(messages);
    let forwards = 0..messages.len();
    for order in [forwards.clone().collect::<Vec<_>>(), forwards.rev().collect()] {
        let mut partners = HashMap::new();
        for index in order {
            let sender = &messages[index].mid;
            match receivers[index] {
                Some(receiver) => partners.extend([(sender, receiver), (receiver, sender)]),
                None => receivers[index] = partners.get(sender).copied(),
            }
        }
    }
    let parties: HashSet<&Mid> = messages.iter().map(|message| &message.mid).collect();
    if parties.len() == 2 {
        for (message, receiver) in messages.iter().zip(&mut receivers) {
            *receiver = parties.iter().copied().find(|party| **party != message.mid);
        }
    }
    receivers
}

fn by_transaction_id(messages: &[Message]) -> Vec<Option<&Mid>> {
    let mut receivers = vec![None; messages.len()];
    // For each transaction id, the messages that held a request or a reply with it.
    let (mut requests, mut replies) = (HashMap::<u32, Vec<usize>>::new(), HashMap::<u32, Vec<usize>>::new());
    for (index, message) in messages.iter().enumerate() {
        for transaction in message.transactions() {
            let answered = match transaction {
                Transaction::Request(request) => {
                    requests.entry(request.id).or_default().push(index);
                    continue;
                }
                Transaction::Reply(reply) => {
                    replies.entry(reply.id).or_default().push(index);
                    requests.get(&reply.id)
                }
                Transaction::Pending(id) => requests.get(id),
                Transaction::Ack(ranges) => ranges.first().and_then(|range| replies.get(&range.first)),
                Transaction::SegmentAck(ack) => replies.get(&ack.id),
                _ => None,
            };
            let sender = &message.mid;
            let recent = answered.map_or(&[][..], |all| &all[all.len().saturating_sub(REACH)..]);
            let mut candidates = recent.iter().copied().filter(|earlier| messages[*earlier].mid != *sender);
            // Gateways number alike, so the oldest open request comes first, then the latest to this sender.
            let open = candidates.clone().find(|earlier| receivers[*earlier].is_none());
            let repeated = || candidates.rfind(|earlier| receivers[*earlier] == Some(sender));
            if let Some(earlier) = open.or_else(repeated) {
                receivers[earlier] = Some(sender);
                receivers[index] = Some(&messages[earlier].mid);
            }
        }
    }
    receivers
}
