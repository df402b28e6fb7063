//! Takes messages through the filter to the printer, and findings to stderr.

use std::fmt::Display;

use mgc::message::Message;
use mgc_capture::Origin;

use super::entry::{Entry, Route};
use super::filter::Filter;
use super::print::Printer;
use super::receivers::receivers;
use crate::diagnostic::{Diagnostic, Emit};
use crate::failure::{Failure, Status};

/// How many messages of a file are searched at once for their receivers.
const BATCH: usize = 50_000;

pub(super) struct Sink {
    filter: Option<Filter>,
    printer: Printer,
    /// Messages whose receivers are yet to be inferred.
    held: Vec<Message>,
    status: Status,
}

impl Sink {
    pub(super) fn new(filter: Option<Filter>, printer: Printer) -> Self {
        Self { filter, printer, held: Vec::new(), status: Status::Success }
    }

    pub(super) fn status(&self) -> Status {
        self.status
    }

    /// A message of which only the sender is known.
    pub(super) fn message(&mut self, message: Message) -> Result<(), Failure> {
        if self.filter.is_none() && !self.printer.is_diagram() {
            return self.pass(Entry { message, route: Route::Inferred(None) });
        }
        self.held.push(message);
        if self.held.len() == BATCH { self.release() } else { Ok(()) }
    }

    pub(super) fn captured(&mut self, message: Message, origin: Origin) -> Result<(), Failure> {
        self.release()?;
        self.pass(Entry { message, route: Route::Captured(origin) })
    }

    pub(super) fn error(&mut self, message: impl Display) -> Result<(), Failure> {
        self.finding(&Diagnostic::error(message))
    }

    pub(super) fn finding(&mut self, diagnostic: &Diagnostic) -> Result<(), Failure> {
        self.status = self.status.max(Status::Failed);
        self.warning(diagnostic)
    }

    pub(super) fn warning(&mut self, diagnostic: &Diagnostic) -> Result<(), Failure> {
        self.printer.flush().map(|()| diagnostic.emit())
    }

    /// A failure that does not stop the other files.
    pub(super) fn failure(&mut self, failure: &Failure) -> Result<(), Failure> {
        self.printer.flush().map(|()| self.status = self.status.max(failure.report()))
    }

    pub(super) fn finish(&mut self) -> Result<(), Failure> {
        self.release()?;
        if let Some(mut filter) = self.filter.take() {
            while let Some(entry) = filter.pop(true) {
                self.print(&entry)?;
            }
            if !filter.has_matched() {
                self.error("no transaction matches the filter")?;
            }
        }
        self.printer.finish()
    }

    fn release(&mut self) -> Result<(), Failure> {
        let held = std::mem::take(&mut self.held);
        let routes: Vec<Route> =
            receivers(&held).into_iter().map(|it| Route::Inferred(it.cloned())).collect();
        held.into_iter().zip(routes).try_for_each(|(message, route)| self.pass(Entry { message, route }))
    }

    fn pass(&mut self, entry: Entry) -> Result<(), Failure> {
        let Some(filter) = &mut self.filter else { return self.print(&entry) };
        filter.push(entry, self.printer.is_diagram());
        while let Some(entry) = self.filter.as_mut().and_then(|filter| filter.pop(false)) {
            self.print(&entry)?;
        }
        Ok(())
    }

    fn print(&mut self, entry: &Entry) -> Result<(), Failure> {
        self.printer.entry(entry)?.map_or(Ok(()), |finding| self.finding(&finding))
    }
}
