//! The names that Annex A has for categories, results and failures.
//!
//! Each name stands for one tone of Q.441. Where a country gives that tone another meaning, a gateway may keep either the
//! meaning of the name or its tone. Only the `NATL` names are tones for certain.

use mgc_core::message::ObservedEvent;

use crate::package::icasc::{self, Category as Named, LineStatus};
use crate::r2::register::{Fault, Outcome};
use crate::r2::variant::Group;
use crate::r2::{Category, Meaning, R2, Tone, Variant};

/// The names of the tones of group II, in order.
const CATEGORIES: [Named; 15] = [
    Named::Ordinary,
    Named::Priority,
    Named::Maintenance,
    Named::II4,
    Named::Operator,
    Named::Data,
    Named::International,
    Named::InternationalData,
    Named::InternationalPriority,
    Named::InternationalOperator,
    Named::II11,
    Named::II12,
    Named::II13,
    Named::II14,
    Named::II15,
];

/// The same for group B, whose tone 4 has a signal of its own.
const RESULTS: [Option<LineStatus>; 15] = {
    use LineStatus::*;
    [
        Some(B1),
        Some(InformationTone),
        Some(Busy),
        None,
        Some(Unallocated),
        Some(FreeCharged),
        Some(FreeUncharged),
        Some(OutOfOrder),
        Some(B9),
        Some(B10),
        Some(B11),
        Some(B12),
        Some(B13),
        Some(B14),
        Some(B15),
    ]
};

/// A name whose meaning the variant lacks can only stand for its tone, as `IDT` does for Brazil's collect calls.
pub(super) fn read_category(named: Named, r2: &R2) -> Category {
    let Some((tone, _)) = Tone::all().zip(CATEGORIES).find(|(_, other)| *other == named) else {
        return if named == Named::Metered { Category::Metered } else { Category::DirectDialling };
    };
    let meant = Category::ITU.into_iter().find(|(_, number)| *number == tone.number());
    let meant = meant.filter(|(category, _)| !r2.names_by_number && r2.variant.has_category(*category));
    meant.map_or(r2.variant.category(tone), |(category, _)| category)
}

pub(super) fn name_category(category: Category, r2: &R2) -> Named {
    let by_tone = |category| CATEGORIES[usize::from(r2.variant.category_tone(category).number()) - 1];
    let reading_as = |category| {
        let usual = Category::ITU.into_iter().find(|(other, _)| *other == category);
        let by_meaning = usual.map(|(_, number)| CATEGORIES[usize::from(number) - 1]);
        by_meaning.into_iter().chain([by_tone(category)]).find(|name| read_category(*name, r2) == category)
    };
    match category {
        Category::Metered => Named::Metered,
        Category::DirectDialling => Named::DirectDialling,
        Category::Other(_) => by_tone(category),
        _ => reading_as(category)
            .or(reading_as(Category::Payphone).filter(|_| category == Category::LongDistancePayphone))
            .or(reading_as(Category::Ordinary))
            .unwrap_or(Named::Ordinary),
    }
}

fn is_national(tone: Tone) -> bool {
    matches!(tone.number(), 1 | 9..)
}

/// What a result says, and its tone where the name shows that.
pub(super) fn read_result(status: LineStatus, r2: &R2) -> (Outcome, Option<Tone>) {
    let Some((tone, _)) = Tone::all().zip(RESULTS).find(|(_, other)| *other == Some(status)) else {
        return (Outcome::of(Some(Meaning::FreeCharged)), None);
    };
    if r2.names_by_number || is_national(tone) {
        return (Outcome::of(r2.variant.meaning(Group::B, tone)), Some(tone));
    }
    let has_changed =
        status == LineStatus::InformationTone && r2.variant.tone(Meaning::NumberChanged).is_some();
    let meaning =
        if has_changed { Some(Meaning::NumberChanged) } else { Variant::itu().meaning(Group::B, tone) };
    (Outcome::of(meaning), None)
}

/// `None` is congestion. `own` is the application's choice of a tone.
pub(super) fn name_result(outcome: Outcome, own: Option<Tone>, r2: &R2) -> Option<LineStatus> {
    let tone = match own {
        None if r2.immediate_accept && outcome.meaning() == Meaning::FreeCharged => {
            return Some(LineStatus::Unknown);
        }
        Some(tone) if r2.names_by_number || is_national(tone) => tone,
        None if r2.names_by_number => r2.variant.result_tone(outcome.meaning())?,
        _ => {
            let meaning = own.and_then(|tone| r2.variant.meaning(Group::B, tone));
            Variant::itu().result_tone(meaning.unwrap_or(outcome.meaning()))?
        }
    };
    RESULTS[usize::from(tone.number()) - 1]
}

pub(super) fn fault(event: &ObservedEvent) -> Option<Fault> {
    Some(match icasc::observed::CasFailure::of(event)?.code() {
        Ok(icasc::Failure::Timeout | icasc::Failure::KeepAlive) => Fault::Timeout,
        Ok(icasc::Failure::Incomplete) => Fault::Incomplete,
        Ok(icasc::Failure::StateMachine) => Fault::Gateway,
        Ok(icasc::Failure::Outpulsing | icasc::Failure::Sequence) | Err(_) => Fault::Sequence,
    })
}
