//! RTP terminations: what calls want of them, their commands, and what follows from the outcomes.

use std::borrow::Cow;

use mgc_codec::message::{
    Command, ContextId, Descriptor, ErrorCode, RequestId, RequestedEvent, TerminationId, Verb,
};
use mgc_codec::sdp::Sdp;
use mgc_codec::text::{Draft, StreamParts};

use super::media::{Remote, Wish, agree};
use super::table::{ContextKey, Contexts, News, Rtp, RtpChange, RtpKey, RtpState};
use super::work::Setting;
use crate::dialect::{Class, Form, Forms};
use crate::model::{CallKey, Error, FoundRtp, GatewayKey, Media, Refusal};
use crate::terminations::{Outcome, Terminations};

/// Passing errors in a row after which a change fails.
const MAX_WAITS: u8 = 6;
const FORMS: Forms = Forms::of(&[Form::DataBlock, Form::TelephoneEvent, Form::ReserveValue]);

/// What calls ask.
impl Contexts {
    /// Gives a call an RTP termination that the gateway has already, or with `None` one that it is to make.
    pub(crate) fn add_rtp(&mut self, context: ContextKey, call: CallKey, found: Option<FoundRtp>) -> RtpKey {
        let (id, local) = found
            .map(|found| (Some(found.id), found.local.and_then(Sdp::into_one_stream)))
            .unwrap_or_default();
        let key = self.rtps.insert(Rtp { call, context, id, local, state: RtpState::Settled });
        self.all[context].rtps.push(key);
        key
    }

    pub(crate) fn has_rtp(&self, key: RtpKey) -> bool {
        self.rtps.contains_key(key)
    }

    /// Its Local descriptor, once the gateway has all that is wanted.
    pub(crate) fn local(&self, key: RtpKey) -> Option<&Sdp> {
        self.rtps.get(key).filter(|rtp| matches!(rtp.state, RtpState::Settled))?.local.as_ref()
    }

    /// Whether the other end can be set to this.
    pub(crate) fn check_remote(
        &self,
        gateway: GatewayKey,
        rtp: Option<RtpKey>,
        remote: &Remote,
    ) -> Result<(), Error> {
        let offer = rtp.and_then(|rtp| self.local(rtp)).filter(|_| !remote.is_offer);
        let is_possible = offer.map_or_else(
            || self.sites[gateway].codecs.can_answer(&remote.sdp),
            |offer| agree(offer, &remote.sdp),
        );
        if is_possible { Ok(()) } else { Err(Error::NoCommonCodec) }
    }

    pub(crate) fn has_offer_after(&self, gateway: GatewayKey, earlier: &[Sdp]) -> bool {
        self.sites[gateway].codecs.has_offer_after(earlier)
    }

    /// Asks for an offer, of none of the codecs in the `earlier` ones. One that the termination has or is about to get
    /// will do as the first.
    pub(crate) fn want_offer(&mut self, key: RtpKey, earlier: Vec<Sdp>, ports: &mut Terminations) {
        let rtp = &self.rtps[key];
        match (&rtp.state, earlier.is_empty()) {
            (RtpState::Settled, true) if rtp.local.is_some() => self.news.push_back(News::RtpReady(rtp.call)),
            (RtpState::Changing(_), true) => {}
            _ => self.change_rtp(key, Wish::Offer(earlier), ports),
        }
    }

    pub(crate) fn want_remote(&mut self, key: RtpKey, mut remote: Remote, ports: &mut Terminations) {
        if let RtpState::Changing(change) = &self.rtps[key].state {
            remote.is_offer |=
                matches!(change.wish, Wish::Remote(Remote { is_offer: true, .. })) && !change.is_sent;
        }
        self.change_rtp(key, Wish::Remote(remote), ports);
    }

    pub(crate) fn wish_for(&self, gateway: GatewayKey, media: &Media) -> Result<Wish, Error> {
        self.sites[gateway].codecs.wish_for(media)
    }

    /// Asks for events, unless it is changing. [`News::RtpReady`] follows either way.
    pub(crate) fn want_events(&mut self, key: RtpKey, events: Vec<RequestedEvent>, ports: &mut Terminations) {
        if self.rtps.get(key).is_some_and(|rtp| rtp.id.is_some() && matches!(rtp.state, RtpState::Settled)) {
            self.change_rtp(key, Wish::Events(events), ports);
        }
    }

    pub(crate) fn change_rtp(&mut self, key: RtpKey, wish: Wish, ports: &mut Terminations) {
        let rtp = &mut self.rtps[key];
        rtp.state = RtpState::Changing(
            RtpChange { wish, is_sent: false, avoided: Forms::NONE, narrowed: None, trials: Forms::NONE }
                .into(),
        );
        let context = rtp.context;
        self.wait_for_rtp(context, None, ports);
        self.wake(context, ports);
    }

