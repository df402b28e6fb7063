//! Times as a message carries them.

use std::fmt;
use std::time::SystemTime;

use jiff::civil::DateTime;
use jiff::tz::Offset;

/// `yyyymmddThhmmssss`, to a hundredth of a second, on the sender's clock.
///
/// The digits are kept as sent, valid date or not. A gateway's clock may be anywhere (H.248.1 7.2.8), so
/// only the difference between two of its timestamps is dependable.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp {
    date: u32,
    time: u32,
}

impl Timestamp {
    /// From `yyyymmdd` and `hhmmssss` read as decimal numbers; `None` if either has over eight digits.
    pub fn from_digits(date: u32, time: u32) -> Option<Self> {
        (date.max(time) <= 99_999_999).then_some(Self { date, time })
    }

    /// `yyyymmdd` and `hhmmssss` as decimal numbers.
    pub fn digits(self) -> (u32, u32) {
        (self.date, self.time)
    }

    /// The instant, taking the sender's clock for UTC; `None` if the digits are no date.
    pub fn to_system_time(self) -> Option<SystemTime> {
        let pair = |number: u32, scale: u32| (number / scale % 100) as i8;
        let (date, time) = (self.date, self.time);
        let civil = DateTime::new(
            (date / 10_000) as i16,
            pair(date, 100),
            pair(date, 1),
            pair(time, 1_000_000),
            pair(time, 10_000),
            pair(time, 100),
            i32::from(pair(time, 1)) * 10_000_000,
        );
        Offset::UTC.to_timestamp(civil.ok()?).ok()?.try_into().ok()
    }
}

impl From<SystemTime> for Timestamp {
    /// In UTC. A time outside the years 0 to 9999 becomes 1970.
    fn from(time: SystemTime) -> Self {
        let instant = jiff::Timestamp::try_from(time).unwrap_or(jiff::Timestamp::UNIX_EPOCH);
        let civil = Offset::UTC.to_datetime(instant);
        let Ok(year) = u32::try_from(civil.year()) else { return SystemTime::UNIX_EPOCH.into() };
        let append = |number: u32, pair: i8| number * 100 + pair as u32;
        let hundredths = (civil.subsec_nanosecond() / 10_000_000) as i8;
        Self {
            date: [civil.month(), civil.day()].into_iter().fold(year, append),
            time: [civil.hour(), civil.minute(), civil.second(), hundredths].into_iter().fold(0, append),
        }
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08}T{:08}", self.date, self.time)
    }
}

impl fmt::Debug for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

super::serialize_as_text!(Timestamp);

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_timestamp_is_utc_to_a_hundredth_of_a_second() {
        // `date -u -d @1000000000` prints 2001-09-09 01:46:40.
        let time = SystemTime::UNIX_EPOCH + Duration::from_millis(1_000_000_000_250);
        assert_eq!(Timestamp::from(time).to_string(), "20010909T01464025");
        assert_eq!(Timestamp::from(time).to_system_time(), Some(time));
    }

    #[test]
    fn digits_that_are_no_date_give_no_instant() {
        assert_eq!(Timestamp::from_digits(19990729, 24020002).unwrap().to_system_time(), None);
        assert_eq!(Timestamp::from_digits(0, 0).unwrap().to_system_time(), None);
    }
}
