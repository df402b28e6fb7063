//! Packages as a user of the crate sees them (H.248.1 clause 12, Annex E).

mod base;
mod vendor;

use mgc_codec::message::Command;
use mgc_codec::text;

fn command(text: &str) -> Command {
    text::decode_actions(&format!("C=1{{{text}}}")).unwrap().remove(0).commands.remove(0)
}
