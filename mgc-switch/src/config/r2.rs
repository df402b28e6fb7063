//! The keys of an R2 trunk group.

use std::time::Duration;

use mgc::Charging;
use mgc::digit_map::DigitMap;
use mgc::message::{ItemName, Name};
use mgc::r2::{
    Category, CollectCalls, Element, LineSignals, Meaning, Pace, R2, Register, Sequence, Tone, Variant,
};
use serde::Deserialize;

use super::node::{Checked, Node, keys};
use super::values::{Entries, Milliseconds, Parsed, Setting, Time, Within, Word, apply, words};

/// Both steps of a double answer, unless the file says otherwise.
pub(super) const DOUBLE_ANSWER: Duration = Duration::from_millis(400);

/// 0 is no tone.
type Tones<T> = Entries<Word<T>, Within<0, 15>>;

#[derive(Default, Deserialize)]
#[serde(default)]
struct R2Keys {
    register: Word<Register>,
    variant: Word<Country>,
    tones: Tones<Meaning>,
    further_tones: Tones<Meaning>,
    categories: Tones<Category>,
    clear_back_guard_ms: Option<Time>,
    reanswer_wait_ms: Option<Time>,
    line_signals: Word<LineSignals>,
    collect_calls: Word<Collect>,
    category: Word<Category>,
    asks_calling: Option<bool>,
    calling_length: Option<Within<1, 32>>,
    first_digits: Option<Within<1, 32>>,
    sequence: Option<Parsed<Sequence>>,
    keep_alive_ms: Option<Milliseconds<0, 600_000>>,
    digit_timeout_ms: Option<Milliseconds<1000, 30_000>>,
    cycle_timeout_ms: Option<Milliseconds<1, 600_000>>,
    non_recognition_ms: Option<Milliseconds<1, 600_000>>,
    digit_maps: Entries<Parsed<Name>, Parsed<NamedMap>>,
    names_by_number: bool,
    immediate_accept: bool,
    forced_release: Option<Parsed<ItemName>>,
    dtmf_incoming: bool,
    dtmf_outgoing: bool,
    international: bool,
    calling_after_called: bool,
    sends_calling: Option<bool>,
    charging: Option<Word<Charging>>,
    called_length: Option<Within<1, 32>>,
    register_wait_ms: Option<Milliseconds<100, 60_000>>,
    acknowledgement_timeout_ms: Option<Milliseconds<1, 600_000>>,
    release_timeout_ms: Option<Milliseconds<1, 600_000>>,
    answer_delay_ms: Option<Milliseconds<0, 60_000>>,
    double_seizure_hold_ms: Option<Milliseconds<0, 60_000>>,
}

/// A digit map, or `None` for one that the gateway has been provisioned with.
#[derive(Clone)]
struct NamedMap(Option<DigitMap>);

impl std::str::FromStr for NamedMap {
    type Err = mgc::digit_map::DigitMapError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        (text != "provisioned").then(|| text.parse()).transpose().map(Self)
    }
}

#[derive(Deserialize)]
struct GenericKeys {
    #[serde(default)]
    pace: Word<Pace>,
}

#[derive(Deserialize)]
struct DoubleAnswerKeys {
    double_answer_ms: Option<Time>,
    double_answer_pause_ms: Option<Time>,
}

pub(super) fn all_keys() -> Vec<&'static str> {
    [keys::<R2Keys>(), keys::<GenericKeys>(), keys::<DoubleAnswerKeys>()].concat()
}

/// Whose variant of R2 a group starts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Country {
    Itu,
    Brazil,
    Mexico,
    Argentina,
    China,
    Colombia,
    Venezuela,
    Indonesia,
    Ecuador,
    CzechRepublic,
    Philippines,
}

/// What the gateway and the far exchange must be set up with to suit a group.
#[derive(Clone, Copy, Debug)]
pub struct Provisioning {
    pub country: Country,
    pub names_by_number: bool,
    pub dtmf_incoming: bool,
    pub dtmf_outgoing: bool,
}

#[derive(Clone, Copy)]
enum Collect {
    Accept,
    Refuse,
    DoubleAnswer,
}

words! {
    Register { EnBloc "en-bloc", Overlap "overlap", EndToEnd "end-to-end", Generic(Pace::Sequence) "generic" }
    Country {
        Itu "itu", Brazil "brazil", Mexico "mexico", Argentina "argentina", China "china", Colombia "colombia",
        Venezuela "venezuela", Indonesia "indonesia", Ecuador "ecuador",
        CzechRepublic "czech-republic", Philippines "philippines"
    }
    Collect { Accept "accept", Refuse "refuse", DoubleAnswer "double-answer" }
    Charging { Charged "charged", Free "free" }
    Pace { Sequence "sequence", Section "section", Tone "tone" }
    LineSignals { International "icas", Basic "bcas" }
    Category {
        Ordinary "ordinary", Priority "priority", Maintenance "maintenance", Operator "operator", Data "data",
        International "international", InternationalData "international-data",
        InternationalPriority "international-priority", InternationalOperator "international-operator",
        Payphone "payphone", LongDistancePayphone "long-distance-payphone", Collect "collect",
        Transferred "transferred", Metered "metered", DirectDialling "direct-dialling"
    }
    Meaning {
        EndOfCalled "end-of-called", EndOfCalling "end-of-calling", Withheld "withheld", NextDigit "next-digit",
        LastButOne "last-but-one", LastButTwo "last-but-two", LastButThree "last-but-three", Restart "restart",
        SendCategory "send-category", SendCalling "send-calling", SendIndicator "send-indicator",
        SendLanguage "send-language", SendCircuit "send-circuit", SendEcho "send-echo", ToGroupB "to-group-b",
        Accept "accept", NationalCongestion "national-congestion",
        InternationalCongestion "international-congestion", GroupCSendCalling "group-c-send-calling",
        GroupCNextDigit "group-c-next-digit", GroupCToGroupB "group-c-to-group-b",
        GroupCCongestion "group-c-congestion", FreeCharged "free-charged", FreeUncharged "free-uncharged",
        Busy "busy", Unallocated "unallocated", OutOfOrder "out-of-order", InformationTone "information-tone",
        NumberChanged "number-changed", Congestion "congestion",
        Restricted "restricted"
    }
}

