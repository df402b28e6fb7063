//! A gateway that publishes only a package's extension may know the inherited items by no other name (H.248.1 6.2.3).
//!
//! Most take the base package's name all the same, so the extension's is used only after a refusal.

use mgc_codec::message::ErrorCode;

use crate::model::Refusal;
use crate::transactions::Body;

/// The base packages that lines and trunks use, each with its extension.
const EXTENSIONS: [(&str, &str); 3] = [("al", "xal"), ("alert", "andisp"), ("bcas", "bcasaddr")];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Naming {
    /// The base package is published, or its name is known to work as well as any.
    #[default]
    Base,
    Unpublished,
    OnTrial,
    Extension,
}

#[derive(Default)]
pub(super) struct Extensions([Naming; EXTENSIONS.len()]);

/// Where the compact text names an item of a package. Nothing else with a slash follows a brace or a comma.
fn items<'a>(text: &'a [u8], package: &'a str) -> impl Iterator<Item = usize> + 'a {
    let is_item =
        move |at: &usize| text[*at..].strip_prefix(package.as_bytes()).is_some_and(|it| it.starts_with(b"/"));
    (1..text.len()).filter(|at| matches!(text[at - 1], b'{' | b',')).filter(is_item)
}

impl Extensions {
    /// `publishes` says whether an audit has listed a package by its own name.
    pub(super) fn audited(&mut self, publishes: impl Fn(&str) -> bool) {
        for (naming, (base, extension)) in self.0.iter_mut().zip(EXTENSIONS) {
            if *naming == Naming::Base && publishes(extension) && !publishes(base) {
                *naming = Naming::Unpublished;
            }
        }
    }

    /// Gives the items of a transaction the names that the gateway needs.
    #[inline]
    pub(super) fn rename(&self, mut text: Box<[u8]>) -> Box<[u8]> {
        for (naming, (base, extension)) in self.0.iter().zip(EXTENSIONS) {
            if matches!(naming, Naming::OnTrial | Naming::Extension) {
                let (mut renamed, mut from) = (Vec::new(), 0);
                for at in items(&text, base) {
                    renamed.extend([&text[from..at], extension.as_bytes()].concat());
                    from = at + base.len();
                }
                text = [&renamed, &text[from..]].concat().into();
            }
        }
        text
    }

    /// A transaction has been answered. True if it is to be sent again under other names.
    #[inline]
    pub(super) fn replied(&mut self, body: &Body, code: Option<ErrorCode>) -> bool {
        let (Body::Compact(text, _), mut renames) = (body, false) else { return false };
        let is_refused = code.map(Refusal::of).is_some_and(Refusal::is_lasting);
        for (naming, (base, extension)) in self.0.iter_mut().zip(EXTENSIONS) {
            let names = |package| items(text, package).next().is_some();
            let is_unknown = code == Some(ErrorCode::UNKNOWN_PACKAGE);
            match *naming {
                Naming::Unpublished if is_unknown && names(base) => {
                    (*naming, renames) = (Naming::OnTrial, true)
                }
                Naming::Unpublished if code.is_none() && names(base) => *naming = Naming::Base,
                Naming::OnTrial | Naming::Extension if is_refused && names(base) => renames = true,
                Naming::OnTrial if code.is_none() && names(extension) => *naming = Naming::Extension,
                _ => {}
            }
        }
        renames
    }
}
