//! Requests to one gateway. They are written as the text inside a transaction.

use std::time::Duration;

use mgc::message::{AckRange, Action, Request, Transaction};
use mgc::text::decode_actions;
use mgc_switch::config::Transport;
use tokio::time::Instant;

use super::answer::Answer;
use super::link::{Envelope, LONG_PATIENCE, Link, PATIENCE};
use super::peer::Peer;

/// The most harmless request.
pub(super) const HELLO: &str = "Context=-{AuditValue=ROOT{Audit{}}}";

const RESEND: Duration = Duration::from_millis(400);
/// Requests that await their replies at once.
const WINDOW: usize = 16;

pub(super) struct Session<'a> {
    pub(super) link: &'a mut Link,
    pub(super) index: usize,
}

impl Session<'_> {
    pub(super) fn peer(&mut self) -> &mut Peer {
        &mut self.link.peers[self.index]
    }

    pub(super) async fn ask(&mut self, request: &str) -> Answer {
        self.ask_each([request.to_owned()]).await.remove(0)
    }

    /// Each goes in a message of its own.
    pub(super) async fn ask_each(&mut self, requests: impl IntoIterator<Item = String>) -> Vec<Answer> {
        let (requests, mut answers): (Vec<_>, _) = (requests.into_iter().collect(), Vec::new());
        for window in requests.chunks(WINDOW) {
            let window = window.iter().map(|text| self.parse(text)).collect();
            answers.extend(self.exchange(window, 1, PATIENCE).await);
        }
        answers
    }

    /// Both go in one message.
    pub(super) async fn ask_twice(&mut self, request: &str) -> Vec<Answer> {
        self.exchange(vec![self.parse(request); 2], 2, PATIENCE).await
    }

    /// For a request whose reply is needed to undo it.
    pub(super) async fn ask_patiently(&mut self, request: &str) -> Answer {
        self.exchange(vec![self.parse(request)], 1, LONG_PATIENCE / 2).await.remove(0)
    }

    /// Takes a change back, even after an interruption.
    pub(super) async fn undo(&mut self, action: Action) -> Answer {
        self.exchange(vec![Some(vec![action])], 1, LONG_PATIENCE).await.remove(0)
    }

    /// Waits a while for a gateway that says that it is not ready. The Modify commands change nothing, and are for
    /// one that ignores audits.
    pub(super) async fn is_alive(&mut self) -> bool {
        let deadline = Instant::now() + LONG_PATIENCE;
        let mut answer = self.ask_patiently(HELLO).await;
        while answer.is_passing() && Instant::now() < deadline {
            self.pause(RESEND).await;
            answer = self.ask_patiently(HELLO).await;
        }
        if matches!(answer, Answer::Reply(_)) {
            return !answer.is_passing();
        }
        let peer = self.peer();
        let known = peer.heard.keys().chain(&peer.named).next().map_or("aln/1", |id| id.as_str());
        let modify = ["ROOT", known].map(|id| format!("Context=-{{Modify={id}}}"));
        self.ask_each(modify).await.iter().any(|it| matches!(it, Answer::Reply(_)))
    }

    pub(super) async fn acknowledge(&mut self, id: u32) {
        self.send(vec![Transaction::Ack(vec![AckRange { first: id, last: id }])]).await;
    }

    /// Only listens.
    pub(super) async fn pause(&mut self, time: Duration) {
        let until = Instant::now() + time;
        while Instant::now() < until && !self.link.is_interrupted {
            self.link.turn(until).await;
        }
    }

    fn parse(&self, request: &str) -> Option<Vec<Action>> {
        decode_actions(request).ok().filter(|_| !self.link.is_interrupted)
    }

    async fn send(&mut self, transactions: Vec<Transaction>) -> bool {
        let &mut Peer { address, transport, is_binary, version, .. } = self.peer();
        let (transport, is_binary) = (transport.unwrap_or(Transport::Udp), is_binary == Some(true));
        self.link.send(Envelope { address, transport, is_binary, version }, self.index, transactions).await
    }

    async fn exchange(
        &mut self,
        requests: Vec<Option<Vec<Action>>>,
        per_message: usize,
        patience: Duration,
    ) -> Vec<Answer> {
        let mut answers = vec![Answer::Unsent; requests.len()];
        let open = |(place, actions): (usize, Option<_>)| {
            Some((place, self.link.open(self.index, actions?, patience)))
        };
        let mut waiting: Vec<(usize, Request)> = requests.into_iter().enumerate().filter_map(open).collect();
        let mut resend_at = Instant::now();
        while !waiting.is_empty() {
            if Instant::now() >= resend_at {
                for message in waiting.clone().chunks(per_message) {
                    let is_whole = message.len() == per_message;
                    let transactions =
                        message.iter().map(|(_, it)| Transaction::Request(it.clone())).collect();
                    if is_whole && !self.send(transactions).await {
                        message.iter().for_each(|(_, it)| _ = self.link.abandon(it.id));
                        waiting.retain(|it| !message.contains(it));
                    }
                }
                resend_at = Instant::now() + RESEND;
                continue;
            }
            self.link.turn(resend_at).await;
            waiting.retain(|(place, it)| {
                self.link.close(it.id).map(|answer| answers[*place] = answer).is_none()
            });
        }
        answers
    }
}
