//! The writer. It is compiled twice, for the compact and the pretty form, so neither pays for the other.

mod action;
mod audit;
mod descriptor;
mod draft;
mod events;
mod layout;
mod transaction;

pub use draft::{Descriptors, Draft, StreamParts};
use layout::Writer;

use super::Style;
use crate::message::{Action, Command, Descriptor, Message, Mid, Transaction, Version};

/// Runs `$body` with `$writer` bound to a writer of the form that `$style` asks for.
macro_rules! in_style {
    ($style:expr, $version:expr, $buffer:expr, |$writer:ident| $body:expr) => {
        if $style.pretty {
            let $writer = &mut Writer::<true>::new($buffer, $style, $version);
            $body
        } else {
            let $writer = &mut Writer::<false>::new($buffer, $style, $version);
            $body
        }
    };
}

pub(super) fn message(message: &Message, style: Style, buffer: &mut Vec<u8>) {
    in_style!(style, message.version, buffer, |writer| writer.message(message));
}

/// Starts a message that [`write_transaction`] and [`write_request`] go on to fill.
pub fn write_header(version: Version, mid: &Mid, style: Style, buffer: &mut Vec<u8>) {
    in_style!(style, version, buffer, |writer| writer.header(mid));
}

/// Appends one transaction.
pub fn write_transaction(transaction: &Transaction, version: Version, style: Style, buffer: &mut Vec<u8>) {
    in_style!(style, version, buffer, |writer| writer.transaction(transaction));
}

/// Appends one request.
pub fn write_request(id: u32, actions: &[Action], version: Version, style: Style, buffer: &mut Vec<u8>) {
    in_style!(style, version, buffer, |writer| writer.request(Some(id), actions));
}

pub(super) fn action(action: &Action, style: Style, buffer: &mut Vec<u8>) {
    in_style!(style, Version::V3, buffer, |writer| writer.action(action));
}

pub(super) fn command(command: &Command, style: Style, buffer: &mut Vec<u8>) {
    in_style!(style, Version::V3, buffer, |writer| writer.command(command));
}

pub(super) fn descriptor(descriptor: &Descriptor, style: Style, buffer: &mut Vec<u8>) {
    in_style!(style, Version::V3, buffer, |writer| writer.descriptor(descriptor));
}
