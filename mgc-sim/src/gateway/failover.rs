//! The search for a controller that answers (H.248.1 11.5).

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::Duration;

use mgc_core::message::{Method, ServiceChange};

use super::outgoing::Purpose;
use super::{Gateway, Index, Slot};

const SERVICE_RESTORED: u16 = 900;
const CONTROLLER_FAILURE: u16 = 909;

/// The longest random wait before the list of controllers is tried anew.
const LONGEST_PAUSE_MILLISECONDS: u64 = 5000;

impl Gateway {
    fn provisioned_controllers(&self) -> VecDeque<SocketAddr> {
        [self.config.controller].into_iter().chain(self.config.standbys.iter().copied()).collect()
    }

    /// A request went unanswered for T-MAX (D.1.5). The gateway turns to the next controller of its list.
    pub(super) fn lose_contact(&mut self, purpose: Purpose) {
        if purpose != Purpose::Registration && !self.is_registered() {
            return;
        }
        let failed = [self.association.controller, self.association.serving];
        let mut untried = self.association.untried.take().unwrap_or_else(|| {
            self.provisioned_controllers().into_iter().filter(|it| !failed.contains(it)).collect()
        });
        let starts_over = untried.is_empty();
        if starts_over {
            untried = self.provisioned_controllers();
        }
        let next = untried.pop_front().unwrap_or(self.config.controller);
        let request = match self.association.registration.clone() {
            // Whoever answers has to learn that the calls are gone.
            Some(request) if request.method == Some(Method::Restart) => request,
            _ if next == self.association.serving => {
                ServiceChange::new(Method::Disconnected, SERVICE_RESTORED)
            }
            _ => ServiceChange::new(Method::Failover, CONTROLLER_FAILURE),
        };
        self.register(request);
        (self.association.controller, self.association.untried) = (next, Some(untried));
        if starts_over && !self.config.standbys.is_empty() {
            let pause = Duration::from_millis(self.random.u64(..=LONGEST_PAUSE_MILLISECONDS));
            self.association.due = false;
            self.start_timer(Index::ROOT, Slot::Register, pause, |gateway, _| gateway.association.due = true);
        }
    }
}
