//! What a reply to an audit says about where terminations are.

use mgc_core::machine::Refusal;
use mgc_core::message::{Command, ErrorCode, Reply, TerminationId};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Context {
    pub(crate) id: u32,
    /// Those of its terminations that are known.
    pub(crate) members: Vec<TerminationId>,
}

pub(super) fn refusal(reply: &Reply) -> Option<Refusal> {
    code(reply).map(Refusal::of)
}

pub(super) fn code(reply: &Reply) -> Option<ErrorCode> {
    reply.first_error().map(|error| error.code)
}

/// The terminations that a reply names.
pub(super) fn names(reply: &Reply) -> impl Iterator<Item = &TerminationId> {
    reply.commands().flat_map(names_in)
}

fn names_in(result: &Command) -> impl Iterator<Item = &TerminationId> {
    result.target.ids().iter().filter(|id| result.error().is_none() && !id.is_wildcard() && !id.is_root())
}

/// The contexts that a reply without an error names.
pub(super) fn contexts_in(reply: &Reply) -> impl Iterator<Item = Context> {
    let is_whole = reply.first_error().is_none();
    reply.actions.iter().filter(move |action| is_whole && action.context.is_specific()).map(|action| {
        Context {
            id: action.context.0,
            members: action.commands.iter().flat_map(names_in).cloned().collect(),
        }
    })
}
