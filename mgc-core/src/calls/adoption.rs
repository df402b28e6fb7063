//! Taking over the calls and contexts that an audit has found.

use std::sync::Arc;

use mgc_codec::message::{RequestId, TerminationId};
use mgc_codec::package::tdmc;

use super::contact::{CATCHING_UP, REPEATS};
use super::mailbox::{Mailbox, Postbox};
use super::table::{Below, Calls, Inherited};
use crate::model::block::Peer;
use crate::model::{
    Address, Adoptee, Adoption, CallKey, CallNotes, CallRecord, CallState, Cause, Charging, FoundContext,
    FoundRtp, GatewayKey, Party, PortKey, Request, Time,
};
use crate::terminations::{Gate, Input};

impl Calls {
    /// Takes over all of these calls, or none if any of their terminations or contexts has come into use.
    pub(crate) fn adopt(
        &mut self,
        mut adoptees: Vec<(GatewayKey, Adoptee)>,
        below: &mut Below<'_>,
    ) -> Option<Vec<Arc<Mailbox>>> {
        let unclaimed = |(gateway, it): &(GatewayKey, Adoptee)| {
            let port = below.ports.find(*gateway, &it.termination)?;
            let is_known = |context: FoundContext| below.contexts.find(*gateway, context.id).is_some();
            let is_free =
                below.ports.gate(port) != Gate::Open && below.contexts.is_unclaimed(port, below.ports);
            (is_free && !is_known(it.place) && !it.context.is_some_and(is_known)).then_some(port)
        };
        let ports = adoptees.iter().map(unclaimed).collect::<Option<Vec<PortKey>>>()?;
        // Its machine hears of that before it hears of the adoption, and forgets all that it had in mind.
        ports.iter().for_each(|port| self.take_from_machine(*port, below));
        let notes: Vec<_> =
            adoptees.iter_mut().map(|(_, it)| CallNotes::take_from(&mut it.entry.notes)).collect();
        let take_over =
            |((gateway, found), port): (_, &PortKey)| self.take_over(gateway, *port, found, below);
        let mut adoptions: Vec<Adoption> = adoptees.into_iter().zip(&ports).map(take_over).collect();
        let mailboxes = adoptions.iter().map(|it| self.all[it.call].postbox.0.clone()).collect();

        for Adoption { call, found } in &adoptions {
            let is_peer = |other: &&Adoption| {
                found
                    .entry
                    .peer
                    .as_ref()
                    .is_some_and(|peer| peer.call == Peer::call_tag(other.found.entry.id))
            };
            let peer = adoptions.iter().find(is_peer);
            let (leg, other) = (&mut self.all[*call], peer.map(|peer| peer.call));
            (leg.peer, leg.connected) = (other, other.filter(|_| leg.rtp.is_some()));
            leg.inherited.iter_mut().for_each(|it| it.adopted_with = other);
            self.with_record(*call, |record| record.peer = peer.map(|peer| peer.found.entry.id));
        }
        self.take_notes(&adoptions, &notes, below);
        let behind: Vec<_> =
            adoptions.iter().filter_map(|it| Some((it.call, it.found.catches_up_to?))).collect();
        for port in ports {
            let own: Vec<_> = adoptions.extract_if(.., |it| self.all[it.call].port == Some(port)).collect();
            if !own.is_empty() {
                below.ports.adopt(port, Input::Adopt(own));
            }
        }
        for (call, state) in behind {
            self.request(
                call,
                if state == CallState::Answered { Request::Answer } else { Request::CutThrough },
                below,
            );
        }
        Some(mailboxes)
    }

    /// Restores what the engine has noted of these calls. If the time of day has been set since their answer, the
    /// gateway's count says how long they have lasted; that of one leg does for both.
    fn take_notes(&mut self, adoptions: &[Adoption], notes: &[CallNotes], below: &mut Below<'_>) {
        let wall = self.wall;
        let corrected = |(adoption, notes): (&Adoption, &CallNotes)| {
            let found = &adoption.found;
            notes.correct(wall.duration_since(found.entry.answered_at?).ok(), found.in_context)
        };
        let counted: Vec<_> = adoptions.iter().zip(notes).map(corrected).collect();
        for ((&Adoption { call, ref found }, notes), own) in adoptions.iter().zip(notes).zip(&counted) {
            if found.reports_data_tones {
                self.report_data_tones(call, below);
            }
            let leg = &mut self.all[call];
            let of_peer = || counted[adoptions.iter().position(|it| Some(it.call) == leg.peer)?];
            if let (counted, Some(inherited)) = (own.or_else(of_peer), &mut leg.inherited) {
                inherited.lead = notes.lead;
                if let Some(lasted) = counted.filter(|_| leg.answered.is_some()) {
                    let record = &mut leg.postbox.0.lock().record;
                    (inherited.lasted, record.answered_at) = (lasted, wall.checked_sub(lasted));
                    record.started_at = record.answered_at.unwrap_or(wall);
                }
            }
            if notes.is_muted || notes.has_echo_off {
                let services = self.services(call);
                services.own.is_muted = notes.is_muted;
                services.own.set(
                    notes
                        .has_echo_off
                        .then(|| tdmc::property::EchoCancellation::set(false))
                        .into_iter()
                        .collect(),
                );
                services.accepted = services.own.clone();
                self.add_to_port(call, false, below);
            }
        }
    }

