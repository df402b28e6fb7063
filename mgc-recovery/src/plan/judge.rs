//! The rules by which a call is adopted, released or left alone.

use std::time::Duration;

use mgc_core::machine::{Block, Entry, Unreadable};
use mgc_core::{CallState, Direction};

use serde::Serialize;

use super::decision::{Decision, Reason, Verdict};
use super::picture::{Half, Other, Picture, Ruling};
use crate::{Audit, Policy, TerminationAudit, TerminationKind};

/// What [`plan`](fn@crate::plan) has decided. Terminations that are idle or in use have no decision.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Plan {
    /// In the order of the audit. Remove those that are not to be [applied](crate::Recovery::apply).
    pub decisions: Vec<Decision>,
    #[serde(skip)]
    pub(crate) policy: Policy,
    #[serde(skip)]
    pub(crate) waited: Duration,
}

/// Decides what becomes of everything in the audit that is not in use.
pub fn plan(audit: &Audit, policy: &Policy) -> Plan {
    let picture = Picture::of_audit(audit, &*policy.format);
    let rulings = rule(&picture, policy, Duration::from_secs(audit.waited_s));
    let decisions = rulings.iter().flatten().map(|ruling| picture.describe(ruling)).collect();
    Plan { decisions, policy: policy.clone(), waited: Duration::from_secs(audit.waited_s) }
}

/// The rulings, in clusters. Those of one cluster share terminations or contexts, and are applied together.
pub(crate) fn rule(picture: &Picture<'_>, policy: &Policy, waited: Duration) -> Vec<Vec<Ruling>> {
    let judge = Judge { picture, policy, is_patient: waited < policy.grace };
    picture
        .clusters()
        .iter()
        .map(|cluster| judge.cluster(cluster))
        .filter(|rulings| !rulings.is_empty())
        .collect()
}

fn is_established(entry: &Entry) -> bool {
    entry.state >= CallState::CutThrough
}

/// Whether a line or circuit was still being called when its controller last spoke to it.
fn awaits_answer(audit: &TerminationAudit) -> bool {
    let detects = |names: &[&str]| audit.events.iter().flatten().any(|it| names.contains(&it.as_str()));
    detects(&["al/of", "bcas/sza", "bcas/ans"]) && !detects(&["al/on", "bcas/idle", "icas/cb"])
        || [audit.nels.as_deref(), audit.far_state()] == [Some("Seize"), Some("SeizeAck")]
}

struct Judge<'a> {
    picture: &'a Picture<'a>,
    policy: &'a Policy,
    is_patient: bool,
}

