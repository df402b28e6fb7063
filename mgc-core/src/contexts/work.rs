//! What a transaction for lines, circuits and contexts is planned with, and what is kept of it until its reply.

use mgc_codec::message::{Command, ContextId, Version};
use mgc_codec::package::Registry;
use thin_vec::ThinVec;

use super::table::{ContextKey, Contexts, RtpKey};
use crate::dialect::{Form, Forms, Knowledge};
use crate::model::{CallKey, GatewayInfo, PortKey};
use crate::terminations::{Block, Sent, Terminations};

/// The data blocks of calls (H.248.45).
pub(crate) trait Blocks {
    fn of_port(
        &mut self,
        port: PortKey,
        size: Block,
        contexts: &Contexts,
        ports: &Terminations,
    ) -> Option<Vec<u8>>;

    fn of_rtp(&mut self, call: CallKey, ports: &Terminations) -> Option<Vec<u8>>;

    /// Whether the termination has been given one.
    fn has_written(&self, port: PortKey) -> bool;

    /// Whether an audit shows one with calls that this controller has not put there.
    fn is_foreign(&self, port: PortKey, audited: &Command) -> bool;
}

/// One gateway, and the parts that its transactions concern.
pub(crate) struct Setting<'a> {
    pub(crate) ports: &'a mut Terminations,
    pub(crate) blocks: &'a mut dyn Blocks,
    pub(crate) dialect: &'a mut Knowledge,
    pub(crate) gateway: &'a GatewayInfo,
    pub(crate) version: Version,
    pub(crate) registry: &'a Registry,
}

/// Why one command is in a transaction.
#[derive(Debug)]
pub(super) enum Op {
    /// Asks whether a termination is in this context.
    Locate(PortKey, ContextId),
    /// Asks whether the termination's last command has run.
    Check(PortKey),
    /// An audit that a machine asked for.
    Audit(PortKey, Sent),
    Modify(PortKey, Sent),
    /// An Add or a Move.
    Enter(PortKey, Sent),
    Leave(PortKey),
    /// An Add or a Modify, with its forms.
    SetRtp(RtpKey, Forms),
    RemoveRtp(RtpKey),
    /// Fails, and so stops the transaction, unless this termination is still in the context. A wildcard
    /// Subtract follows, which must never hit a context whose id has passed to another call.
    Guard(PortKey),
    /// That Subtract, and the lines or circuits that it takes out.
    Sweep(ThinVec<PortKey>),
    /// The one or two commands of a trial.
    Trial(PortKey, Form),
}

impl Op {
    pub(super) fn ports(&self) -> &[PortKey] {
        match self {
            Self::Locate(port, _)
            | Self::Check(port)
            | Self::Audit(port, _)
            | Self::Modify(port, _)
            | Self::Enter(port, _)
            | Self::Leave(port)
            | Self::Guard(port)
            | Self::Trial(port, _) => std::slice::from_ref(port),
            Self::Sweep(ports) => ports,
            Self::SetRtp(..) | Self::RemoveRtp(_) => &[],
        }
    }

    pub(super) fn sent(&self) -> Option<&Sent> {
        if let Self::Modify(_, sent) | Self::Enter(_, sent) = self { Some(sent) } else { None }
    }
}

/// A transaction's commands, and what it has locked.
#[derive(Debug, Default)]
pub(crate) struct Work {
    pub(super) ops: Vec<Op>,
    pub(super) context: Option<ContextKey>,
    /// The contexts that terminations are moved out of.
    pub(super) sources: ThinVec<ContextKey>,
    /// Those of the transaction as a whole.
    pub(super) forms: Forms,
    /// The gateway may lack one of its forms.
    pub(super) is_doubtful: bool,
    /// It sets up idle terminations.
    pub(super) is_bulk: bool,
}

impl Work {
    pub(crate) fn is_doubtful(&self) -> bool {
        self.is_doubtful
    }

    pub(crate) fn is_trial(&self) -> bool {
        matches!(self.ops[..], [Op::Trial(..)])
    }

    /// Whether it would do harm if it ran late, after a restart of its gateway.
    pub(crate) fn is_unsafe_late(&self) -> bool {
        !(self.is_audit() || self.is_bulk && self.context.is_none())
    }

    /// Whether it only reads.
    pub(super) fn is_audit(&self) -> bool {
        self.ops.iter().all(|op| matches!(op, Op::Locate(..) | Op::Check(_) | Op::Audit(..)))
    }

    pub(crate) fn has_braced_signals(&self) -> bool {
        self.ops.iter().filter_map(Op::sent).any(|sent| sent.forms.has(Form::BracedSignals))
    }
}
