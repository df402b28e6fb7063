//! Gateways that ask to register without having been added.

use std::net::SocketAddr;

use tokio::sync::mpsc;

use super::{Gateway, GatewayConfig, Handle};
use crate::ConfigError;
use crate::limits::MAX_APPLICANTS;
use crate::message::Mid;

/// The registrations of unknown gateways.
#[derive(Debug)]
pub struct Applicants(mpsc::Receiver<Applicant>);

impl Applicants {
    pub(super) fn new(handle: &Handle) -> Self {
        let (sender, receiver) = mpsc::channel(MAX_APPLICANTS);
        handle.submit_always(|engine| engine.core.take_applicants(sender));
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
}

impl Applicant {
    pub(crate) fn new(handle: Handle, mid: Mid, address: SocketAddr, transport: usize) -> Self {
        Self { handle, mid, address, transport }
    }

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
        config.transport(self.handle.transport_name(self.transport))
    }

    /// Adds the gateway and accepts its registration.
    pub fn admit(self, config: GatewayConfig) -> Result<Gateway, ConfigError> {
        self.handle.add_gateway(config)
    }
}

impl Drop for Applicant {
    fn drop(&mut self) {
        let mid = self.mid.clone();
        self.handle.submit_always(move |engine| engine.core.refuse_applicant(&mid));
    }
}
