//! Acknowledgements of replies (H.248.1 D.1.2.2). One that the gateway has not asked for only rides with a request.

use mgc_codec::message::AckRange;

/// Ids that wait, so that they always fit in a message.
const MAX_WAITING: usize = 100;

#[derive(Debug, Default)]
pub(super) struct Acks {
    asked: Vec<u32>,
    unasked: Vec<u32>,
}

impl Acks {
    pub(super) fn add(&mut self, id: u32, is_asked: bool) {
        if is_asked {
            self.asked.push(id);
        } else if self.unasked.len() < MAX_WAITING {
            self.unasked.push(id);
        }
    }

    /// The same for a reply that has come again, of which a gateway can send any number.
    pub(super) fn add_again(&mut self, id: u32) {
        if self.asked.len() < MAX_WAITING {
            self.asked.push(id);
        }
    }

    pub(super) fn are_due(&self) -> bool {
        !self.asked.is_empty()
    }

    /// Hands over those that must go now, and the others too if they `can_ride`.
    pub(super) fn take(&mut self, can_ride: bool, mut send: impl FnMut(Vec<AckRange>)) {
        if can_ride {
            self.asked.append(&mut self.unasked);
        }
        if self.asked.is_empty() {
            return;
        }
        self.asked.sort_unstable();
        for ids in self.asked.chunks(MAX_WAITING) {
            let runs = ids.chunk_by(|id, next| next - id <= 1);
            send(runs.map(|run| AckRange { first: run[0], last: run[run.len() - 1] }).collect());
        }
        self.asked.clear();
    }
}
