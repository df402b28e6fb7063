//! What the register signals mean in each country.

use std::time::Duration;

use super::{Category, Tone};

/// What a register signal can mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Meaning {
    /// Group I: the called number has ended.
    EndOfCalled,
    /// Group I: the calling number has ended.
    EndOfCalling,
    /// Group I: the calling number is not given out.
    Withheld,
    /// Group II: the caller is of this category.
    Category(Category),

    /// Group A: send digit n+1.
    NextDigit,
    /// Group A: send digit n-1.
    LastButOne,
    /// Group A: send digit n-2.
    LastButTwo,
    /// Group A: send digit n-3.
    LastButThree,
    /// Group A: send the first digit.
    Restart,
    /// Group A: send the category.
    SendCategory,
    /// Group A, once the category has been sent: send the next digit of the calling number.
    SendCalling,
    /// Group A: send the country code indicator.
    SendIndicator,
    /// Group A: send the language digit.
    SendLanguage,
    /// Group A: send the nature of the circuit.
    SendCircuit,
    /// Group A: say whether an incoming half echo suppressor is needed.
    SendEcho,
    /// Group A: the address is complete; send the category, and change to group B.
    ToGroupB,
    /// Group A: the address is complete; charge, and connect speech.
    Accept,
    /// Group A: congestion in the national network.
    NationalCongestion,
    /// Group A: congestion in the international network.
    InternationalCongestion,

    /// Group C: send the next digit of the calling number. Where this has a tone, the request for the
    /// category enters group C.
    GroupCSendCalling,
    /// Group C: send called digit n+1, and go back to group A.
    GroupCNextDigit,
    /// Group C: as [`ToGroupB`](Self::ToGroupB).
    GroupCToGroupB,
    /// Group C: congestion.
    GroupCCongestion,

    /// Group B: the line is free, and the call is charged.
    FreeCharged,
    /// Group B: the line is free, and the call is not charged.
    FreeUncharged,
    /// Group B: busy; cause 17.
    Busy,
    /// Group B: unallocated; cause 1.
    Unallocated,
    /// Group B: out of order; cause 27.
    OutOfOrder,
    /// Group B: send the special information tone; cause 4.
    InformationTone,
    /// Group B: the number has changed; cause 22.
    NumberChanged,
    /// Group B: congestion; cause 34.
    Congestion,

    /// Group I: the calling number has ended, and is not to be shown. Only where this has a tone is a withheld number
    /// sent at all.
    Restricted,
}

/// The signals among which a backward tone, or a category, is looked up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Group {
    II,
    A,
    B,
    C,
}

impl Meaning {
    /// `None` for those that may share a tone with another of their group, and are asked for by name.
    fn group(self) -> Option<Group> {
        use Meaning::*;
        match self {
            EndOfCalled | EndOfCalling | Withheld | Restricted | SendCalling => None,
            Category(_) => Some(Group::II),
            GroupCSendCalling | GroupCNextDigit | GroupCToGroupB | GroupCCongestion => Some(Group::C),
            FreeCharged | FreeUncharged | Busy | Unallocated | OutOfOrder | InformationTone
            | NumberChanged | Congestion => Some(Group::B),
            _ => Some(Group::A),
        }
    }
}

/// The meanings of the register signals on a trunk, and the habits of its line signals.
///
/// Q.441 and the national standards were not at hand. The tables follow other implementations and
/// manuals, so check them against your carrier's, and change what differs:
///
/// ```
/// # use mgc_cas::r2::{Meaning, Tone, Variant};
/// let carrier = Variant::colombia().with(Meaning::SendCategory, Tone::new(6).unwrap()).without(Meaning::Accept);
/// assert_eq!(carrier.tone(Meaning::FreeCharged), Tone::new(1));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Variant {
    /// Where two share a meaning or a tone, the later one counts.
    table: Vec<(Meaning, Tone)>,
    pub(super) clear_back_guard: Duration,
    pub(super) reanswer_wait: Duration,
}

