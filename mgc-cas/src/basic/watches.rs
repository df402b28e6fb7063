//! The Events descriptors of a group, built once.

use mgc_core::digit_map::DigitMap;
use mgc_core::machine::{Keypad, Watch};
use mgc_core::message::{ObservedEvent, RequestedEvent};
use mgc_core::package::{dd, mfd};
use mgc_core::{ConfigError, Profile};

use crate::mf::Letters;
use crate::package::bcas::{self, LineState};
use crate::package::{bcasaddr, oses, osext, rbs};
use crate::{Digits, Services, Signalling, Stage};

/// A number that ends with `#`, or when the far end falls silent.
const ANY_NUMBER: &str = "(xx.|xx.F)";
const ANY_PULSES: &str = "(xx.)";

/// The symbol of the key that an event reports, as a digit map has it.
pub(super) fn key(event: &ObservedEvent) -> Option<char> {
    Keypad::read(event).map(Keypad::symbol)
}

/// How a number in DTMF or pulses is collected by a dial plan.
pub(super) struct Planned {
    pub(super) plan: DigitMap,
    /// The first of [`Watches::fields`] may complete before the number is, and has the keys embedded.
    pub(super) reports_early: bool,
    /// For the rest of a number that was reported short.
    pub(super) rest: Watch,
    /// That watch has a map, whose timers end the number. Otherwise it has the keys.
    pub(super) rest_has_map: bool,
}

pub(super) struct Watches {
    pub(super) planned: Option<Planned>,
    /// `sz`, with the collection of digits embedded so that none is missed.
    seize: RequestedEvent,
    first_map: DigitMap,
    pub(super) seizure: Watch,
    pub(super) seizure_or_idle: Watch,
    /// For a far end that is still off-hook. Its next seizure is detected from the moment that it is idle.
    pub(super) release: Watch,
    /// For each stage of the incoming flow, the collection of the fields that follow each other from there.
    fields: Vec<Watch>,
    /// The same with nothing embedded, so that all of them are one report.
    joined_fields: Vec<Watch>,
    /// During a call, for each state of the far end that would be news.
    in_call: [Watch; 3],
}

/// `casf` with the codes of addressing too.
pub(super) fn failure() -> RequestedEvent {
    bcasaddr::event::CasFailure::new().build()
}

pub(super) fn run_of_fields(stages: &[Stage]) -> usize {
    stages.iter().take_while(|stage| stage.is_field()).count()
}

