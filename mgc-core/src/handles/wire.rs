//! One transport as the driver polls it, and what taps see of it.

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::{Duration, SystemTime};

use tokio::time::{Instant, sleep};

use crate::transport::{Packet, Transport};

/// Messages that wait for one transport. Beyond that they are dropped, and retransmission makes up for it.
const MAX_UNSENT: usize = 65_536;
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(100);
const WARNING_GAP: Duration = Duration::from_secs(10);

/// Which way a message went.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    /// To the controller.
    Received,
    /// From the controller.
    Sent,
}

/// One message as a [tap](crate::ControllerBuilder::tap) sees it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Tapped<'a> {
    /// Which way it went.
    pub flow: Flow,
    /// When, on the controller's clock.
    pub time: SystemTime,
    /// The controller's end.
    pub local: SocketAddr,
    /// The other end.
    pub peer: SocketAddr,
    /// The bytes, which need not be a valid message.
    pub data: &'a [u8],
}

pub(super) type Tap = Box<dyn FnMut(Tapped<'_>) + Send>;

/// A batch on its way in or out. It gives the batch back, so that its memory is used again.
type Transfer = Pin<Box<dyn Future<Output = (Vec<Packet>, io::Result<()>)> + Send>>;

pub(super) struct Wire {
    transport: Arc<dyn Transport>,
    local: SocketAddr,
    receiving: Option<Transfer>,
    has_failed: bool,
    sending: Option<Transfer>,
    unsent: Vec<Packet>,
    last_warning: Option<Instant>,
}

impl Wire {
    pub(super) fn new(transport: Arc<dyn Transport>) -> Self {
        let local = transport.local_address();
        Self {
            transport,
            local,
            receiving: None,
            has_failed: false,
            sending: None,
            unsent: Vec::new(),
            last_warning: None,
        }
    }

    pub(super) fn show(&self, taps: &mut [Tap], flow: Flow, time: SystemTime, packet: &Packet) {
        tracing::trace!(?flow, peer = %packet.peer, message = %packet.data.escape_ascii());
        taps.iter_mut().for_each(|tap| {
            tap(Tapped { flow, time, local: self.local, peer: packet.peer, data: &packet.data })
        });
    }

    /// Ready once the empty `batch` has been filled.
    pub(super) fn poll_receive(&mut self, context: &mut Context<'_>, batch: &mut Vec<Packet>) -> Poll<()> {
        let receiving = self.receiving.get_or_insert_with(|| {
            let (transport, mut batch) = (self.transport.clone(), std::mem::take(batch));
            let pause = self.has_failed.then(|| Box::pin(sleep(PAUSE_AFTER_ERROR)));
            Box::pin(async move {
                if let Some(pause) = pause {
                    pause.await;
                }
                let result = transport.receive(&mut batch).await;
                (batch, result)
            })
        });
        let result;
        (*batch, result) = ready!(receiving.as_mut().poll(context));
        (self.receiving, self.has_failed) = (None, result.is_err());
        if let Err(error) = result {
            tracing::warn!(transport = %self.local, %error, "receiving failed");
        }
        Poll::Ready(())
    }

    pub(super) fn push(&mut self, packet: Packet) {
        if self.unsent.len() < MAX_UNSENT {
            self.unsent.push(packet);
        } else {
            self.warn(&io::Error::other("the transport is not sending, so messages are dropped"));
        }
    }

    /// Ready once all that was pushed has been sent.
    pub(super) fn poll_send(&mut self, context: &mut Context<'_>) -> Poll<()> {
        while self.sending.is_some() || !self.unsent.is_empty() {
            let sending = self.sending.get_or_insert_with(|| {
                let (transport, mut batch) = (self.transport.clone(), std::mem::take(&mut self.unsent));
                Box::pin(async move {
                    let result = transport.send(&mut batch).await;
                    (batch, result)
                })
            });
            let (mut batch, result) = ready!(sending.as_mut().poll(context));
            self.sending = None;
            if self.unsent.is_empty() {
                batch.clear();
                self.unsent = batch;
            }
            result.err().into_iter().for_each(|error| self.warn(&error));
        }
        Poll::Ready(())
    }

    fn warn(&mut self, error: &io::Error) {
        if self.last_warning.is_none_or(|time| time.elapsed() > WARNING_GAP) {
            self.last_warning = Some(Instant::now());
            tracing::warn!(transport = %self.local, %error, "sending failed");
        }
    }
}
