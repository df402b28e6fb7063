//! Finding a termination that may not be where it was thought to be.
//!
//! It is asked for with `Context = *`. A gateway that may lack that is asked where the termination is most likely to be,
//! then about the null context, and then about context after context.

use mgc_codec::message::{Command, ContextId, ErrorCode};

use super::table::{Contexts, Doubt, News};
use super::work::Setting;
use crate::dialect::Form;
use crate::model::{FoundContext, PortKey, Refusal};
use crate::terminations::{Gate, Input, Outcome, Terminations, Verdict};

/// The steps of a search: the wildcard, two likely contexts, the null context, and then the scan.
const WILDCARD_STEP: u32 = 0;
const NULL_STEP: u32 = 3;
/// A scan covers so many ids above the highest that the gateway has given out, and so many below it.
const SCAN: (u32, u32) = (16, 256);

impl Contexts {
    /// The context to ask about next; `None` once the search is over.
    pub(super) fn next_to_ask(&mut self, port: PortKey, setting: &Setting<'_>) -> Option<ContextId> {
        let (seat, site) = (&self.seats[port], &self.sites[setting.gateway.key]);
        let entering = if let Some(Doubt::Entering(context)) = seat.doubt { Some(context) } else { None };
        let is_somewhere = entering.is_some()
            || setting.ports.last_error(port).is_some_and(|it| it.code == ErrorCode::ALREADY_IN_CONTEXT);
        let candidate = |step: u32| match step {
            WILDCARD_STEP => setting.dialect.uses(Form::ContextWildcard).then_some(ContextId::ALL),
            1 => self.id(seat.place?),
            2 => self.id(entering?),
            NULL_STEP => Some(ContextId::NULL),
            _ => {
                let id = match step - NULL_STEP {
                    above if above <= SCAN.0 => site.highest_id.checked_add(above),
                    below => site.highest_id.checked_sub(below - SCAN.0 - 1),
                };
                id.map(ContextId).filter(|id| id.is_specific() && !site.by_id.contains_key(id))
            }
        };
        let last = if is_somewhere { NULL_STEP + SCAN.0 + SCAN.1 } else { NULL_STEP };
        let (step, id) = (seat.search..=last).find_map(|step| Some((step, candidate(step)?)))?;
        self.seats[port].search = step;
        Some(id)
    }

    pub(super) fn conclude_locate(
        &mut self,
        port: PortKey,
        asked: ContextId,
        outcome: Outcome,
        (named, result): (ContextId, Option<&mut Command>),
        setting: &mut Setting<'_>,
    ) {
        if self.seats[port].doubt.is_none() {
            return;
        }
        let (class, step) = (setting.ports.class(port), self.seats[port].search);
        let kind = if let Outcome::Refused(error) = &outcome { Some(Refusal::of(error.code)) } else { None };
        let found = [named, asked].into_iter().find(|id| id.is_specific() || *id == ContextId::NULL);
        match (outcome, found) {
            (Outcome::Done, _) if result.is_some_and(|it| setting.blocks.is_foreign(port, it)) => {
                self.surrender(port, setting)
            }
            (Outcome::Done, Some(found)) => {
                if step == WILDCARD_STEP {
                    setting.dialect.accepted(class, Form::ContextWildcard.into(), 0);
                } else if found.is_specific() && setting.dialect.uses(Form::ContextWildcard) {
                    setting.dialect.blame(class, Form::ContextWildcard, false, setting.ports.now());
                }
                self.located(port, Some(found).filter(|id| id.is_specific()), setting);
            }
            (Outcome::NotRun | Outcome::Unanswered, _) => {}
            _ if kind == Some(Refusal::Passing)
                && (step != WILDCARD_STEP || setting.ports.is_patient(port)) =>
            {
                setting.ports.wait_for_gateway(port)
            }
            // The wildcard leaves out the null context.
            _ if kind == Some(Refusal::NotThere)
                && step == WILDCARD_STEP
                && setting.dialect.has_taken(Form::ContextWildcard) =>
            {
                self.located(port, None, setting)
            }
            _ if kind == Some(Refusal::NotThere) || step == WILDCARD_STEP || step > NULL_STEP => {
                self.seats[port].search += 1
            }
            // The gateway cannot say, so what was believed stands until a command shows otherwise.
            _ => self.located(port, self.id_at(port), setting),
        }
    }

    /// Another controller has had the gateway meanwhile, and has put a call of its own on this termination. Ours is
    /// over, and nothing of it is left to subtract.
    fn surrender(&mut self, port: PortKey, setting: &mut Setting<'_>) {
        self.seats[port].place.into_iter().for_each(|place| self.gone(place));
        self.located(port, None, setting);
        setting.ports.set_gate(port, Gate::Closed);
        setting.ports.take_down(port);
        setting.ports.ask_for_audit(port);
    }

    /// The search has found the context that a termination is in; `None` is the null context.
    pub(super) fn located(&mut self, port: PortKey, found: Option<ContextId>, setting: &mut Setting<'_>) {
        let (gateway, ports, seat): (_, &mut Terminations, _) =
            (setting.gateway.key, setting.ports, &mut self.seats[port]);
        let (was, doubt, _) = (seat.place, seat.doubt.take(), std::mem::take(&mut seat.search));
        let entering = if let Some(Doubt::Entering(context)) = doubt { Some(context) } else { None };
        let home = found.map(|id| {
            let known = self.find(gateway, id);
            let created = entering.filter(|it| self.id(*it).is_none() && (known.is_none() || known != was));
            created
                .inspect(|home| self.claim(*home, id, ports))
                .unwrap_or_else(|| self.found(gateway, FoundContext { id, is_listed: false }, ports))
        });
        if entering.is_some() {
            let verdict = ports.resolve(port, Some(home == entering), setting.dialect);
            self.obey(port, verdict);
        }
        if home != was && (home != entering || home.is_none()) {
            // One that was on its way to another context has only done the first half of that.
            let seat = &self.seats[port];
            let was_moving = seat.target.is_some()
                && seat.target != was
                && ports.lacking(port, setting.dialect).has(Form::Move);
            self.news
                .extend((was.is_some() && !seat.must_leave && !was_moving).then_some(News::Displaced(port)));
            self.left(port, Vec::new());
            ports.descriptors_reset(port);
            self.seats[port].must_leave = home.is_some();
            if was.is_none() {
                ports.tell(port, Input::Strayed);
            }
            // With no termination of ours left in it, the id may be another call's by now. Leaving an RTP
            // termination behind is the lesser risk.
            if let Some(was) = was.filter(|was| self.ports_in(*was).next().is_none() && !was_moving) {
                self.gone(was);
            }
        }
        home.into_iter().for_each(|home| self.entered(port, home));
        for context in [was, entering, home, self.seats[port].target].into_iter().flatten() {
            self.tidy(context, ports);
        }
        self.seats.shrink(port);
        ports.wake(port);
    }

    pub(super) fn obey(&mut self, port: PortKey, verdict: Verdict) {
        match verdict {
            Verdict::Nothing => {}
            Verdict::Misplaced => _ = self.seats[port].doubt.get_or_insert(Doubt::Place),
            Verdict::CannotShare(error) => self.news.push_back(News::CannotShare(port, error)),
        }
    }
}
