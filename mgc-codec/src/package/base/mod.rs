//! The packages of H.248.1 Annex E, and the others that a controller needs.

mod generic;
mod line;
mod network;
mod services;
mod tones;

pub use generic::{g, it, mgcinfo, ocp, root};
pub use line::{al, ct};
pub use network::{nt, rtp, tdmc};
pub use services::{an, ctyp, ipfax, srvtn, xcg};
pub use tones::{cd, cg, dd, dg, mfd, tonedet, tonegen};

use super::Package;

/// Those that are used most come first, because look-up is in order.
pub(super) static ALL: [&Package; 22] = [
    &al::PACKAGE,
    &nt::PACKAGE,
    &rtp::PACKAGE,
    &dd::PACKAGE,
    &g::PACKAGE,
    &tdmc::PACKAGE,
    &mgcinfo::PACKAGE,
    &mfd::PACKAGE,
    &cg::PACKAGE,
    &dg::PACKAGE,
    &cd::PACKAGE,
    &tonedet::PACKAGE,
    &tonegen::PACKAGE,
    &root::PACKAGE,
    &it::PACKAGE,
    &ct::PACKAGE,
    &ocp::PACKAGE,
    &an::PACKAGE,
    &ctyp::PACKAGE,
    &ipfax::PACKAGE,
    &srvtn::PACKAGE,
    &xcg::PACKAGE,
];
