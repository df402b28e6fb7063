//! Registers that the gateway runs (H.248.29 Annex A).
//!
//! A.1.5.1 has the gateway refuse an address event or signal that is changed, or joined by another, while it
//! is at work. So each is sent once: whatever has to be detected later is asked for beside it from the start.

mod collecting;
mod dialling;

use mgc_core::message::ObservedEvent;

pub(super) use self::collecting::Collecting;
pub(super) use self::dialling::Dialling;
use super::register::Fault;
use super::{Category, Tone, Variant};
use crate::package::icasc::{self, Category as Named};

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
fn read_category(named: Named, variant: &Variant) -> Category {
    match Tone::all().zip(CATEGORIES).find(|(_, other)| *other == named) {
        Some((tone, _)) => variant.category(tone),
        None if named == Named::Metered => Category::Metered,
        None => Category::DirectDialling,
    }
}

fn name_category(category: Category, variant: &Variant) -> Named {
    match category {
        Category::Metered => Named::Metered,
        Category::DirectDialling => Named::DirectDialling,
        _ => CATEGORIES[usize::from(variant.category_tone(category).number()) - 1],
    }
}

fn fault(event: &ObservedEvent) -> Option<Fault> {
    Some(match icasc::observed::CasFailure::of(event)?.code() {
        Ok(icasc::Failure::Timeout | icasc::Failure::KeepAlive) => Fault::Timeout,
        Ok(icasc::Failure::Incomplete) => Fault::Incomplete,
        Ok(icasc::Failure::StateMachine) => Fault::Gateway,
        Ok(icasc::Failure::Outpulsing | icasc::Failure::Sequence) | Err(_) => Fault::Sequence,
    })
}
