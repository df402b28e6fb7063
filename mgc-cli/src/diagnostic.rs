//! Errors and warnings on stderr.

use std::io::{self, IsTerminal, Write};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
pub(crate) use mgc_switch::diagnostic::Diagnostic;
use mgc_switch::diagnostic::Excerpt;

pub(crate) trait Emit {
    fn emit(&self);
}

impl Emit for Diagnostic {
    fn emit(&self) {
        let level = if self.is_warning { Level::WARNING } else { Level::ERROR };
        let snippet = self.excerpt.as_ref().map(|Excerpt { line, text, marked }| {
            Snippet::source(text).line_start(*line).annotation(AnnotationKind::Primary.span(marked.clone()))
        });
        let group = Group::with_title(level.primary_title(&self.title)).elements(snippet);
        let mut stderr = io::stderr().lock();
        let renderer =
            if wants_colour(stderr.is_terminal()) { Renderer::styled() } else { Renderer::plain() };
        // If stderr is closed there is nobody to tell.
        let _ = writeln!(stderr, "{}", renderer.render(&[group]));
    }
}

/// Reads a configuration, and shows its warnings.
pub(crate) fn load_config(path: &std::path::Path) -> Result<mgc_switch::Config, mgc_switch::ConfigError> {
    mgc_switch::Config::load(path).inspect(|config| config.warnings.iter().for_each(Emit::emit))
}

pub(crate) fn wants_colour(is_terminal: bool) -> bool {
    is_terminal && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}
