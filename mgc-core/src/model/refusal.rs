//! The one table of error codes. Gateways choose among them freely, so a kind is where a search starts and no proof.

use super::cause::Cause;
use mgc_codec::message::ErrorCode;

/// What kind of refusal an error code is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The gateway is busy or not ready. The same command may work after a wait.
    Passing,
    /// It has no room for what was asked.
    NoResources,
    /// The termination or the context is not where the command says. Which code says so depends on the vendor.
    NotThere,
    /// It lacks something in the command.
    Unsupported,
    /// It could not read the command.
    Unreadable,
    /// The hook is already in the state of an event with `strict=failWrong` (H.248.1 E.9.5).
    HookState,
    /// It does not take commands from this controller, or not in this version.
    NotOurs,
    /// Something has failed within it, or the code is not known.
    Fault,
}

fn row(code: ErrorCode) -> (Refusal, Cause) {
    use Refusal::*;
    match code.0 {
        502 | 503 | 505 | 506 | 521 | 530 => (Passing, Cause::TEMPORARY_FAILURE),
        511 => (Passing, Cause::RESOURCE_UNAVAILABLE),
        412 | 432 | 434 | 510 | 519 | 526 => (NoResources, Cause::RESOURCE_UNAVAILABLE),
        411 | 430 | 431 | 433 | 435 => (NotThere, Cause::TEMPORARY_FAILURE),
        440 | 443..=446 | 449..=454 | 501 | 512..=514 => (Unsupported, Cause::SERVICE_NOT_IMPLEMENTED),
        515 | 517 => (Unsupported, Cause::BEARER_NOT_IMPLEMENTED),
        447 | 455 | 457 | 459 | 522 | 532..=534 | 542 | 543 => (Unsupported, Cause::TEMPORARY_FAILURE),
        400 | 401 | 403 | 410 | 413 | 421 | 422 | 441 | 442 | 448 | 456 | 474 => {
            (Unreadable, Cause::TEMPORARY_FAILURE)
        }
        540 => (HookState, Cause::TEMPORARY_FAILURE),
        402 | 406 | 504 => (NotOurs, Cause::TEMPORARY_FAILURE),
        529 | 531 => (Fault, Cause::NETWORK_OUT_OF_ORDER),
        _ => (Fault, Cause::TEMPORARY_FAILURE),
    }
}

impl Refusal {
    /// The kind of this code.
    pub fn of(code: ErrorCode) -> Self {
        row(code).0
    }

    /// Whether a gateway that says this takes no command from this controller just now.
    pub(crate) fn turns_away(code: ErrorCode) -> bool {
        Self::of(code) == Self::NotOurs || matches!(code.0, 502 | 503 | 505)
    }

    /// Whether the same command would be refused again.
    pub fn is_lasting(self) -> bool {
        matches!(self, Self::Unsupported | Self::Unreadable)
    }
}

/// The cause for a call that fails because its gateway refused a command.
impl From<ErrorCode> for Cause {
    fn from(code: ErrorCode) -> Self {
        row(code).1
    }
}
