//! Consecutive numbers for consecutive lines.

use mgc_core::{ConfigError, Number};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Numbering {
    first: u128,
    first_digits: [u8; 32],
    count: usize,
    /// Digits in each number, leading zeros included.
    width: usize,
}

impl Numbering {
    pub(crate) fn new(first: &Number, count: usize) -> Result<Self, ConfigError> {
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

    pub(crate) fn number(self, index: usize) -> Option<Number> {
        let (mut digits, mut carry) = (self.first_digits, index);
        for digit in digits[..self.width].iter_mut().rev() {
            let sum = carry + usize::from(*digit - b'0');
            (*digit, carry) = (b'0' + (sum % 10) as u8, sum / 10);
        }
        str::from_utf8(&digits[..self.width]).ok()?.parse().ok()
    }

    pub(crate) fn index(self, number: &Number) -> Option<usize> {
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
        let numbering = Numbering::new(&"0098".parse().unwrap(), 3).unwrap();
        assert_eq!(numbering.number(2).unwrap(), "0100");
        let index = |text: &str| numbering.index(&text.parse().unwrap());
        assert_eq!([index("0099"), index("99"), index("0101"), index("0097")], [Some(1), None, None, None]);
    }

    #[test]
    fn the_last_number_may_not_grow_a_digit() {
        assert!(Numbering::new(&"98".parse().unwrap(), 2).is_ok());
        assert!(Numbering::new(&"98".parse().unwrap(), 3).is_err());
    }
}
