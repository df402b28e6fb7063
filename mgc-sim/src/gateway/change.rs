//! The descriptors of Add, Modify and Move: all are checked, and only then applied.

use std::sync::Arc;

use mgc_core::message::{
    BufferControl, Command, Descriptor, DigitMapDescriptor, ErrorCode, Media, Mode, Parameter, ServiceState,
    Stream, Verb,
};

use super::armed::Armed;
use super::digits::{Definition, compile};
use super::rtp::{Sessions, Update};
use super::schema::{Place, Property, Realized};
use super::signals::Track;
use super::stream::{Control, check_stream_id};
use super::termination::Setting;
use super::{Gateway, Index, Kind, Termination, data_block};
use crate::error::{Checked, refuse};
use crate::names::{bcas, mgcinfo};

const MAX_DIGIT_MAPS: usize = 64;

/// What a command will do. `None` leaves a descriptor as it is.
#[derive(Default)]
pub(super) struct Change {
    service: Option<ServiceState>,
    state: Option<Vec<Setting>>,
    control: Option<(Control, Vec<Setting>)>,
    sessions: Sessions,
    digit_map: Option<Definition>,
    events: Option<Option<Arc<Armed>>>,
    signals: Option<Vec<Arc<Track>>>,
}

impl Gateway {
    pub(super) fn check_change(&self, index: Index, command: &Command) -> Checked<Change> {
        let termination = &self[index];
        // An event may name a map that stands later in the same command (7.1.14.1).
        let digit_map = command.digit_map().map(|map| check_definition(termination, map)).transpose()?;
        let mut change = Change { digit_map, ..Change::default() };
        for descriptor in &command.descriptors {
            match descriptor {
                Descriptor::Media(media) => self.check_media(index, media, &mut change)?,
                Descriptor::Events(events) => {
                    change.events =
                        Some(self.check_events(index, events, change.digit_map.as_ref(), false)?);
                }
                Descriptor::Signals(signals) => change.signals = Some(self.check_signals(index, signals)?),
                Descriptor::DigitMap(_) | Descriptor::Audit(_) => {}
                Descriptor::EventBuffer(events) if events.is_empty() => {}
                Descriptor::EventBuffer(_)
                | Descriptor::Modem(_)
                | Descriptor::Mux(_)
                | Descriptor::Statistics(_) => {
                    let detail = "EventBuffer, Modem, Mux and Statistics cannot be set";
                    return refuse(ErrorCode::UNKNOWN_DESCRIPTOR, detail);
                }
                _ => return refuse(ErrorCode::ILLEGAL_DESCRIPTOR, command.verb),
            }
        }
        let mut settings = change.control.iter().flat_map(|(_, settings)| settings);
        if let Some((_, block)) = settings.find(|(property, _)| property.name == mgcinfo::DATA_BLOCK) {
            let is_in_context = command.verb != Verb::Modify || termination.context.is_specific();
            data_block::check(block, self.config.data_block_limit, is_in_context)?;
        }
        let seizes = change.signals.iter().flatten().any(|track| track.plays(bcas::SEIZE));
        if seizes
            && self.config.ignores_command_on_glare
            && termination.trunk().is_some_and(|it| it.is_calling())
        {
            (change.events, change.signals) = (None, None);
        }
        self.check_register(index, change.events.as_ref().map(Option::as_deref), change.signals.as_deref())?;
        Ok(change)
    }

