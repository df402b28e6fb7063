//! Gateways that ask to register without having been added.

use std::net::SocketAddr;

use mgc_codec::message::Mid;
use tokio::sync::mpsc;

use super::gateway::Gateway;
use super::queue::{Handle, Job};
use crate::limits::MAX_APPLICANTS;
use crate::model::{ConfigError, GatewayConfig};

/// The registrations of unknown gateways.
#[derive(Debug)]
pub struct Applicants(mpsc::Receiver<Applicant>);

impl Applicants {
    pub(super) fn new(handle: &Handle) -> Self {
        let ((sender, receiver), weak) = (mpsc::channel(MAX_APPLICANTS), handle.downgrade());
        handle.insist(Job::other(|host| {
            host.core().open_admission();
            host.applicants = Some(Box::new(move |_, (mid, address, transport)| {
                let room = sender.try_reserve().ok().zip(weak.upgrade());
                room.map(|(place, handle)| {
                    place.send(Applicant { handle, mid, address, transport, redirect: None })
                })
                .is_some()
            }));
        }));
        Self(receiver)
    }

    /// The next one; `None` once the controller has stopped. It is safe to cancel.
    pub async fn next(&mut self) -> Option<Applicant> {
        self.0.recv().await
    }
}

/// An unknown gateway whose registration waits for a decision. Meanwhile its repeats are answered with
/// Pending. Dropping this refuses it with error 402.
///
/// Anyone who can reach the controller can claim any mId, and over UDP any address.
#[derive(Debug)]
pub struct Applicant {
    handle: Handle,
    mid: Mid,
    address: SocketAddr,
    transport: usize,
    redirect: Option<Mid>,
}

impl Applicant {
    /// The mId that it gave.
    pub fn mid(&self) -> &Mid {
        &self.mid
    }

    /// The address that it came from.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Its mId, address and transport, to add a name or a profile to.
    pub fn config(&self) -> GatewayConfig {
        let config = GatewayConfig::from(self.mid.clone()).address(self.address);
        config.transport(&self.handle.transports()[self.transport].0)
    }

    /// Adds the gateway and accepts its registration.
    pub fn admit(self, config: GatewayConfig) -> Result<Gateway, ConfigError> {
        Gateway::add(&self.handle, config)
    }

    /// Sends it on to another controller, with `MgcIdToTry` (H.248.1 11.2).
    pub fn redirect(mut self, controller: Mid) {
        self.redirect = Some(controller);
    }
}

impl Drop for Applicant {
    fn drop(&mut self) {
        let (mid, to) = (self.mid.clone(), self.redirect.take());
        self.handle.insist(Job::other(move |host| host.core().turn_applicant_away(&mid, to)));
    }
}
