//! The classes of routes, and which of them a caller may take.

use std::collections::BTreeSet;

use serde::Deserialize;

use super::node::{Checked, Node, hint};
use super::route::Route;
use super::values::List;

/// The routes that a line or a trunk group may take. The default is none but the emergency routes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rights {
    may_go_out: bool,
    /// In lower case.
    barred: Vec<String>,
}

impl Rights {
    pub(crate) const ALL: Self = Self { may_go_out: true, barred: Vec::new() };

    pub(crate) fn allow(&self, route: &Route) -> bool {
        let is_barred = route.class.as_ref().is_some_and(|class| self.barred.contains(class));
        route.is_emergency || self.may_go_out && !is_barred
    }
}

/// Every `class` of a route, in lower case.
#[derive(Default)]
pub(super) struct Classes(BTreeSet<String>);

impl Classes {
    pub(super) fn read(routes: &[Node]) -> Checked<Self> {
        #[derive(Deserialize)]
        struct Keys {
            class: Option<String>,
        }
        let class = |route: &Node| route.read_part().map(|it: Keys| it.class).transpose();
        let classes = routes.iter().filter_map(class).map(|class| Ok(class?.to_lowercase()));
        classes.collect::<Checked<_>>().map(Self)
    }

    /// A class that no route has is an error, since a misspelt one would bar nothing.
    pub(super) fn rights(&self, barred: List, may_go_out: bool, table: &Node) -> Checked<Rights> {
        let barred: Vec<_> = barred.0.iter().map(|class| class.to_lowercase()).collect();
        if let Some(unknown) = barred.iter().find(|class| !self.0.contains(*class)) {
            let hint = hint(unknown, self.0.iter().map(String::as_str));
            return Err(table.error("barred", format_args!("no route has the class {unknown:?}; {hint}")));
        }
        Ok(Rights { may_go_out, barred })
    }
}
