//! What has been found out about one gateway.

use std::collections::BTreeSet;
use std::fmt::Display;

use mgc::message::{ContextId, TerminationId};

use super::peer::Peer;

pub(super) struct Findings {
    pub(super) peer: Peer,
    pub(super) root_packages: Packages,
    pub(super) rtp_packages: Packages,
    pub(super) groups: Vec<Group>,
    /// The forms that it lacks, each with the sign of that.
    pub(super) lacks: Vec<(&'static str, String)>,
    pub(super) takes: Vec<&'static str>,
    /// Why only the plainest forms should be sent.
    pub(super) needs_plain: Option<&'static str>,
    pub(super) rtp_name: Option<TerminationId>,
    pub(super) codecs: Vec<&'static str>,
    /// Keys that are to be true.
    pub(super) flags: Vec<&'static str>,
    /// What could not be found, or was left behind.
    pub(super) notes: Vec<String>,
}

/// Names in lower case, with their versions if those are known.
pub(super) type Packages = BTreeSet<(String, Option<u16>)>;

#[derive(Clone)]
pub(super) struct Termination {
    pub(super) id: TerminationId,
    /// `ALL` if it is in some context that is not known.
    pub(super) context: ContextId,
}

/// Terminations with the same packages.
pub(super) struct Group {
    pub(super) kind: Kind,
    /// Whether only their names tell the kind.
    pub(super) is_guess: bool,
    pub(super) packages: Packages,
    pub(super) members: Vec<Termination>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Line,
    Cas,
    R2,
    Rtp,
    /// Such as a circuit whose signalling is ISUP or ISDN.
    Other,
}

impl Group {
    pub(super) fn has(&self, package: &str) -> bool {
        self.packages.iter().any(|(name, _)| name == package)
    }
}

impl Findings {
    pub(super) fn new(peer: Peer) -> Self {
        Self {
            peer,
            root_packages: Packages::new(),
            rtp_packages: Packages::new(),
            groups: Vec::new(),
            lacks: Vec::new(),
            takes: Vec::new(),
            needs_plain: None,
            rtp_name: None,
            codecs: Vec::new(),
            flags: Vec::new(),
            notes: Vec::new(),
        }
    }

    pub(super) fn has_lines_or_trunks(&self) -> bool {
        self.groups.iter().any(|it| matches!(it.kind, Kind::Line | Kind::Cas | Kind::R2))
    }

    pub(super) fn terminations(&self) -> impl Iterator<Item = &Termination> {
        self.groups.iter().flat_map(|it| &it.members)
    }

    pub(super) fn record(&mut self, form: &'static str, is_taken: bool, sign: impl Display) {
        if is_taken { self.takes.push(form) } else { self.lacks.push((form, sign.to_string())) }
    }
}