impl Watches {
    pub(super) fn new(
        signalling: &Signalling,
        dial_plan: Option<&DigitMap>,
        profile: &Profile,
        tones: bool,
    ) -> Result<Self, ConfigError> {
        let by_address = |coding| (bcasaddr::event::Address::new().codings(vec![coding]).build(), failure());
        let by_tones = |event: RequestedEvent| (event, bcas::event::CasFailure::new().build());
        let (completion, failure) = match signalling.digits {
            Digits::Mf if tones => by_tones(mfd::event::Completion::new().build()),
            Digits::Dtmf if tones => by_tones(dd::event::Completion::new().build()),
            Digits::Mf => by_address(bcasaddr::ReceiveCoding::Mf),
            Digits::Dtmf => by_address(bcasaddr::ReceiveCoding::Dtmf),
            Digits::Pulse => by_address(bcasaddr::ReceiveCoding::Pulse),
        };
        let map_of = |fields: usize| match (signalling.digits, dial_plan) {
            (Digits::Mf, _) => {
                let pattern = Letters(profile.mf_letters).pattern().repeat(fields.max(1));
                // In overlap sending, a field follows the one before only when the caller has dialled it.
                let timers = match (signalling.incoming.len(), fields) {
                    (1, _) => "",
                    (_, 0 | 1) => "T:30,",
                    _ => "T:30,L:30,",
                };
                format!("{timers}({pattern})").parse()
            }
            (_, Some(dial_plan)) => Ok(dial_plan.coarsened(profile.digit_map_size)),
            (Digits::Dtmf, None) => ANY_NUMBER.parse(),
            (Digits::Pulse, None) => ANY_PULSES.parse(),
        };
        let (completion, idle) = (completion.digit_map(Watch::MAP), bcas::event::Idle::new().build());
        let collect = |completion: &RequestedEvent| vec![completion.clone(), idle.clone(), failure.clone()];

        // A second field follows the first too soon for a new request, so its collection is embedded. That
        // goes only one level deep; more fields than that are collected as one.
        let twice = completion.clone().then_detect(Watch::embedded(collect(&completion)));
        let fields =
            (0..signalling.incoming.len()).map(|at| match run_of_fields(&signalling.incoming[at..]) {
                2 => Ok(Watch::with_map(collect(&twice), &map_of(1)?)),
                run => Ok::<_, ConfigError>(Watch::with_map(collect(&completion), &map_of(run)?)),
            });
        let mut fields = fields.collect::<Result<Vec<_>, _>>()?;
        let joined = |at| {
            Ok(Watch::with_map(collect(&completion), &map_of(run_of_fields(&signalling.incoming[at..]))?))
        };
        let joined_fields = (0..signalling.incoming.len()).map(joined).collect::<Result<_, ConfigError>>()?;
        let mut planned = None;
        if let Some(plan) = dial_plan.filter(|_| signalling.digits != Digits::Mf) {
            let has_keys = signalling.digits == Digits::Dtmf && tones;
            let keys: Vec<_> = Keypad::events(false).chain([idle.clone(), failure.clone()]).collect();
            let early_map =
                has_keys.then(|| plan.coarsened_to_report_early(profile.digit_map_size)).flatten();
            if let Some((map, first)) = early_map.as_ref().zip(fields.first_mut()) {
                *first = Watch::with_map(
                    collect(&completion.clone().then_detect(Watch::embedded(keys.clone()))),
                    map,
                );
            }
            let rest = if has_keys {
                Watch::new(keys)
            } else {
                let any = if signalling.digits == Digits::Pulse { ANY_PULSES } else { "([0-9EF][0-9EF].)" };
                let any = any.parse::<DigitMap>()?.with_start_timer(plan.value().long_timer.unwrap_or(16));
                Watch::with_map(collect(&completion), &any)
            };
            let reports_early = early_map.is_some();
            planned = Some(Planned { plan: plan.clone(), reports_early, rest, rest_has_map: !has_keys });
        }
        let seize = bcas::event::Seize::new().build().then_detect(Watch::embedded(collect(&completion)));
        let first_map = map_of(run_of_fields(&signalling.incoming))?;
        let guarded_idle = bcas::event::Idle::new().guard(true).build();
        let next_call = Watch::embedded(vec![bcas::event::Seize::new().build()]);
        Ok(Self {
            seizure: Watch::with_map(vec![seize.clone()], &first_map),
            seizure_or_idle: Watch::with_map(vec![seize.clone(), idle.clone()], &first_map),
            release: Watch::new(vec![
                guarded_idle.then_detect(next_call),
                bcas::event::CasFailure::new().build(),
            ]),
            fields,
            joined_fields,
            planned,
            in_call: in_call(signalling),
            seize,
            first_map,
        })
    }

    /// While seizing: `wink`, and the far end's own seizure, which is glare (H.248.25 6.5.1). `idle` is not
    /// asked for, since the far end is on-hook until it answers.
    pub(super) fn seizing(&self, wink: RequestedEvent) -> Watch {
        Watch::with_map(vec![wink, self.seize.clone(), failure()], &self.first_map)
    }

    pub(super) fn in_call(&self, news: LineState) -> &Watch {
        &self.in_call[match news {
            LineState::Idle => 0,
            LineState::Seize => 1,
            LineState::Answer | LineState::SeizeAck => 2,
        }]
    }

    pub(super) fn fields(&self, stage: usize, embeds: bool) -> &Watch {
        if embeds { &self.fields[stage] } else { &self.joined_fields[stage] }
    }
}

fn in_call(&Signalling { services, flashes, .. }: &Signalling) -> [Watch; 3] {
    let signals = [
        (Services::Emergency, oses::event::RingBack::new().build()),
        (Services::Operator, osext::event::Recall::new().build()),
        (Services::Operator, osext::event::CoinCollect::new().build()),
        (Services::Operator, osext::event::CoinReturn::new().build()),
        (Services::Operator, osext::event::OperatorAttached::new().build()),
        (Services::Operator, osext::event::OperatorReleased::new().build()),
    ];
    let news = [
        bcas::event::Idle::new().build(),
        bcas::event::Seize::new().build(),
        bcas::event::Answer::new().build(),
    ];
    news.map(|news| {
        let signals = signals
            .iter()
            .filter(|(needs, _)| *needs <= services)
            .map(|(_, event)| event.clone())
            .chain(flashes.then(|| rbs::event::OnHookPulse::new(0).build()))
            .map(RequestedEvent::keep_active);
        // A held caller who hangs up must not cut a coin signal short.
        let news = if services == Services::None { news } else { news.keep_active() };
        Watch::for_call([news, bcas::event::CasFailure::new().build()].into_iter().chain(signals).collect())
    })
}
