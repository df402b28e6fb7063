//! Sending what a call has [added](super::added).
//!
//! The gateway may lack any of that. So a command with additions that it has not accepted yet is blamed on them first,
//! and goes again without them.

use mgc_codec::message::ErrorDescriptor;

use super::added::{Additions, Unproven};
use super::input::Input;
use super::signals::CALL_SLOT;
use super::step::ADDITIONS;
use super::table::Terminations;
use super::wanted::Sent;
use crate::model::PortKey;

impl Terminations {
    /// Whether any termination has additions.
    pub(crate) fn has_additions(&self) -> bool {
        !self.added.is_empty()
    }

    /// Whether its machine has finished signalling, so that a call's own events and signals do no harm.
    pub(crate) fn is_open_to_call(&self, key: PortKey) -> bool {
        self.ports[key].wanted.is_open_to_call()
    }

    /// Replaces its additions. With `needs_proof`, an input tagged [`ADDITIONS`] follows, unless the result is false
    /// since there is nothing to prove.
    pub(crate) fn add(&mut self, key: PortKey, additions: Additions, needs_proof: bool) -> bool {
        let added = self.added.entry(key).or_default();
        let old = std::mem::replace(&mut added.additions, additions);
        let new = &added.additions;
        let events = (&old.events, &old.without_keys) != (&new.events, &new.without_keys);
        let control = (&old.properties, old.is_muted) != (&new.properties, new.is_muted);
        let unproven = &mut added.unproven;
        (unproven.events, unproven.control) =
            (unproven.events || needs_proof && events, unproven.control || needs_proof && control);
        unproven.version = unproven.version.wrapping_add(u8::from(events || control));
        let is_awaited = unproven.is_any();
        if events && self.is_open_to_call(key) {
            self.change(key).resend_events();
        }
        if control {
            self.change(key).rewrite_control();
        }
        is_awaited
    }

    /// Its call has left it.
    pub(crate) fn remove_additions(&mut self, key: PortKey) {
        self.ports[key].wanted.reports_data_tones = false;
        if self.has_additions() && self.added.contains_key(&key) {
            self.add(key, Additions::default(), false);
            self.added.remove(&key);
            self.change(key).stop(CALL_SLOT);
        }
    }

    /// Adds `ctyp/dtone`.
    pub(crate) fn report_data_tones(&mut self, key: PortKey) {
        if !std::mem::replace(&mut self.ports[key].wanted.reports_data_tones, true)
            && self.is_open_to_call(key)
        {
            // What waits for an Add goes on waiting.
            self.note(key).resend_events();
            self.wake(key);
        }
    }

    pub(super) fn additions_accepted(&mut self, key: PortKey, tried: Unproven) {
        if !tried.is_any() {
            return;
        }
        let Some(unproven) = self.added.get_mut(&key).map(|it| &mut it.unproven) else { return };
        if unproven.version == tried.version {
            (unproven.events, unproven.control) =
                (unproven.events && !tried.events, unproven.control && !tried.control);
        } else if unproven.is_any() {
            // They have changed since, and are tried again as they are now.
            return self.ports[key].wanted.resend_descriptors(tried.events, tried.control);
        }
        if !unproven.is_any() {
            self.tell(key, Input::Done(ADDITIONS, None));
        }
    }

    /// Blames the failure of a command on its additions; false if it has none that are unproven.
    pub(crate) fn blame_additions(&mut self, key: PortKey, sent: &Sent, error: &ErrorDescriptor) -> bool {
        let is_suspect = sent.unproven.is_any();
        if let Some(added) = self.added.get_mut(&key).filter(|_| is_suspect) {
            (added.unproven.events, added.unproven.control) = (false, false);
            self.tell(key, Input::Refused(Some(ADDITIONS), error.clone()));
        }
        is_suspect
    }
}
