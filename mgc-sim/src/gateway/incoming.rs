//! Messages from the controller: reading them, running each request at most once, and replying
//! (H.248.1 8.2.2, D.1).

use std::collections::HashMap;
use std::net::SocketAddr;
use std::time::Duration;

use mgc_core::message::{
    Body, Command, ErrorCode, ErrorDescriptor, Message, Parameters, Reply, Request, SegmentAck, Transaction,
    Version,
};
use mgc_core::text::{DecodeError, Reader};
use mgc_core::transport::Packet;

use super::cache::{Cache, Key, Sent};
use super::screen::Faults;
use super::timers::Timer;
use super::{Gateway, Index, Output, Slot};
use crate::error::{Checked, Refusal, refuse};
use crate::lack::Lack;
use crate::names::{it, root};

const MAX_REFUSALS: usize = 1024;
const MAX_REFUSAL_TEXT: usize = 4096;
const MAX_SLOW_REQUESTS: usize = 65_536;
/// In the unit of `mit`, 10 ms.
const PROVISIONED_INACTIVITY: u64 = 6000;

/// A request on its way to a reply.
struct Job {
    key: Key,
    peer: SocketAddr,
    version: Version,
    request: Request,
    /// The syntax error that cut the request short, and the message that had it.
    fault: Option<(DecodeError, String)>,
    lacking: Faults,
    pendings: u32,
}

#[derive(Default)]
pub(super) struct Incoming {
    pub(super) cache: Cache,
    slow: HashMap<Key, Job>,
}

fn excerpt(data: &[u8]) -> String {
    String::from_utf8_lossy(&data[..data.len().min(MAX_REFUSAL_TEXT)]).into_owned()
}

impl Gateway {
    pub(crate) fn receive(&mut self, Packet { peer, data, .. }: Packet) {
        self.incoming.cache.expire(self.now);
        match self.codec().map(|codec| codec.decode(&data)) {
            Some(Ok(message)) => return self.receive_message(peer, message, &[]),
            Some(Err(error)) => {
                return self.refuse_message(
                    peer,
                    ErrorDescriptor::new(error.code(), &error.to_string()),
                    &data,
                );
            }
            None => {}
        }
        let error = match Reader::Strict.decode(&data) {
            Ok(message) => return self.receive_message(peer, message, &data),
            Err(error) => error,
        };
        if let Some(intact) = error.intact() {
            self.receive_message(peer, intact.clone(), &data);
        }
        if let Some((message, request)) = error.intact().zip(error.broken_request()) {
            let (key, version, mut request) =
                ((message.mid.clone(), request.id), message.version, request.clone());
            // An action that broke before its first command has nothing to run.
            request.actions.retain(|action| !action.commands.is_empty());
            let (fault, lacking) = (Some((error, excerpt(&data))), Faults::default());
            return self.receive_request(Job { key, peer, version, request, fault, lacking, pendings: 0 });
        }
        self.refuse_message(peer, error.to_descriptor(), &data);
    }

    fn refuse_message(&mut self, peer: SocketAddr, error: ErrorDescriptor, data: &[u8]) {
        self.record_refusal(&error, excerpt(data));
        self.send(
            peer,
            self.encode_message(&Message::error(self.association.version, self.config.mid.clone(), error)),
        );
    }

    /// `text` is empty for a binary message.
    fn receive_message(
        &mut self,
        peer: SocketAddr,
        Message { version, mid, body, .. }: Message,
        text: &[u8],
    ) {
        self.restart_inactivity_timer();
        let Body::Transactions(mut transactions) = body else { return };
        let faults = self.screen(&mut transactions, text);
        if faults.iter().any(Faults::drops_message) {
            return;
        }
        if let Some(error) = faults.iter().find_map(Faults::of_message) {
            return self.refuse_message(peer, error, text);
        }
        for (transaction, lacking) in transactions.into_iter().zip(faults) {
            match transaction {
                Transaction::Request(request) => {
                    let key = (mid.clone(), request.id);
                    self.receive_request(Job {
                        key,
                        peer,
                        version,
                        request,
                        fault: None,
                        lacking,
                        pendings: 0,
                    });
                }
                Transaction::Reply(reply) => self.receive_reply(peer, &reply),
                Transaction::Pending(id) => self.receive_pending(id),
                Transaction::Ack(ranges) => {
                    ranges.into_iter().for_each(|range| self.incoming.cache.acknowledge(&mid, range));
                }
                Transaction::SegmentAck(SegmentAck { id, segment }) => {
                    if let Some(sent) = self.incoming.cache.unacknowledged(&(mid.clone(), id)) {
                        sent.messages.retain(|(number, _)| *number != segment.number);
                    }
                }
                _ => {}
            }
        }
    }

    fn receive_request(&mut self, mut job: Job) {
        if self.incoming.cache.is_answered(&job.key) {
            self.repeat_reply(&job.key, Some(job.peer));
            return;
        }
        if let Some(running) = self.incoming.slow.remove(&job.key) {
            return self.keep_pending(running);
        }
        if let Err(error) = self.admit(job.peer, job.version) {
            job.version = job.version.clamp(Version::V1, self.association.version);
            if error.code == ErrorCode::VERSION_NOT_SUPPORTED {
                job.version = self.association.version;
            }
            return self.reply(Reply::error(job.key.1, error), job);
        }
        if let Some(reply) = job.lacking.of_transaction(&job.request) {
            return self.reply(reply, job);
        }
        if self.config.execution_time.is_zero() || job.request.actions.is_empty() {
            return self.run(job);
        }
        self.timers.start(self.now, self.config.execution_time, Timer::Execute(job.key.clone()));
        self.keep_pending(job);
    }

