//! Offer and answer with a gateway (H.248.1 7.1.8, RFC 3264): the Local and Remote descriptors of an RTP termination.
//!
//! A gateway keeps one codec of a Local descriptor, unless ReservedValue is on. So an offer has that on, and keeps its
//! alternatives until the other side has chosen. A gateway that lacks it makes one offer after another.

use std::borrow::Cow;

use mgc_codec::message::{Mode, RequestedEvent};
use mgc_codec::sdp::Sdp;
use mgc_codec::sdp::stream::{Format, Stream, TELEPHONE_EVENT, payload_type};
use smallvec::SmallVec;

use crate::dialect::{Form, Forms};
use crate::model::{Error, Media, Profile};

type Formats<'a> = SmallVec<[Format<'a>; 6]>;

/// The other end of a call's RTP.
#[derive(Debug)]
pub(crate) struct Remote {
    /// One stream, with no direction.
    pub(crate) sdp: Sdp,
    /// Which way our end sends.
    pub(crate) mode: Mode,
    /// The gateway chooses its formats anew, among these.
    pub(crate) is_offer: bool,
}

/// What is wanted of an RTP termination.
#[derive(Debug)]
pub(crate) enum Wish {
    /// An offer, of none of the codecs in these earlier ones.
    Offer(Vec<Sdp>),
    /// An offer of this, in place of the gateway's own.
    Media(Sdp),
    Remote(Remote),
    /// It is to detect these, and stay as it is.
    Events(Vec<RequestedEvent>),
}

impl Wish {
    pub(super) fn is_offer(&self) -> bool {
        matches!(self, Self::Offer(_) | Self::Media(_))
    }
}

/// A gateway's own offer and codecs.
#[derive(Debug)]
pub(super) struct Codecs {
    offer: Sdp,
    /// The forms that `offer` has.
    forms: Forms,
    /// In order of preference. With none, any codec may be used.
    allowed: Vec<String>,
}

/// The descriptors of one command.
pub(super) struct Descriptions<'a> {
    pub(super) mode: Mode,
    pub(super) local: Option<Cow<'a, Sdp>>,
    pub(super) remote: Option<Cow<'a, Sdp>>,
    /// `ReserveValue` and `TelephoneEvent`, if it has them.
    pub(super) forms: Forms,
}

fn is_event(format: &Format<'_>) -> bool {
    format.is(TELEPHONE_EVENT)
}