impl Variant {
    /// Q.441. B-2 is the information tone, as in OpenR2's table, although OpenR2 takes it for an acceptance.
    pub fn itu() -> Self {
        use Meaning::*;
        let blank =
            Self { table: Vec::new(), clear_back_guard: Duration::ZERO, reanswer_wait: Duration::ZERO };
        blank
            .changed(&[(EndOfCalled, 15), (EndOfCalling, 15), (Withheld, 12)])
            .changed(&[(NextDigit, 1), (LastButOne, 2), (ToGroupB, 3), (NationalCongestion, 4), (Accept, 6)])
            .changed(&[(SendCategory, 5), (SendCalling, 5), (LastButTwo, 7), (LastButThree, 8)])
            .changed(&[(SendIndicator, 11), (SendLanguage, 12), (SendCircuit, 13), (SendEcho, 14)])
            .changed(&[(InternationalCongestion, 15), (InformationTone, 2), (Busy, 3), (Congestion, 4)])
            .changed(&[(Unallocated, 5), (FreeCharged, 6), (FreeUncharged, 7), (OutOfOrder, 8)])
            .changed(&super::Category::ITU.map(|(category, tone)| (Category(category), tone)))
    }

    /// Brazil. An answer within 3 s of a clear back keeps the call, as a double answer needs.
    ///
    /// II-7 and II-9 are as in Khomp's `k3l.h`. Neither that nor OpenR2 has an information tone, so B-3 (number changed)
    /// stands in for it.
    pub fn brazil() -> Self {
        use Meaning::*;
        let categories = [
            (Category(super::Category::Payphone), 4),
            (Category(super::Category::LongDistancePayphone), 7),
            (Category(super::Category::Collect), 8),
            (Category(super::Category::International), 9),
            (Category(super::Category::Transferred), 11),
        ];
        Self::itu()
            .without(EndOfCalled)
            .without(Accept)
            .changed(&[(Restart, 2), (LastButOne, 9), (FreeCharged, 1), (FreeUncharged, 5), (Busy, 2)])
            .changed(&[(InformationTone, 3), (NumberChanged, 3), (Unallocated, 7)])
            .changed(&categories)
            .also(FreeCharged, Tone::of(6))
            .reanswer_wait(Duration::from_secs(3))
    }

    /// Mexico, with its group C. That I-15 after calling digits ends a number that may be shown is **unconfirmed**: OpenR2
    /// uses it for a restricted number too.
    pub fn mexico() -> Self {
        use Meaning::*;
        Self::itu()
            .without(EndOfCalled)
            .without(Accept)
            .without(SendCalling)
            .changed(&[(SendCategory, 6), (Withheld, 15), (GroupCSendCalling, 1), (GroupCToGroupB, 3)])
            .changed(&[(GroupCCongestion, 4), (GroupCNextDigit, 5), (FreeCharged, 1), (FreeUncharged, 5)])
            .changed(&[(Unallocated, 2), (Busy, 2)])
    }

    /// Argentina. A clear back of under 400 ms is a metering pulse.
    pub fn argentina() -> Self {
        use Meaning::*;
        Self::itu()
            .without(EndOfCalled)
            .changed(&[(EndOfCalling, 12), (Withheld, 15), (Restricted, 15), (NumberChanged, 2)])
            .changed(&[(Category(super::Category::Payphone), 4)])
            .clear_back_guard(Duration::from_millis(400))
    }

    /// China No. 1. That B-3 also means busy is **unconfirmed**.
    pub fn china() -> Self {
        use Meaning::*;
        Self::itu()
            .without(EndOfCalled)
            .without(Accept)
            .changed(&[(SendCategory, 6), (SendCalling, 1), (FreeCharged, 1), (Busy, 2)])
            .also(Busy, Tone::of(3))
    }

    /// Colombia.
    pub fn colombia() -> Self {
        use Meaning::*;
        Self::itu().changed(&[(FreeCharged, 1), (FreeUncharged, 5), (Busy, 2), (Unallocated, 6)])
    }

    /// Venezuela. B-5 is an unallocated number, as in OpenR2. Khomp's `k3l.h` has it as the information tone.
    pub fn venezuela() -> Self {
        use Meaning::*;
        Self::itu()
            .without(EndOfCalled)
            .changed(&[(SendCalling, 9), (NumberChanged, 2), (Category(super::Category::Payphone), 4)])
            .also(FreeCharged, Tone::of(1))
    }

    /// Indonesia. It is **unconfirmed**: its one source, OpenR2's table, calls itself a first attempt.
    pub fn indonesia() -> Self {
        use Meaning::*;
        Self::itu()
            .without(LastButThree)
            .changed(&[(SendCategory, 6), (SendCalling, 6), (Accept, 5)])
            .changed(&[(Restart, 2), (LastButOne, 8), (LastButTwo, 9)])
    }