    fn check_media(&self, index: Index, media: &Media, change: &mut Change) -> Checked<()> {
        let (termination, packages) = (&self[index], self.packages(index));
        if let Some(state) = &media.state {
            if state.buffer == Some(BufferControl::LockStep) {
                return refuse(ErrorCode::UNSUPPORTED_VALUE, "events are not buffered");
            }
            change.service = state.service_state;
            change.state = Some(check_properties(packages, &state.properties, Place::TerminationState)?);
        }
        for stream in &media.streams {
            if matches!(termination.kind, Kind::Root) {
                return refuse(ErrorCode::NOT_ALLOWED_ON_TERMINATION, "ROOT has no stream");
            }
            check_stream_id(stream.id)?;
            if stream.statistics.is_some() {
                return refuse(ErrorCode::STREAM_STATISTIC, "statistics are kept for the termination");
            }
            if let Some(given) = &stream.control {
                let control = Control {
                    mode: given.mode.unwrap_or(Mode::Inactive),
                    reserve_value: given.reserve_value.unwrap_or(false),
                    reserve_group: given.reserve_group.unwrap_or(false),
                };
                let settings = check_properties(packages, &given.properties, Place::LocalControl)?;
                change.control = Some((control, settings));
            }
            if stream.local.is_some() || stream.remote.is_some() {
                let Some(rtp) = termination.rtp() else {
                    return refuse(
                        ErrorCode::UNKNOWN_DESCRIPTOR,
                        "only an RTP termination has Local and Remote",
                    );
                };
                let control = change.control.as_ref().map_or(termination.control, |(control, _)| *control);
                change.sessions = self.negotiate(rtp, stream, control)?;
            }
        }
        Ok(())
    }

    /// Returns what the gateway chose, if it had a choice.
    pub(super) fn apply_change(&mut self, index: Index, change: Change) -> Option<Media> {
        let termination = &mut self[index];
        termination.service = change.service.unwrap_or(termination.service);
        if let Some(settings) = change.state {
            replace_settings(termination, Place::TerminationState, settings);
        }
        if let Some((control, settings)) = change.control {
            termination.control = control;
            replace_settings(termination, Place::LocalControl, settings);
        }
        if let Some((name, map)) = change.digit_map {
            termination.digit_maps.retain(|(other, _)| *other != name);
            termination.digit_maps.extend(map.map(|map| (name, map)));
        }
        let Sessions { local, remote, returns_local, returns_remote } = change.sessions;
        let mut chosen = Stream::new(1);
        let kept =
            |update: &Update| update.iter().flatten().next().map(|it| it.sdp.clone()).unwrap_or_default();
        chosen.local = returns_local.then(|| kept(&local));
        chosen.remote = returns_remote.then(|| kept(&remote));
        self.set_sessions(index, local, remote);
        // Signals go first, so that a state which already holds finds them playing and stops them.
        if let Some(tracks) = &change.signals {
            self.replace_signals(index, tracks);
        }
        if let Some(events) = change.events {
            self.replace_events(index, events);
        }
        self.touch(index);
        (chosen.local.is_some() || chosen.remote.is_some()).then(|| chosen.into())
    }
}

/// What a descriptor leaves out goes back to its default (6.2.4).
fn replace_settings(termination: &mut Termination, place: Place, settings: Vec<Setting>) {
    termination.settings.retain(|(property, _)| property.place != place);
    termination.settings.extend(settings);
}

fn check_properties(packages: Realized, given: &[Parameter], place: Place) -> Checked<Vec<Setting>> {
    let mut settings: Vec<Setting> = Vec::with_capacity(given.len());
    for Parameter { name, value, .. } in given {
        let (package, property) = packages.find::<Property>(name.as_str())?;
        if property.place != place {
            return refuse(ErrorCode::PROPERTY_IN_WRONG_DESCRIPTOR, name);
        }
        if packages.is_read_only(property) {
            return refuse(ErrorCode::READ_ONLY_PROPERTY, name);
        }
        if settings.iter().any(|(other, _)| other.name == property.name) {
            return refuse(ErrorCode::PROPERTY_TWICE, name);
        }
        property.kind.check(package, name, value)?;
        settings.push((property, value.clone()));
    }
    Ok(settings)
}

fn check_definition(termination: &Termination, map: &DigitMapDescriptor) -> Checked<Definition> {
    let Some(name) = &map.name else {
        return refuse(ErrorCode::INFORMATION_MISSING, "no event could refer to a digit map without a name");
    };
    match (&map.value, termination.digit_map(name)) {
        (None, None) => refuse(ErrorCode::DIGIT_MAP_UNDEFINED, name),
        (Some(_), None) if termination.digit_maps.len() >= MAX_DIGIT_MAPS => {
            refuse(ErrorCode::NO_ROOM_FOR_DIGIT_MAP, name)
        }
        (value, _) => Ok((name.clone(), value.as_ref().map(compile).transpose()?)),
    }
}
