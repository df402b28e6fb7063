//! The names that Annex A has for categories and failures.

use mgc_core::message::ObservedEvent;

use crate::package::icasc::{self, Category as Named};
use crate::r2::register::Fault;
use crate::r2::{Category, Tone, Variant};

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

/// The names are those of Q.441, so Brazil's collect calls (II-8) come as international data.
pub(super) fn read_category(named: Named, variant: &Variant) -> Category {
    match Tone::all().zip(CATEGORIES).find(|(_, other)| *other == named) {
        Some((tone, _)) => variant.category(tone),
        None if named == Named::Metered => Category::Metered,
        None => Category::DirectDialling,
    }
}

pub(super) fn name_category(category: Category, variant: &Variant) -> Named {
    match category {
        Category::Metered => Named::Metered,
        Category::DirectDialling => Named::DirectDialling,
        _ => CATEGORIES[usize::from(variant.category_tone(category).number()) - 1],
    }
}

pub(super) fn fault(event: &ObservedEvent) -> Option<Fault> {
    Some(match icasc::observed::CasFailure::of(event)?.code() {
        Ok(icasc::Failure::Timeout | icasc::Failure::KeepAlive) => Fault::Timeout,
        Ok(icasc::Failure::Incomplete) => Fault::Incomplete,
        Ok(icasc::Failure::StateMachine) => Fault::Gateway,
        Ok(icasc::Failure::Outpulsing | icasc::Failure::Sequence) | Err(_) => Fault::Sequence,
    })
}
