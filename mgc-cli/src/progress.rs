//! The progress of long work, on stderr if that is a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar that is wiped when it is dropped.
pub(crate) struct Progress(ProgressBar);

impl Progress {
    pub(crate) fn new(what: &'static str, total: usize) -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {human_pos}/{human_len} {elapsed}");
        let bar = ProgressBar::new(total as u64).with_message(what).with_finish(ProgressFinish::AndClear);
        Self(bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())))
    }

    pub(crate) fn set(&self, done: usize) {
        self.0.set_position(done as u64);
    }

    /// For work whose size comes to be known on the way.
    pub(crate) fn set_total(&self, total: usize) {
        self.0.set_length(total as u64);
    }
}
