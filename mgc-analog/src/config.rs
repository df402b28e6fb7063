//! How a group of lines behaves.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use mgc_core::digit_map::DigitMap;
use mgc_core::{ConfigError, Number};

use crate::display::Format;
use crate::metering::Tariff;

/// The longest Duration that a signal can be given: 65535 hundredths of a second.
const LONGEST_SIGNAL: Duration = Duration::from_millis(655_350);

/// What a hook flash does during a call, when the line has no second call to change to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flash {
    /// Nothing, unless an operator holds the call.
    #[default]
    Ignore,
    /// The call gets [`Supervision::Recall`](mgc_core::Supervision::Recall).
    Report,
    /// The call goes [on hold](crate::OnHold), and the line gets dial tone for a second one. A further flash changes
    /// between the two. A call that is not answered yet gets `Recall` instead.
    Hold,
    /// The same with recall dial tone, but once the second call is answered, a flash lets all three talk, and the next
    /// drops the third party. On a gateway that cannot mix three, it is `Hold`.
    ThreeWay,
}

#[derive(Clone)]
pub(crate) struct UtcOffset(pub(crate) Arc<dyn Fn(SystemTime) -> i32 + Send + Sync>);

impl fmt::Debug for UtcOffset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("UtcOffset")
    }
}

/// The settings of a group of lines.
#[derive(Clone, Debug)]
#[must_use]
pub struct LineConfig {
    pub(crate) name: Option<Arc<str>>,
    pub(crate) dial_plan: DigitMap,
    pub(crate) first_number: Option<Number>,
    pub(crate) numbers: Option<Arc<[Number]>>,
    pub(crate) ring_timeout: Duration,
    pub(crate) tone_timeout: Duration,
    pub(crate) caller_id: Option<Format>,
    pub(crate) utc_offset: UtcOffset,
    pub(crate) call_waiting: bool,
    pub(crate) flash: Flash,
    pub(crate) transfers: bool,
    pub(crate) howler: Option<Duration>,
    pub(crate) reports_keys: bool,
    pub(crate) reports_acknowledgements: bool,
    pub(crate) network_disconnect: bool,
    pub(crate) overlap: Option<DigitMap>,
    pub(crate) hotline: Option<(Number, Duration)>,
    pub(crate) redial_after: Option<Duration>,
    pub(crate) answer_supervision: bool,
    pub(crate) tariff: Option<Tariff>,
    pub(crate) report_every: Option<u16>,
}

impl LineConfig {
    /// Lines that can dial what this digit map accepts, such as `"(9xxxxxxx|555xxxx)"`. Anything else gets
    /// the special information tone and is not offered. A [`DialPlan`](mgc_core::digit_map::DialPlan) of any size
    /// will do too; where groups share one, convert it to a map once.
    pub fn new<M>(dial_plan: M) -> Result<Self, ConfigError>
    where
        M: TryInto<DigitMap>,
        ConfigError: From<M::Error>,
    {
        Ok(Self {
            name: None,
            dial_plan: dial_plan.try_into()?,
            first_number: None,
            numbers: None,
            ring_timeout: Duration::from_secs(180),
            tone_timeout: Duration::from_secs(60),
            caller_id: None,
            utc_offset: UtcOffset(Arc::new(|_| 0)),
            call_waiting: false,
            flash: Flash::default(),
            transfers: false,
            howler: None,
            reports_keys: false,
            reports_acknowledgements: false,
            network_disconnect: false,
            overlap: None,
            hotline: None,
            redial_after: None,
            answer_supervision: false,
            tariff: None,
            report_every: None,
        })
    }

    /// What [snapshots](mgc_core::Controller::snapshot) and metrics call the group. Default: its range of terminations.
    pub fn name(mut self, name: &str) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Numbers the lines upwards from this one, in the order of their range. A line's number is the calling
    /// number of its calls, and what [`Lines::dial`](crate::Lines::dial) finds it by.
    pub fn first_number(mut self, number: Number) -> Self {
        self.first_number = Some(number);
        self
    }

    /// In place of [`first_number`](Self::first_number), the number of each line, in the order of their range. A line
    /// whose number is empty has none.
    pub fn numbers(mut self, numbers: impl IntoIterator<Item = Number>) -> Self {
        self.numbers = Some(numbers.into_iter().collect());
        self
    }

    /// How long a line rings before its call ends with cause 19. Default: 180 s; at most 655 s.
    pub fn ring_timeout(mut self, timeout: Duration) -> Self {
        self.ring_timeout = timeout;
        self
    }

    /// How long a line that is left off-hook hears a tone before it is locked out. Default: 60 s.
    pub fn tone_timeout(mut self, timeout: Duration) -> Self {
        self.tone_timeout = timeout;
        self
    }

    /// Shows the caller's number and name with the ringing and the call waiting tone. Default: nothing.
    pub fn caller_id(mut self, format: Format) -> Self {
        self.caller_id = Some(format);
        self
    }