impl Judge<'_> {
    fn is_cleared(&self, termination: usize) -> bool {
        !self.policy.cleared.is_empty() && self.policy.cleared.contains(&self.picture.place(termination))
    }

    fn cluster(&self, members: &[usize]) -> Vec<Ruling> {
        let picture = self.picture;
        let calls = picture.calls(members);
        let whole = |verdict, reason| {
            vec![Ruling { verdict, reason, halves: calls.concat(), terminations: members.into() }]
        };
        let is_cleared = members.iter().any(|member| self.is_cleared(*member));
        let first = picture.terminations[members[0]].audit;
        if first.context.is_none() {
            return match first.nels.as_deref() {
                _ if first.kind == TerminationKind::Other => Vec::new(),
                _ if is_cleared => whole(Verdict::Realign, Reason::Requested),
                None | Some("Idle") => Vec::new(),
                Some(_) => whole(Verdict::Realign, Reason::LineStatesDisagree),
            };
        }
        match self.stranger(members, &calls) {
            Some(_) if is_cleared => return whole(Verdict::Release, Reason::Requested),
            Some(reason) if self.policy.clears_foreign => return whole(Verdict::Release, reason),
            Some(Reason::NoBlock) if self.is_deserted(members, &calls) => {
                return whole(Verdict::Release, Reason::Orphan);
            }
            Some(reason) => return whole(Verdict::LeaveAlone, reason),
            None => {}
        }
        let mut rulings: Vec<Ruling> = calls.iter().flat_map(|call| self.call(call)).collect();
        if let Some(waiting) = rulings.iter().find(|ruling| ruling.verdict == Verdict::Wait) {
            return whole(Verdict::Wait, waiting.reason);
        }
        // A termination without a block may be the one that carries an adopted call's audio.
        let adopts = rulings.iter().any(|ruling| ruling.verdict == Verdict::Adopt);
        let is_spared = |member: &usize| adopts && picture.terminations[*member].block.is_none();
        let is_ruled = |member: &usize| rulings.iter().any(|ruling| ruling.terminations.contains(member));
        let terminations: Vec<usize> =
            members.iter().copied().filter(|member| !is_ruled(member) && !is_spared(member)).collect();
        if !terminations.is_empty() {
            rulings.push(Ruling {
                verdict: Verdict::Release,
                reason: Reason::Orphan,
                halves: Vec::new(),
                terminations,
            });
        }
        rulings
    }

    /// Why the cluster may hold a call that its blocks do not describe.
    fn stranger(&self, members: &[usize], calls: &[Vec<usize>]) -> Option<Reason> {
        let found = || members.iter().map(|member| &self.picture.terminations[*member]);
        let unreadable = found().find_map(|it| match it.block.as_ref()?.as_ref().err()? {
            Unreadable::Foreign => Some(Reason::ForeignBlock),
            Unreadable::Version(_) => Some(Reason::LaterBlock),
            _ => Some(Reason::CorruptBlock),
        });
        let is_blank = found().any(|it| it.block.is_none() && it.audit.kind != TerminationKind::Other)
            || calls.is_empty() && !found().any(|it| matches!(it.block, Some(Ok(Block::Media { .. }))));
        unreadable.or(is_blank.then_some(Reason::NoBlock))
    }

    /// Whether a cluster that lacks blocks can be seen to carry no conversation.
    fn is_deserted(&self, members: &[usize], calls: &[Vec<usize>]) -> bool {
        let audits = || members.iter().map(|member| self.picture.terminations[*member].audit);
        let is_alone = |it: &TerminationAudit| members.len() == 1 && !it.is_unlisted;
        let is_idle =
            |it: &TerminationAudit| it.is_on_hook == Some(true) || it.fels.as_deref() == Some("Idle");
        audits()
            .filter(|it| it.kind != TerminationKind::Other)
            .any(|it| is_alone(it) || is_idle(it) || awaits_answer(it))
            || !calls.is_empty()
                && !calls.iter().flatten().any(|half| is_established(&self.picture.halves[*half].entry))
    }

    fn has_hung_up(&self, half: &Half) -> bool {
        self.is_on_hook(half) && !half.entry.outlasts_hang_up
    }

    fn is_on_hook(&self, half: &Half) -> bool {
        let (audit, entry) = (self.picture.terminations[half.termination].audit, &half.entry);
        match (audit.fels.as_deref(), entry.direction) {
            // With no answer supervision, a called end is on-hook all through the call.
            (_, Direction::Outgoing) if entry.state == CallState::CutThrough => false,
            (Some("Idle"), _) | (Some("SeizeAck"), Direction::Outgoing) => true,
            _ => audit.is_on_hook == Some(true),
        }
    }

    /// Whether a leg whose block is behind those of its call is in conversation, or would be at a word from us.
    fn can_catch_up(&self, half: &Half, call: &[usize]) -> bool {
        let audit = self.picture.terminations[half.termination].audit;
        let others =
            || call.iter().map(|other| &self.picture.halves[*other]).filter(|it| is_established(&it.entry));
        let has_media =
            |half: &Half| half.rtp.is_some_and(|rtp| self.picture.terminations[rtp].audit.remote.is_some());
        match half.entry.direction {
            _ if half.context.is_none() => false,
            // An R2 register that still waits for its result takes no answer.
            Direction::Incoming if audit.events.iter().flatten().any(|it| it.starts_with("icasc")) => false,
            Direction::Incoming => others().any(|other| {
                let is_joined = self.picture.own_context(other) == self.picture.own_context(half);
                other.entry.direction == Direction::Outgoing
                    && !self.is_on_hook(other)
                    && (is_joined || has_media(other) && has_media(half))
            }),
            Direction::Outgoing if audit.kind == TerminationKind::Trunk => {
                others().any(|other| {
                    other.entry.state == CallState::CutThrough && other.entry.direction == Direction::Incoming
                }) || audit.far_state().map_or(audit.is_on_hook != Some(true), |state| state == "Answer")
            }
            Direction::Outgoing => {
                !audit.is_on_hook.unwrap_or(audit.signals.as_ref().is_some_and(|it| !it.is_empty()))
            }
        }
    }

    fn call(&self, call: &[usize]) -> Vec<Ruling> {
        let picture = self.picture;
        let halves = || call.iter().map(|half| &picture.halves[*half]);
        let ruling = |verdict, reason, halves: &[usize]| {
            let parts = halves.iter().map(|half| &picture.halves[*half]);
            let terminations = parts.flat_map(|half| [Some(half.termination), half.rtp]).flatten().collect();
            Ruling { verdict, reason, halves: halves.into(), terminations }
        };
        let release = |reason| vec![ruling(Verdict::Release, reason, call)];
        if halves()
            .any(|half| self.is_cleared(half.termination) || half.rtp.is_some_and(|rtp| self.is_cleared(rtp)))
        {
            return release(Reason::Requested);
        }
        if !halves().any(|half| is_established(&half.entry)) {
            return release(Reason::SettingUp);
        }
        let fault = |half: &Half| match is_established(&half.entry) {
            true => self.has_hung_up(half).then_some(Reason::HungUp),
            false if half.entry.direction == Direction::Incoming && self.has_hung_up(half) => {
                Some(Reason::HungUp)
            }
            false => (!self.can_catch_up(half, call)).then_some(Reason::SettingUp),
        };
        let (alive, dead): (Vec<usize>, Vec<usize>) =
            call.iter().partition(|half| fault(&picture.halves[**half]).is_none());
        let others = || alive.iter().map(|half| picture.halves[*half].other);
        let loss =
            halves().find_map(fault).or(others().any(|it| it == Other::Gone).then_some(Reason::PeerGone));
        // Two of three parties can go on talking.
        if let Some(reason) = loss.filter(|_| alive.len() < 2) {
            return release(reason);
        }
        let is_unattached =
            |half: &Half| picture.terminations[half.termination].audit.kind == TerminationKind::Other;
        let doubt = (others().any(|it| it == Other::Unknown).then_some(Reason::PeerUnknown))
            .or(halves().any(is_unattached).then_some(Reason::NotAttached));
        match doubt {
            Some(reason) if self.is_patient => vec![ruling(Verdict::Wait, reason, call)],
            Some(reason) => release(reason),
            None => {
                let dropped =
                    loss.filter(|_| !dead.is_empty()).map(|reason| ruling(Verdict::Release, reason, &dead));
                [ruling(Verdict::Adopt, Reason::InProgress, &alive)].into_iter().chain(dropped).collect()
            }
        }
    }
}