    /// Has it subtracted when its context is next tidied. True if [`News::RtpStatistics`] will follow.
    pub(crate) fn give_up_rtp(&mut self, key: RtpKey) -> bool {
        self.rtps.get_mut(key).map(|rtp| rtp.state = RtpState::Unwanted).is_some()
    }

    /// The calls whose RTP terminations match, in one context or in all of a gateway's.
    pub(crate) fn calls_with_rtp(
        &self,
        gateway: GatewayKey,
        within: Option<ContextKey>,
        pattern: &TerminationId,
    ) -> Vec<CallKey> {
        let all = self.sites[gateway].by_id.values().copied().filter(|_| within.is_none());
        let rtps = all.chain(within).flat_map(|context| &self.all[context].rtps).map(|rtp| &self.rtps[*rtp]);
        let is_hit = |rtp: &&Rtp| {
            !matches!(rtp.state, RtpState::Unwanted) && rtp.id.as_ref().is_some_and(|id| pattern.matches(id))
        };
        rtps.filter(is_hit).map(|rtp| rtp.call).collect()
    }
}

/// Commands.
impl Contexts {
    fn change_of(&mut self, key: RtpKey) -> Option<&mut RtpChange> {
        if let RtpState::Changing(change) = &mut self.rtps.get_mut(key)?.state { Some(change) } else { None }
    }

    /// Whether more is wanted of it than speech, so that a gateway may ignore its command.
    pub(super) fn has_unusual_wish(&self, key: RtpKey) -> bool {
        let RtpState::Changing(change) = &self.rtps[key].state else { return false };
        match &change.wish {
            Wish::Offer(_) => false,
            Wish::Remote(remote) => remote.sdp.stream().is_some_and(|stream| !stream.is_audio()),
            Wish::Media(_) | Wish::Events(_) => true,
        }
    }

    pub(super) fn avoid_on_rtp(&mut self, key: RtpKey, forms: Forms) {
        self.change_of(key).into_iter().for_each(|change| change.avoided |= forms);
    }

    /// The forms of its command that the gateway has never accepted.
    pub(super) fn doubtful_on_rtp(&self, key: RtpKey, forms: Forms, setting: &Setting<'_>) -> Forms {
        match &self.rtps[key].state {
            RtpState::Changing(change) if change.trials.is_empty() => {
                forms - setting.dialect.taken(Class::Rtp)
            }
            _ => Forms::NONE,
        }
    }

    /// Writes its Add or Modify, if one is due, and gives the forms of that.
    pub(super) fn write_rtp(
        &mut self,
        key: RtpKey,
        context: ContextId,
        setting: &mut Setting<'_>,
        draft: &mut Draft,
    ) -> Option<Forms> {
        let Rtp { call, context: own, id, local, state: RtpState::Changing(change) } = &mut self.rtps[key]
        else {
            return None;
        };
        if let (Wish::Events(events), Some(id)) = (&change.wish, &id) {
            draft.command(context, Verb::Modify, id, |command| command.events(RequestId(1), events));
            change.is_sent = true;
            return Some(Forms::NONE);
        }
        let (own, lacking) = (&self.all[*own], setting.dialect.lacking(Class::Rtp) | change.avoided);
        // A trial has a block where it can, by which the next controller clears it after a crash.
        let kept = Forms::from(Form::DataBlock) & (setting.dialect.taken(Class::Rtp) - lacking);
        let lacking = change.trials.iter().next().map_or(lacking, |form| FORMS - form - kept);
        // Its block only leads to that of its line or circuit.
        let is_of_use = own
            .ports
            .iter()
            .any(|port| !setting.dialect.lacks_for_good(setting.ports.class(*port), Form::DataBlock));
        let has_block = !lacking.has(Form::DataBlock) && (is_of_use || own.ports.is_empty());
        let block = has_block.then(|| setting.blocks.of_rtp(*call, setting.ports)).flatten();
        let described = self.sites[own.gateway].codecs.describe(&change.wish, local.as_ref(), lacking)?;
        let stream = StreamParts {
            reserves_values: described.forms.has(Form::ReserveValue),
            block: block.as_deref(),
            local: described.local.as_deref(),
            remote: described.remote.as_deref(),
            ..described.mode.into()
        };
        let (verb, name) = id
            .as_ref()
            .map_or((Verb::Add, &setting.gateway.config.profile.rtp_name), |id| (Verb::Modify, id));
        draft.command(context, verb, name, |command| command.media(&[], Some(stream)));
        let forms = if block.is_some() { described.forms | Form::DataBlock } else { described.forms };
        let is_answered =
            local.is_some() && matches!(change.wish, Wish::Remote(Remote { is_offer: false, .. }));
        change.narrowed = match (described.local, local.as_ref().and_then(Sdp::stream)) {
            (Some(sent), _) if is_answered => Some(Cow::into_owned(sent)),
            // Other codecs have been asked for, at the address that it has.
            (Some(sent), Some(own)) if change.wish.is_offer() => sent
                .stream()
                .filter(|sent| sent.is_audio() == own.is_audio())
                .map(|sent| Sdp::narrowed(own, &sent.formats().collect::<Vec<_>>())),
            _ => None,
        };
        change.is_sent = true;
        Some(forms)
    }