    /// Gives the seconds by which local time is ahead of UTC at a moment, for caller ID. Default: zero.
    pub fn utc_offset(mut self, offset: impl Fn(SystemTime) -> i32 + Send + Sync + 'static) -> Self {
        self.utc_offset = UtcOffset(Arc::new(offset));
        self
    }

    /// Whether a line in an answered call gets a tone for a second one, and changes between the two with a
    /// hook flash. Default: no.
    pub fn call_waiting(mut self, call_waiting: bool) -> Self {
        self.call_waiting = call_waiting;
        self
    }

    /// What any other hook flash does. Default: nothing.
    pub fn flash(mut self, flash: Flash) -> Self {
        self.flash = flash;
        self
    }

    /// Whether a line that has [placed a second call](Flash::Hold), and hangs up while that rings or is answered, connects
    /// the other two parties. Its two calls are then [`Transferred`](mgc_core::services::Transferred): they go on in their
    /// records, but its meter stops. Default: no; it is rung for the call on hold.
    pub fn transfers(mut self, transfers: bool) -> Self {
        self.transfers = transfers;
        self
    }

    /// For how long a line that is being locked out hears the howler. Default: it does not.
    pub fn howler(mut self, time: Duration) -> Self {
        self.howler = Some(time);
        self
    }

    /// Whether the [keys](crate::Key) that are pressed during a call are reported. Default: no.
    pub fn reports_keys(mut self, reports_keys: bool) -> Self {
        self.reports_keys = reports_keys;
        self
    }

    /// Whether `A` to `D` are reported as [keys](crate::Key) during a call. A phone acknowledges display data with them
    /// (H.248.23 6.5). Default: no.
    pub fn reports_acknowledgements(mut self, reports: bool) -> Self {
        self.reports_acknowledgements = reports;
        self
    }

    /// Whether a line gets a network disconnect (`xal/nd`) as soon as the other party has hung up, which an answering
    /// machine or a PBX needs in order to release. Default: no.
    pub fn network_disconnect(mut self, network_disconnect: bool) -> Self {
        self.network_disconnect = network_disconnect;
        self
    }

    /// The beginnings of numbers, such as `"00xxx"`, that are offered before they are
    /// [complete](mgc_core::Address::is_complete). Further digits come as they are dialled, until `#`, 5 s
    /// without one, or the call is alerted or answered. Default: none.
    pub fn overlap(mut self, prefixes: DigitMap) -> Self {
        self.overlap = Some(prefixes);
        self
    }

    /// Lifting the handset calls this number: at once if `delay` is zero, and otherwise if nothing is dialled
    /// for that many seconds, up to 99. Default: no hotline.
    pub fn hotline(mut self, number: Number, delay: Duration) -> Self {
        self.hotline = Some((number, delay));
        self
    }

    /// A line that stays off-hook for this long after the other party has hung up gets a network disconnect
    /// (`xal/nd`) and fresh dial tone. Default: it gets neither.
    pub fn redial_after(mut self, time: Duration) -> Self {
        self.redial_after = Some(time);
        self
    }

    /// Whether a caller's line gets `xal/las` from the answer to the end of its call. Default: no.
    pub fn answer_supervision(mut self, answer_supervision: bool) -> Self {
        self.answer_supervision = answer_supervision;
        self
    }

    /// Meters the calls that these lines place, unless a call is given [another](crate::metering::Meter)
    /// tariff or accepted as free. Default: none.
    pub fn tariff(mut self, tariff: Tariff) -> Self {
        self.tariff = Some(tariff);
        self
    }

    /// A metered call gets [`PulsesSent`](crate::metering::PulsesSent) each time that the gateway has sent
    /// this many more (`amet/pr`). Default: never.
    pub fn report_every(mut self, pulses: u16) -> Self {
        self.report_every = Some(pulses);
        self
    }

    pub(crate) fn check(&self) -> Result<(), ConfigError> {
        let is_delay = |delay: Duration| delay.is_zero() || (1..100).contains(&delay.as_secs());
        ConfigError::unless([
            (
                (Duration::from_secs(1)..=LONGEST_SIGNAL).contains(&self.ring_timeout),
                "ring_timeout",
                "must be from 1 to 655 seconds",
            ),
            (
                self.hotline.as_ref().is_none_or(|(_, delay)| is_delay(*delay)),
                "a hotline's delay",
                "must be zero, or from 1 to 99 seconds",
            ),
            (self.report_every != Some(0), "report_every", "must be above zero"),
        ])
    }

    /// All that can be dialled after dial tone.
    pub(crate) fn digit_map(&self) -> Result<DigitMap, ConfigError> {
        let map = self
            .overlap
            .as_ref()
            .map_or(Ok(self.dial_plan.clone()), |prefixes| self.dial_plan.or(prefixes))?;
        Ok(match &self.hotline {
            Some((_, delay)) => map.with_start_timer(delay.as_millis().div_ceil(1000).min(99) as u8),
            None => map,
        })
    }
}
