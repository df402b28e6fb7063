//! The gateway's own table of packages.
//!
//! To add a package, declare a `Package` in a file of its own, with its behaviour as hooks on its items,
//! and list it in the catalogue for the terminations that realize it.

mod al;
mod alert;
mod amet;
mod an;
mod andisp;
mod bcas;
mod bcasaddr;
pub(crate) mod catalogue;
mod ct;
mod fax;
mod generic;
mod icas;
mod icasc;
mod icascgen;
mod it;
mod mgcinfo;
mod network;
mod operator;
mod rbs;
mod root;
mod stimal;
mod tonedet;
mod tonegen;
mod xal;
mod xdd;

use crate::gateway::schema::{parameter, word};
use crate::gateway::{Gateway, Index};
use crate::names;

/// Raises the failure events that have this error code. Returns whether there is one.
pub(crate) fn inject_failure(gateway: &mut Gateway, index: Index, code: &str) -> bool {
    let events = [
        (bcas::FAILURES, None),
        (bcasaddr::FAILURES, Some(names::bcasaddr::FAILURE)),
        (&["PSTO"], Some(names::rbs::FAILURE)),
        (icasc::FAILURES, Some(names::icasc::FAILURE)),
        (icascgen::FAILURES, Some(names::icascgen::FAILURE)),
    ];
    let mut is_known = false;
    for (codes, event) in events {
        let Some(code) = codes.iter().find(|known| known.eq_ignore_ascii_case(code)) else { continue };
        is_known = true;
        match event {
            Some(event) => gateway.detect(index, event, vec![parameter("ec", word(code))]),
            None => gateway.detect_line_failure(index, code),
        }
    }
    is_known
}