    /// The outcome of its Add or Modify, with the context and the result that the reply gives.
    pub(super) fn conclude_rtp(
        &mut self,
        key: RtpKey,
        forms: Forms,
        outcome: Outcome,
        result: (ContextId, Option<&mut Command>),
        setting: &mut Setting<'_>,
    ) {
        let is_for_events = self.change_of(key).is_some_and(|it| matches!(it.wish, Wish::Events(_)));
        let (context, id) = (self.rtps[key].context, self.rtps[key].id.clone());
        let (is_new, gateway) = (id.is_none(), || setting.gateway.name.clone());
        self.all[context].has_strays |=
            is_new && matches!(outcome, Outcome::Ignored(_) | Outcome::Unanswered);
        let error = match outcome {
            Outcome::Done if self.conclude_events(key, || Ok(())) => return,
            Outcome::Done => match self.take_rtp_result(key, result, setting) {
                Ok(()) => return self.rtp_accepted(key, forms, setting),
                Err(error) => error,
            },
            Outcome::NotRun | Outcome::Ignored(None) => return,
            Outcome::Refused(error) => match Refusal::of(error.code) {
                Refusal::Passing if self.all[context].retries < MAX_WAITS => {
                    return self.back_off(context, true, setting.ports.now());
                }
                Refusal::NotThere if !is_new && !is_for_events => {
                    self.all[context].has_strays = true;
                    return self.rtp_lost(key);
                }
                _ => Error::Refused { gateway: gateway(), termination: id, error },
            },
            Outcome::Ignored(Some(_)) | Outcome::Unanswered => Error::NoReply { gateway: gateway() },
        };
        if self.conclude_events(key, || Err(error.clone())) {
            return;
        }
        let Some(&mut RtpChange { is_sent, trials, .. }) = self.change_of(key) else { return };
        if !trials.is_empty() {
            return self.conclude_rtp_trial(key, trials, Err(error.code()), setting);
        }
        let is_doubtful = forms != Forms::NONE || self.has_unusual_wish(key);
        let rtp = &mut self.rtps[key];
        if !is_sent {
            return;
        }
        // A Modify that may not have arrived is sent again, since the other end is sending there already.
        if is_new
            || !matches!(error, Error::NoReply { .. })
            || setting.ports.is_reachable(setting.gateway.key) && is_doubtful
        {
            rtp.state = RtpState::Settled;
        }
        self.news.push_back(News::RtpFailed(rtp.call, error));
        if rtp.id.is_none() {
            self.remove_rtp(key, Vec::new());
        }
    }

    /// False unless its command has asked for events.
    fn conclude_events(&mut self, key: RtpKey, result: impl FnOnce() -> Result<(), Error>) -> bool {
        let Some(RtpChange { wish: Wish::Events(events), is_sent: true, .. }) = self.change_of(key) else {
            return false;
        };
        let (events, rtp) = (std::mem::take(events), &mut self.rtps[key]);
        rtp.state = RtpState::Settled;
        self.news.extend([News::RtpWatched(rtp.call, events, result()), News::RtpReady(rtp.call)]);
        true
    }

