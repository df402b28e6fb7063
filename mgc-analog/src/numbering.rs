//! The numbers of a group's lines.

use std::collections::HashMap;
use std::sync::Arc;

use mgc_core::{ConfigError, Number};

use crate::LineConfig;

#[derive(Clone, Debug)]
pub(crate) enum Numbering {
    Consecutive(Consecutive),
    /// The number of each line, and the line of each number.
    Listed(Arc<[Number]>, Arc<HashMap<Number, usize>>),
}

impl Numbering {
    /// `None` if the lines have no numbers.
    pub(crate) fn of(config: &LineConfig, count: usize) -> Result<Option<Self>, ConfigError> {
        let Some(numbers) = &config.numbers else {
            let first = config.first_number.as_ref();
            return first.map(|first| Consecutive::new(first, count).map(Self::Consecutive)).transpose();
        };
        let given = || numbers.iter().cloned().zip(0..).filter(|(number, _)| !number.is_empty());
        let lines: HashMap<_, _> = given().collect();
        ConfigError::unless([
            (config.first_number.is_none(), "numbers", "cannot be given with `first_number`"),
            (numbers.len() == count, "numbers", "must be as many as the lines"),
            (lines.len() == given().count(), "numbers", "must all differ"),
        ])?;
        Ok(Some(Self::Listed(numbers.clone(), lines.into())))
    }

    pub(crate) fn number(&self, index: usize) -> Option<Number> {
        match self {
            Self::Consecutive(numbers) => numbers.number(index),
            Self::Listed(numbers, _) => numbers.get(index).filter(|it| !it.is_empty()).cloned(),
        }
    }

    pub(crate) fn index(&self, number: &Number) -> Option<usize> {
        match self {
            Self::Consecutive(numbers) => numbers.index(number),
            Self::Listed(_, lines) => lines.get(number).copied(),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Consecutive {
    first: u128,
    first_digits: [u8; 32],
    count: usize,
    /// Digits in each number, leading zeros included.
    width: usize,
}

impl Consecutive {
    fn new(first: &Number, count: usize) -> Result<Self, ConfigError> {
        let refuse = |requirement| ConfigError::setting("first_number", requirement);
        let (width, text) = (first.len(), first.as_str());
        let first: u128 = first
            .as_str()
            .parse()
            .ok()
            .filter(|_| width <= 32 && first.is_decimal())
            .ok_or(refuse("must be 1 to 32 digits"))?;
        if first + count as u128 > 10u128.pow(width as u32) {
            return Err(refuse("must leave room for every line without another digit"));
        }
        let mut first_digits = [b'0'; 32];
        first_digits[..width].copy_from_slice(text.as_bytes());
        Ok(Self { first, first_digits, count, width })
    }

    fn number(self, index: usize) -> Option<Number> {
        let (mut digits, mut carry) = (self.first_digits, index);
        for digit in digits[..self.width].iter_mut().rev() {
            let sum = carry + usize::from(*digit - b'0');
            (*digit, carry) = (b'0' + (sum % 10) as u8, sum / 10);
        }
        str::from_utf8(&digits[..self.width]).ok()?.parse().ok()
    }

    fn index(self, number: &Number) -> Option<usize> {
        let offset =
            number.as_str().parse::<u128>().ok().filter(|_| number.is_decimal())?.checked_sub(self.first)?;
        usize::try_from(offset).ok().filter(|index| *index < self.count && number.len() == self.width)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leading_zeros_are_part_of_a_number() {
        let numbering = Consecutive::new(&"0098".parse().unwrap(), 3).unwrap();
        assert_eq!(numbering.number(2).unwrap(), "0100");
        let index = |text: &str| numbering.index(&text.parse().unwrap());
        assert_eq!([index("0099"), index("99"), index("0101"), index("0097")], [Some(1), None, None, None]);
    }

    #[test]
    fn a_list_has_one_number_for_each_line_or_an_empty_one() {
        let number = |text: &str| text.parse().unwrap_or_default();
        let of = |list: [&str; 3], count| {
            Numbering::of(&LineConfig::new("x").unwrap().numbers(list.map(number)), count)
        };
        let numbering = of(["7", "", "05"], 3).unwrap().unwrap();
        assert_eq!((numbering.index(&number("05")), numbering.number(1)), (Some(2), None));
        assert!(of(["7", "", "05"], 4).is_err() && of(["7", "", "7"], 3).is_err());
    }

    #[test]
    fn the_last_number_may_not_grow_a_digit() {
        assert!(Consecutive::new(&"98".parse().unwrap(), 2).is_ok());
        assert!(Consecutive::new(&"98".parse().unwrap(), 3).is_err());
    }
}
