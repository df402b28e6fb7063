//! What an outgoing register has to send.

use super::{Calling, EchoControl};

/// Digits of one number. More are dropped.
const LONGEST: usize = 1024;

/// A call that an [`Exchange`](crate::Exchange) places on an R2 trunk. Characters other than digits are
/// skipped, and signal numbers are brought into their range. An international request for something that the
/// call lacks gets I-12.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct R2Call {
    pub(crate) called: String,
    pub(crate) ends_called: bool,
    pub(crate) calling: Option<Calling>,
    pub(crate) ends_calling: bool,
    pub(crate) category: Option<u8>,
    pub(crate) final_category: Option<u8>,
    pub(crate) country_code: Option<String>,
    pub(crate) echo: Option<EchoControl>,
    pub(crate) language: Option<u8>,
    pub(crate) satellite: Option<bool>,
    pub(crate) access: Option<u8>,
    pub(crate) is_collect: bool,
    pub(crate) is_dtmf: bool,
}

fn digits(text: &str) -> String {
    text.chars().filter(char::is_ascii_digit).take(LONGEST).collect()
}

impl R2Call {
    pub(crate) const BLANK: Self = Self {
        called: String::new(),
        ends_called: false,
        calling: None,
        ends_calling: true,
        category: None,
        final_category: None,
        country_code: None,
        echo: None,
        language: None,
        satellite: None,
        access: None,
        is_collect: false,
        is_dtmf: false,
    };

    /// A call of category II-1 with no calling number. Asked for a digit beyond the last, it sends I-15 if
    /// the variant has that, and otherwise waits for a pulsed signal.
    pub fn to(called: &str) -> Self {
        Self { ends_called: true, ..Self::BLANK }.and(called).from("").category(1)
    }

    /// Appends to the called number.
    pub(crate) fn and(mut self, more: &str) -> Self {
        self.called = digits(&(self.called + more));
        self
    }

    /// The calling number.
    pub fn from(self, calling: &str) -> Self {
        let calling = Some(digits(calling)).filter(|digits| !digits.is_empty());
        Self { calling: Some(calling.map_or(Calling::Absent, Calling::Number)), ..self }
    }

    /// Withholds the calling number.
    pub fn withheld(self) -> Self {
        Self { calling: Some(Calling::Withheld), ..self }
    }

    /// Sends this calling number, and ends it with the signal that withholds one.
    pub fn restricted(self, calling: &str) -> Self {
        Self { calling: Some(Calling::Restricted(digits(calling))), ..self }
    }

    /// Sends the called number in DTMF, and no register signal.
    pub fn dtmf(self) -> Self {
        Self { is_dtmf: true, ..self }
    }

    /// The signal of group II, for both requests.
    pub fn category(self, signal: u8) -> Self {
        Self { category: Some(signal.clamp(1, 15)), ..self }.final_category(signal)
    }

    /// Another signal for the change to group B. Give it after [`category`](Self::category).
    pub fn final_category(self, signal: u8) -> Self {
        Self { final_category: Some(signal.clamp(1, 15)), ..self }
    }

    /// A collect call, which is cleared at the first clear back, so that a double answer drops it. For
    /// Brazil's mark, add `category(8)`.
    pub fn collect(self) -> Self {
        Self { is_collect: true, ..self }
    }

    /// Falls silent after the called number, even where the variant has I-15.
    pub fn silent_after_called(self) -> Self {
        Self { ends_called: false, ..self }
    }

    /// Falls silent after the calling number.
    pub fn silent_after_calling(self) -> Self {
        Self { ends_calling: false, ..self }
    }

    /// Starts with a country code indicator and this code.
    pub fn country_code(self, code: &str) -> Self {
        Self { country_code: Some(digits(code)), ..self }
    }

    /// What the country code indicator and the reply to A-14 say.
    pub fn echo(self, echo: EchoControl) -> Self {
        Self { echo: Some(echo), ..self }
    }

    /// The reply to A-12: 1 to 10, or 13 for a test call.
    pub fn language(self, signal: u8) -> Self {
        Self { language: Some(signal.clamp(1, 15)), ..self }
    }

    /// The reply to A-13.
    pub fn satellite(self, included: bool) -> Self {
        Self { satellite: Some(included), ..self }
    }

    /// Sends code 11, 12 or 13 before the number.
    pub fn access(self, code: u8) -> Self {
        Self { access: Some(code.clamp(11, 13)), ..self }
    }
}