    fn admit(&self, peer: SocketAddr, version: Version) -> Checked<()> {
        let agreed = self.association.version;
        if !self.is_registered() {
            return refuse(ErrorCode::BEFORE_SERVICE_CHANGE_REPLY, "the gateway is not registered");
        }
        if self.association.former == Some(peer) {
            return refuse(ErrorCode::UNAUTHORIZED_SENDER, "another controller has taken over");
        }
        if !(Version::V1..=agreed).contains(&version) || (self.config.exact_version && version != agreed) {
            return refuse(ErrorCode::VERSION_NOT_SUPPORTED, format_args!("version {agreed} is in use"));
        }
        if self.incoming.slow.len() >= MAX_SLOW_REQUESTS {
            return refuse(ErrorCode::INSUFFICIENT_RESOURCES, "too many transactions are running");
        }
        Ok(())
    }

    /// Sends Pending, unless that would pass the limit that the controller has set (8.2.3).
    fn keep_pending(&mut self, mut job: Job) {
        if self.root_limit(root::GATEWAY_PENDING_LIMIT).is_some_and(|limit| job.pendings >= limit) {
            return self.reply(Reply::error(job.key.1, ErrorCode::TOO_MANY_PENDINGS.into()), job);
        }
        job.pendings = job.pendings.saturating_add(1);
        self.send(job.peer, self.encode(job.version, Transaction::Pending(job.key.1)));
        self.incoming.slow.insert(job.key.clone(), job);
    }

    pub(super) fn root_limit(&self, property: &str) -> Option<u32> {
        self[Index::ROOT].setting(property)?.single()?.to_integer()
    }

    pub(super) fn finish_slow_request(&mut self, key: &Key) {
        if let Some(job) = self.incoming.slow.remove(key) {
            self.run(job);
        }
    }

    fn run(&mut self, job: Job) {
        let mut reply = Reply::new(job.key.1, self.execute(&job.request.actions, &job.lacking));
        match &job.fault {
            Some((error, _)) => error.complete_reply(&mut reply),
            None if reply.actions.is_empty() => reply.error = Some(ErrorCode::TRANSACTION_SYNTAX.into()),
            None => {}
        }
        self.reply(reply, job);
    }

    fn reply(&mut self, mut reply: Reply, job: Job) {
        if job.lacking.loses_reply() {
            return self.incoming.cache.insert(
                self.now,
                job.key,
                Sent { peer: job.peer, messages: Vec::new() },
            );
        }
        let ack_required = job.pendings > 0 && !self.lacks(None, &Lack::Acknowledgements);
        let in_actions = reply
            .actions
            .iter()
            .flat_map(|it| it.commands.iter().filter_map(Command::error).chain(&it.error));
        let mut errors: Vec<_> = in_actions.chain(&reply.error).take(MAX_REFUSALS).cloned().collect();
        reply.ack_required = ack_required;
        let messages = self.encode_reply(job.version, reply).unwrap_or_else(|| {
            let mut refusal = Reply::error(job.key.1, ErrorCode::REPLY_TOO_LARGE.into());
            refusal.ack_required = ack_required;
            errors = refusal.error.iter().cloned().collect();
            vec![(0, self.encode(job.version, Transaction::Reply(refusal)))]
        });
        // Without an id, a repetition cannot be told from another broken request.
        let has_id = job.key.1 != 0 || job.fault.is_none();
        if !errors.is_empty() {
            let text = job.fault.map(|(_, text)| text).unwrap_or_else(|| {
                let request =
                    Message::new(job.version, job.key.0.clone(), vec![Transaction::Request(job.request)]);
                excerpt(request.to_string().as_bytes())
            });
            errors.iter().for_each(|error| self.record_refusal(error, text.clone()));
        }
        for (_, data) in &messages {
            self.send(job.peer, data.clone());
        }
        if messages.iter().any(|(segment, _)| *segment > 0) {
            self.await_segment_acks(job.key.clone());
        }
        if has_id {
            self.incoming.cache.insert(self.now, job.key, Sent { peer: job.peer, messages });
        }
    }

    /// Sends again what has not been acknowledged, and returns whether there was any.
    pub(super) fn repeat_reply(&mut self, key: &Key, to: Option<SocketAddr>) -> bool {
        let Some(sent) = self.incoming.cache.unacknowledged(key) else { return false };
        let packet = |(_, data): &(u16, Vec<u8>)| Packet::new(to.unwrap_or(sent.peer), data.clone());
        self.outputs.extend(sent.messages.iter().map(packet).map(Output::Send));
        !sent.messages.is_empty()
    }

    fn record_refusal(&mut self, error: &ErrorDescriptor, request: String) {
        tracing::debug!(gateway = %self.config.mid, code = %error.code, "refused");
        if self.refusals.len() == MAX_REFUSALS {
            self.refusals.pop_front();
        }
        let detail = error.text.as_ref().map_or(String::new(), ToString::to_string);
        self.refusals.push_back(Refusal { code: error.code, detail, request });
    }

    /// Any message from the controller starts the timer of `it/ito` again.
    pub(crate) fn restart_inactivity_timer(&mut self) {
        let Some(event) = self[Index::ROOT].armed(it::TIMEOUT) else { return };
        let mit = event.request.parameters.value("mit").and_then(|mit| mit.to_integer());
        let wait = Duration::from_millis(mit.unwrap_or(PROVISIONED_INACTIVITY) * 10);
        if !wait.is_zero() {
            self.start_timer(Index::ROOT, Slot::Event(it::TIMEOUT), wait, |gateway, root| {
                gateway.detect(root, it::TIMEOUT, Vec::new());
            });
        }
    }
}