    fn take_rtp_result(
        &mut self,
        key: RtpKey,
        (id, result): (ContextId, Option<&mut Command>),
        setting: &mut Setting<'_>,
    ) -> Result<(), Error> {
        let (context, gateway) = (self.rtps[key].context, &setting.gateway.name);
        let incomplete = |missing| Error::IncompleteReply { gateway: gateway.clone(), missing };
        if self.rtps[key].id.is_none() {
            let name = result.as_deref().and_then(Command::termination).filter(|name| !name.is_wildcard());
            self.rtps[key].id = name.filter(|_| self.learn_id(context, id, setting.ports)).cloned();
            if self.rtps[key].id.is_none() {
                self.all[context].has_strays = true;
                return Err(incomplete("the id of the new termination or of its context"));
            }
        }
        let media = result.into_iter().flat_map(|result| &mut result.descriptors);
        let streams = media
            .filter_map(|it| if let Descriptor::Media(media) = it { Some(&mut media.streams) } else { None })
            .flatten();
        let mut locals = streams.filter_map(|stream| stream.local.take()).peekable();
        let has_local = locals.peek().is_some();
        // Of several streams, the audio counts.
        let audio =
            |first: Sdp, next: Sdp| if first.stream().is_some_and(|it| it.is_audio()) { first } else { next };
        let local = locals.filter_map(Sdp::into_one_stream).reduce(audio);
        let rtp = &mut self.rtps[key];
        let RtpState::Changing(change) = &mut rtp.state else { return Ok(()) };
        let is_answer =
            matches!(&change.wish, Wish::Remote(remote) if remote.is_offer || rtp.local.is_none());
        let is_refusal = has_local && local.is_none() && (is_answer || change.wish.is_offer());
        if let Some(local) = local.or(change.narrowed.take()) {
            rtp.local = Some(local);
        }
        match (&change.wish, &rtp.local) {
            _ if !change.is_sent => Ok(()),
            // With ReservedValue on, that is how a gateway says that it has none of the codecs (H.248.1 7.1.8).
            _ if is_refusal => Err(Error::NoCommonCodec),
            (Wish::Remote(remote), Some(local)) if is_answer && !agree(local, &remote.sdp) => {
                Err(Error::NoCommonCodec)
            }
            (_, None) => Err(incomplete("a Local descriptor")),
            _ => Ok(()),
        }
    }

    fn rtp_accepted(&mut self, key: RtpKey, forms: Forms, setting: &mut Setting<'_>) {
        setting.dialect.accepted(Class::Rtp, forms, 0);
        let Some(&mut RtpChange { is_sent: true, avoided, trials, .. }) = self.change_of(key) else { return };
        if !trials.is_empty() {
            return self.conclude_rtp_trial(key, trials, Ok(()), setting);
        }
        self.rtps[key].state = RtpState::Settled;
        self.news.push_back(News::RtpReady(self.rtps[key].call));
        if !(avoided & FORMS).is_empty() {
            let trials = setting.dialect.suspect(Class::Rtp, avoided & FORMS, FORMS, setting.ports.now());
            self.start_rtp_trial(trials, setting);
        }
    }

    fn start_rtp_trial(&mut self, trials: Forms, setting: &mut Setting<'_>) {
        if !trials.is_empty() {
            let context = self.create(setting.gateway.key);
            let key = self.add_rtp(context, CallKey::default(), None);
            self.change_rtp(key, Wish::Offer(Vec::new()), setting.ports);
            self.change_of(key).into_iter().for_each(|change| change.trials = trials);
        }
    }

    fn conclude_rtp_trial(
        &mut self,
        key: RtpKey,
        trials: Forms,
        result: Result<(), Option<ErrorCode>>,
        setting: &mut Setting<'_>,
    ) {
        let Some(form) = trials.iter().next() else { return };
        self.rtps[key].state = RtpState::Unwanted;
        setting.dialect.tried(Class::Rtp, form, result, setting.ports.now());
        self.start_rtp_trial(trials - form, setting);
    }

    /// The outcome of its Subtract.
    pub(super) fn conclude_removal(
        &mut self,
        key: RtpKey,
        outcome: Outcome,
        statistics: Vec<mgc_codec::message::Statistic>,
        ports: &Terminations,
    ) {
        let Rtp { call, context, .. } = self.rtps[key];
        let code = if let Outcome::Refused(error) = &outcome { Some(error.code) } else { None };
        match (outcome, code.map(Refusal::of)) {
            (Outcome::Done, _) => self.remove_rtp(key, statistics),
            (_, Some(Refusal::NotThere)) if code != Some(ErrorCode::ALREADY_IN_CONTEXT) => {
                // The context is not as it was thought to be.
                self.all[context].has_strays = true;
                self.remove_rtp(key, Vec::new());
            }
            (_, Some(kind)) => {
                let is_passing = kind == Refusal::Passing;
                self.news.extend(
                    (!is_passing || self.all[context].retries >= MAX_WAITS)
                        .then_some(News::NoStatistics(call)),
                );
                self.back_off(context, is_passing, ports.now());
            }
            (Outcome::Unanswered | Outcome::Ignored(Some(_)), _) => {
                self.news.push_back(News::NoStatistics(call))
            }
            _ => {}
        }
    }
}