pub(super) fn read(table: &Node) -> Checked<(R2, Provisioning)> {
    let keys: R2Keys = table.read_part()?;
    let mut variant = match keys.variant.0 {
        Country::Itu => Variant::itu(),
        Country::Brazil => Variant::brazil(),
        Country::Mexico => Variant::mexico(),
        Country::Argentina => Variant::argentina(),
        Country::China => Variant::china(),
        Country::Colombia => Variant::colombia(),
        Country::Venezuela => Variant::venezuela(),
        Country::Indonesia => Variant::indonesia(),
        Country::Ecuador => Variant::ecuador(),
        Country::CzechRepublic => Variant::czech_republic(),
        Country::Philippines => Variant::philippines(),
    };
    let categories = keys.categories.0.into_iter().map(|(it, tone)| (Word(Meaning::Category(it.0)), tone));
    for (Word(meaning), Within(tone)) in keys.tones.0.into_iter().chain(categories) {
        variant = apply(variant.without(meaning), Tone::new(tone as u8), |it, tone| it.with(meaning, tone));
    }
    for (Word(meaning), Within(tone)) in keys.further_tones.0 {
        variant = apply(variant, Tone::new(tone as u8), |it, tone| it.also(meaning, tone));
    }
    variant = apply(variant, keys.clear_back_guard_ms.get(), Variant::clear_back_guard);
    variant = apply(variant, keys.reanswer_wait_ms.get(), Variant::reanswer_wait);

    let register = match keys.register.0 {
        Register::Generic(_) => Register::Generic(table.read_part::<GenericKeys>()?.pace.0),
        other => other,
    };
    let collect_calls = match keys.collect_calls.0 {
        Collect::Accept => CollectCalls::Accept,
        Collect::Refuse => CollectCalls::Refuse,
        Collect::DoubleAnswer => {
            let keys: DoubleAnswerKeys = table.read_part()?;
            CollectCalls::DoubleAnswer {
                answer: keys.double_answer_ms.get().unwrap_or(DOUBLE_ANSWER),
                pause: keys.double_answer_pause_ms.get().unwrap_or(DOUBLE_ANSWER),
            }
        }
    };
    let mut it = R2::new(variant).register(register).collect_calls(collect_calls);
    it = it.line_signals(keys.line_signals.0).category(keys.category.0);
    it = apply(it, keys.asks_calling, R2::asks_calling);
    it = apply(it, keys.calling_length.get(), R2::calling_length);
    it = apply(it, keys.first_digits.get(), R2::first_digits);
    for element in keys.sequence.iter().flat_map(|sequence| sequence.0.elements()) {
        if let Element::CalledByName(name) = element
            && keys.digit_maps.0.iter().all(|(other, _)| other.0 != *name)
        {
            let remedy = format!(
                "add `digit_maps = {{ {name} = \"xxx\" }}`, or \"provisioned\" if the gateway has it"
            );
            return Err(
                table.error("sequence", format_args!("the digit map {name} is not defined; {remedy}"))
            );
        }
    }
    for (Parsed(name), Parsed(NamedMap(map))) in keys.digit_maps.0 {
        it = apply(it, map, |it, map| it.digit_map(name, map));
    }
    it = apply(it, keys.sequence.get(), R2::sequence);
    it = it.names_by_number(keys.names_by_number).immediate_accept(keys.immediate_accept);
    it = it.dtmf_incoming(keys.dtmf_incoming).dtmf_outgoing(keys.dtmf_outgoing);
    it = it.international(keys.international).calling_after_called(keys.calling_after_called);
    it = apply(it, keys.forced_release.get(), R2::forced_release);
    it = apply(it, keys.sends_calling, R2::sends_calling);
    it = apply(it, keys.charging.get(), R2::charging);
    it = apply(it, keys.called_length.get(), R2::called_length);
    it = apply(it, keys.non_recognition_ms.get(), R2::non_recognition);
    it = apply(it, keys.register_wait_ms.get(), R2::register_wait);
    it = apply(it, keys.acknowledgement_timeout_ms.get(), R2::acknowledgement_timeout);
    it = apply(it, keys.release_timeout_ms.get(), R2::release_timeout);
    it = apply(it, keys.answer_delay_ms.get(), R2::answer_delay);
    it = apply(it, keys.double_seizure_hold_ms.get(), R2::double_seizure_hold);
    it = apply(it, keys.keep_alive_ms.get(), R2::keep_alive);
    it = apply(it, keys.digit_timeout_ms.get(), R2::digit_timeout);
    let R2Keys { variant: Word(country), names_by_number, dtmf_incoming, dtmf_outgoing, .. } = keys;
    let provisioning = Provisioning { country, names_by_number, dtmf_incoming, dtmf_outgoing };
    Ok((apply(it, keys.cycle_timeout_ms.get(), R2::cycle_timeout), provisioning))
}
