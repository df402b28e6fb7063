//! What each gateway takes.
//!
//! H.248 makes little mandatory, so every optional part of a command is a [`Form`] with a plainer substitute. The parts
//! above write a command with the forms that are not known to be lacking, and tell [`Knowledge`] what became of it.

mod class;
mod form;
mod knowledge;

pub(crate) use class::Class;
pub use form::Form;
pub(crate) use form::Forms;
pub(crate) use knowledge::{Knowledge, SHORT_BLOCK, check_lacks};