fn forms_of(formats: &[Format<'_>], reserves: bool) -> Forms {
    let forms = [
        (formats.iter().any(is_event), Form::TelephoneEvent),
        (reserves && formats.len() > 1, Form::ReserveValue),
    ];
    forms.into_iter().filter_map(|(has, form)| has.then_some(form)).collect()
}

/// Whether speech can pass between two descriptions.
pub(super) fn agree(one: &Sdp, other: &Sdp) -> bool {
    one.stream().zip(other.stream()).is_some_and(|(one, other)| one.agrees_with(other))
}

impl Codecs {
    pub(super) fn new(profile: &Profile) -> Self {
        let mut offer = profile.local_sdp.clone();
        if !profile.codecs.is_empty() {
            let types: Vec<&str> = profile.codecs.iter().filter_map(|name| payload_type(name)).collect();
            let connection = offer.values('c').next().unwrap_or("IN IP4 $");
            let is_named = profile.codecs.iter().any(|name| name.eq_ignore_ascii_case(TELEPHONE_EVENT));
            let has_events =
                is_named || offer.stream().is_some_and(|stream| stream.formats().any(|it| is_event(&it)));
            let events = if has_events { " 101\na=rtpmap:101 telephone-event/8000" } else { "" };
            let ptime = offer
                .values('a')
                .find(|it| it.starts_with("ptime:"))
                .map_or(String::new(), |it| format!("\na={it}"));
            let text = format!("v=0\nc={connection}\nm=audio $ RTP/AVP {}{events}{ptime}", types.join(" "));
            offer = Sdp::from_wire(text.as_bytes());
        }
        let formats: Formats<'_> = offer.stream().into_iter().flat_map(Stream::formats).collect();
        let forms = forms_of(&formats, true);
        drop(formats);
        Self { offer, forms, allowed: profile.codecs.clone() }
    }

    /// What asks the gateway for these media.
    pub(super) fn wish_for(&self, media: &Media) -> Result<Wish, Error> {
        let own = self.offer.stream().into_iter().flat_map(Stream::formats);
        let prefers_mu_law = own.filter(|it| it.is("PCMU") || it.is("PCMA")).take(1).any(|it| it.is("PCMU"));
        let stream = match media {
            Media::Voice => return Ok(Wish::Offer(Vec::new())),
            Media::T38 => "image $ udptl t38".to_owned(),
            Media::VoiceBandData => {
                format!(
                    "audio $ RTP/AVP {}\na=silenceSupp:off - - - -",
                    if prefers_mu_law { "0 8" } else { "8 0" }
                )
            }
            Media::Codecs(names) => {
                let types: Option<Vec<_>> = names.iter().map(|name| payload_type(name)).collect();
                format!(
                    "audio $ RTP/AVP {}",
                    types.filter(|it| !it.is_empty()).ok_or(Error::NoCommonCodec)?.join(" ")
                )
            }
        };
        let connection = self.offer.values('c').next().unwrap_or("IN IP4 $");
        Ok(Wish::Media(Sdp::from_wire(format!("v=0\nc={connection}\nm={stream}").as_bytes())))
    }

    /// The formats of the gateway's offer that are left after these earlier ones.
    fn left_after<'a>(&'a self, earlier: &[Sdp]) -> Option<(Stream<'a>, Formats<'a>)> {
        let is_tried =
            |format: Format<'_>| earlier.iter().filter_map(Sdp::stream).any(|tried| tried.has(format));
        let stream = self.offer.stream()?;
        let formats: Formats<'_> =
            stream.formats().filter(|format| !format.is_codec() || !is_tried(*format)).collect();
        formats.iter().any(|format| format.is_codec()).then_some((stream, formats))
    }

    /// Whether there is anything to offer after these.
    pub(super) fn has_offer_after(&self, earlier: &[Sdp]) -> bool {
        self.left_after(earlier).is_some()
    }

    /// The formats of an offer that the gateway may use, in its order of preference.
    fn choose<'a>(&self, offer: Stream<'a>) -> Formats<'a> {
        let mut formats: Formats<'_> = offer.formats().collect();
        if !self.allowed.is_empty() && offer.is_audio() {
            let rank = |format: &Format<'_>| {
                self.allowed.iter().position(|name| format.is(name) && format.is_codec())
            };
            formats.retain(|format| rank(format).is_some() || !format.is_codec());
            formats.sort_by_key(|format| rank(format).unwrap_or(usize::MAX));
        }
        formats
    }

    /// Whether the gateway may use any codec of an offer.
    pub(super) fn can_answer(&self, offer: &Sdp) -> bool {
        self.allowed.is_empty()
            || offer.stream().is_some_and(|it| self.choose(it).iter().any(|format| format.is_codec()))
    }

    /// The descriptors for a wish, if it has any. `local` is what the termination has now.
    pub(super) fn describe<'a>(
        &'a self,
        wish: &'a Wish,
        local: Option<&Sdp>,
        lacking: Forms,
    ) -> Option<Descriptions<'a>> {
        let is_usable = |format: &mut Format<'_>| !lacking.has(Form::TelephoneEvent) || !is_event(format);
        let reserves = !lacking.has(Form::ReserveValue);
        let remote = match wish {
            Wish::Remote(remote) => remote,
            Wish::Events(_) => return None,
            Wish::Media(sdp) => {
                let formats: Formats<'_> = sdp.stream().into_iter().flat_map(Stream::formats).collect();
                let (local, forms) = (Some(Cow::Borrowed(sdp)), forms_of(&formats, reserves));
                return Some(Descriptions { mode: Mode::ReceiveOnly, local, remote: None, forms });
            }
            Wish::Offer(earlier) => {
                let is_whole = earlier.is_empty() && !(self.forms & lacking).has(Form::TelephoneEvent);
                let (local, forms) = match (!is_whole).then(|| self.left_after(earlier)).flatten() {
                    None => (Cow::Borrowed(&self.offer), self.forms - lacking),
                    Some((stream, mut formats)) => {
                        formats.retain(is_usable);
                        (Cow::Owned(Sdp::narrowed(stream, &formats)), forms_of(&formats, reserves))
                    }
                };
                return Some(Descriptions {
                    mode: Mode::ReceiveOnly,
                    local: Some(local),
                    remote: None,
                    forms,
                });
            }
        };
        let mut described = Descriptions {
            mode: remote.mode,
            local: None,
            remote: Some(Cow::Borrowed(&remote.sdp)),
            forms: Forms::NONE,
        };
        let (Some(far), own) = (remote.sdp.stream(), local.and_then(Sdp::stream)) else {
            return Some(described);
        };
        let mut formats = self.choose(far);
        formats.retain(is_usable);
        if formats.len() < far.formats().count() {
            described.remote = Some(Cow::Owned(Sdp::narrowed(far, &formats)));
        }
        match own.filter(|_| !remote.is_offer) {
            Some(own) if own.has_formats_of(far) => described.forms = forms_of(&formats, reserves),
            // What the answer has left out need not be kept any longer.
            Some(own) => {
                let kept: Formats<'_> = own.formats().filter(|format| far.has(*format)).collect();
                described.forms = forms_of(&kept, reserves) | forms_of(&formats, false);
                if reserves
                    && kept.len() < own.formats().count()
                    && kept.iter().any(|format| format.is_codec())
                {
                    described.local = Some(Cow::Owned(Sdp::narrowed(own, &kept)));
                }
            }
            // An answer needs more than one format only for DTMF events. With ReservedValue, a gateway that has none of
            // them does not refuse, but gives up what it has.
            None => {
                let is_safe = own.is_none_or(|own| own.agrees_with(far));
                described.forms = forms_of(&formats, reserves && is_safe && formats.iter().any(is_event));
                described.local = Some(Cow::Owned(Sdp::local_request(far, &formats)));
            }
        }
        Some(described)
    }
}
