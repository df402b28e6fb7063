//! A message, with what is known of its way.

use mgc::message::{Message, Mid};
use mgc_capture::Origin;

pub(super) struct Entry {
    pub(super) message: Message,
    pub(super) route: Route,
}

pub(super) enum Route {
    Captured(Origin),
    /// From a file of messages, with the receiver if it can be inferred.
    Inferred(Option<Mid>),
}

impl Entry {
    /// The sender and the receiver.
    pub(super) fn parties(&self) -> [String; 2] {
        match &self.route {
            Route::Captured(origin) => [origin.source.to_string(), origin.destination.to_string()],
            Route::Inferred(receiver) => {
                [self.message.mid.to_string(), receiver.as_ref().map_or("(unknown)".into(), Mid::to_string)]
            }
        }
    }

    pub(super) fn origin(&self) -> Option<&Origin> {
        match &self.route {
            Route::Captured(origin) => Some(origin),
            Route::Inferred(_) => None,
        }
    }
}