    /// Ecuador. That it is as Q.441 is **unconfirmed**.
    pub fn ecuador() -> Self {
        Self::itu()
    }

    /// The Czech Republic. That it is as Q.441 is **unconfirmed**.
    pub fn czech_republic() -> Self {
        Self::itu()
    }

    /// The Philippines. That it is as Q.441 is **unconfirmed**.
    pub fn philippines() -> Self {
        Self::itu()
    }

    fn changed(self, changes: &[(Meaning, u8)]) -> Self {
        changes.iter().fold(self, |variant, (meaning, tone)| variant.with(*meaning, Tone::of(*tone)))
    }

    /// Gives a meaning this tone and no other. When the tone is received, it no longer means anything else
    /// of the same group.
    pub fn with(self, meaning: Meaning, tone: Tone) -> Self {
        let mut variant = self.without(meaning);
        variant.table.push((meaning, tone));
        variant
    }

    /// Takes a further tone for a meaning when it is received, unless the tone has another.
    pub fn also(mut self, meaning: Meaning, tone: Tone) -> Self {
        self.table.insert(0, (meaning, tone));
        self
    }

    /// Leaves a meaning with no tone.
    pub fn without(mut self, meaning: Meaning) -> Self {
        self.table.retain(|(other, _)| *other != meaning);
        self
    }

    /// A clear back that is shorter than this is a metering pulse. Default: zero, which is none.
    pub fn clear_back_guard(mut self, time: Duration) -> Self {
        self.clear_back_guard = time;
        self
    }

    /// How long an outgoing call is kept after a clear back, in case the called party answers again.
    /// Default: zero.
    pub fn reanswer_wait(mut self, time: Duration) -> Self {
        self.reanswer_wait = time;
        self
    }

    /// The tone that is sent for a meaning.
    pub fn tone(&self, meaning: Meaning) -> Option<Tone> {
        self.table.iter().rfind(|(other, _)| *other == meaning).map(|(_, tone)| *tone)
    }

    pub(super) fn means(&self, tone: Tone, meaning: Meaning) -> bool {
        self.table.contains(&(meaning, tone))
    }

    pub(super) fn meaning(&self, group: Group, tone: Tone) -> Option<Meaning> {
        let fits = |(meaning, other): &&(Meaning, Tone)| *other == tone && meaning.group() == Some(group);
        self.table.iter().rfind(fits).map(|(meaning, _)| *meaning)
    }

    pub(super) fn category(&self, tone: Tone) -> Category {
        match self.meaning(Group::II, tone) {
            Some(Meaning::Category(category)) => category,
            _ => Category::Other(tone),
        }
    }

    /// A category that the variant lacks, or whose tone has come to mean another, goes as an ordinary one.
    pub(super) fn category_tone(&self, category: Category) -> Tone {
        let own =
            |category| self.tone(Meaning::Category(category)).filter(|tone| self.category(*tone) == category);
        match category {
            Category::Other(tone) => tone,
            _ => own(category).or(own(Category::Ordinary)).unwrap_or(Tone::of(1)),
        }
    }

    /// Whether a category has a tone of its own.
    pub(super) fn has_category(&self, category: Category) -> bool {
        self.category(self.category_tone(category)) == category
    }

    /// The tone of group B for a meaning, or for the nearest one that has a tone.
    pub(super) fn result_tone(&self, meaning: Meaning) -> Option<Tone> {
        use Meaning::*;
        let nearest = match meaning {
            FreeUncharged => FreeCharged,
            NumberChanged => InformationTone,
            _ => Congestion,
        };
        [meaning, nearest, Congestion].into_iter().find_map(|meaning| self.tone(meaning))
    }

    pub(super) fn has_group_c(&self) -> bool {
        self.tone(Meaning::GroupCSendCalling).is_some()
    }

    /// Whether a register can get through a call with it.
    pub(super) fn is_workable(&self) -> bool {
        use Meaning::*;
        let has = |meaning: &Meaning| self.tone(*meaning).is_some();
        [NextDigit, ToGroupB, NationalCongestion, FreeCharged, Congestion].iter().all(has)
            && (!self.has_group_c() || [GroupCNextDigit, GroupCToGroupB, GroupCCongestion].iter().all(has))
    }
}