    /// A call that it has been given since its gate closed has never reached the gateway, and fails.
    fn take_from_machine(&mut self, port: PortKey, below: &mut Below<'_>) {
        self.on(port)
            .into_iter()
            .flatten()
            .for_each(|call| self.end(call, Cause::USER_BUSY, Party::Controller, below));
        below.ports.take_down(port);
    }

    fn take_over(
        &mut self,
        gateway: GatewayKey,
        port: PortKey,
        mut found: Adoptee,
        below: &mut Below<'_>,
    ) -> Adoption {
        let (entry, group, now) = (&found.entry, below.ports.group(port), below.ports.now());
        let record = CallRecord::new(
            entry.id,
            entry.direction,
            self.sites[gateway].info.name.clone(),
            Address::default(),
            self.wall,
        );
        let call = self.insert(gateway, group, Postbox(Mailbox::new(record)), now);
        self.metrics[group].adopted();
        self.note_written(port, entry);

        let place = below.contexts.found(gateway, found.place, below.ports);
        let context = match found.context {
            Some(context) => below.contexts.found(gateway, context, below.ports),
            None => below.contexts.create(gateway),
        };
        below.contexts.add_call(context);
        below.contexts.found_in(port, place, true);
        let leg = &mut self.all[call];
        leg.rtp = found.rtp.take().map(|rtp| below.contexts.add_rtp(context, call, Some(rtp)));
        (leg.state, leg.port, leg.context, leg.answered) =
            (entry.state, Some(port), Some(context), entry.answered_at.map(|_| now));
        (leg.outlasts_hang_up, leg.notes) = (entry.outlasts_hang_up, entry.notes[..].into());
        let lasted = entry.answered_at.and_then(|at| self.wall.duration_since(at).ok()).unwrap_or_default();
        leg.inherited = Some(
            Inherited {
                peer: entry.peer.clone(),
                adopted_with: None,
                lead: None,
                lasted,
                request_id: found.request_id,
                reported: None,
                in_doubt_until: match found.is_on_hook {
                    _ if entry.answered_at.is_none() => None,
                    Some(false) => None,
                    Some(true) if !entry.outlasts_hang_up => Some(now + REPEATS),
                    _ => Some(now + CATCHING_UP),
                },
            }
            .into(),
        );

        let mut contents = leg.postbox.0.lock();
        contents.state = entry.state;
        let record = &mut contents.record;
        (record.termination, record.answered_at) = (Some(found.termination.clone()), entry.answered_at);
        (record.started_at, record.adopted_at) = (entry.answered_at.unwrap_or(self.wall), Some(self.wall));
        (record.charging, record.data) = (entry.is_free.then_some(Charging::Free), entry.data.clone());
        drop(contents);
        let occupants = &mut self.occupants[port];
        *if entry.on_hold_in.is_some() { &mut occupants.second_call } else { &mut occupants.call } =
            Some(call);
        self.update_use(port, below.ports);
        Adoption { call, found }
    }

    /// Whether a report under this id is of a call that was adopted. Only that report shows a party that has hung up and
    /// picked up again.
    pub(crate) fn takes_old_report(&mut self, port: PortKey, id: RequestId, now: Time) -> bool {
        let mut is_taken = false;
        for call in self.on(port).into_iter().flatten() {
            let inherited = self.all[call].inherited.as_mut();
            if let Some(inherited) = inherited.filter(|it| it.request_id.is_none_or(|armed| armed == id)) {
                (inherited.reported, is_taken) = (Some(now), true);
            }
        }
        is_taken
    }

    /// Subtracts terminations from a context, and sets the lines and circuits among them up anew. Those that have come into
    /// use are left. So is everything in a context of the controller's own, unless it `is_shared` with a call that has just
    /// been adopted.
    pub(crate) fn evict(
        &mut self,
        gateway: GatewayKey,
        found: FoundContext,
        ids: &[TerminationId],
        is_shared: bool,
        below: &mut Below<'_>,
    ) {
        let ports: Vec<_> = ids.iter().map(|id| below.ports.find(gateway, id)).collect();
        let is_ours = below.contexts.find(gateway, found.id).is_some() && !is_shared;
        if is_ours || ports.iter().flatten().any(|port| !below.contexts.is_unclaimed(*port, below.ports)) {
            return;
        }
        let context = below.contexts.found(gateway, found, below.ports);
        for (id, port) in ids.iter().zip(ports) {
            let Some(port) = port else {
                let rtp = below.contexts.add_rtp(
                    context,
                    CallKey::default(),
                    Some(FoundRtp { id: id.clone(), local: None }),
                );
                below.contexts.give_up_rtp(rtp);
                continue;
            };
            self.take_from_machine(port, below);
            below.contexts.found_in(port, context, false);
            below.ports.open_gate(port);
        }
        below.contexts.tidy(context, below.ports);
    }
}
