//! Where the result of a request from the application goes.

use std::fmt;

use super::error::Error;

/// The handles' end of a [`Waiter`].
pub(crate) trait Recipient<T>: Send {
    fn receive(self: Box<Self>, result: Result<T, Error>);

    fn is_gone(&self) -> bool;
}

/// Takes one result, now or later.
pub struct Waiter<T>(Option<Box<dyn Recipient<T>>>);

impl<T> Waiter<T> {
    pub(crate) fn new(recipient: impl Recipient<T> + 'static) -> Self {
        Self(Some(Box::new(recipient)))
    }

    /// For a request of the controller's own, whose result nobody reads.
    pub(crate) fn nobody() -> Self {
        Self(None)
    }

    /// Gives the result. Nobody may be waiting for it any more.
    pub fn send(self, result: Result<T, Error>) {
        if let Some(recipient) = self.0 {
            recipient.receive(result);
        }
    }

    /// Whether the application has stopped waiting.
    pub fn is_closed(&self) -> bool {
        self.0.as_ref().is_some_and(|recipient| recipient.is_gone())
    }
}

impl<T> fmt::Debug for Waiter<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Waiter")
    }
}
