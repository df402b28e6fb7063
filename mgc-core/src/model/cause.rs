//! Why calls end.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A cause value of Q.850, as ISUP and the SIP `Reason` header carry it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Cause(pub u8);

macro_rules! causes {
    ($($value:literal $name:ident $meaning:literal)*) => {
        impl Cause {
            $(
                #[doc = concat!(stringify!($value), ": ", $meaning, ".")]
                pub const $name: Self = Self($value);
            )*

            /// What the value means, if it is one of the constants here.
            pub fn meaning(self) -> Option<&'static str> {
                match self.0 {
                    $($value => Some($meaning),)*
                    _ => None,
                }
            }
        }
    };
}

causes! {
    1 UNALLOCATED_NUMBER "unallocated number"
    3 NO_ROUTE "no route to destination"
    4 SEND_INFORMATION_TONE "send special information tone"
    16 NORMAL_CLEARING "normal call clearing"
    17 USER_BUSY "user busy"
    18 NO_USER_RESPONDING "no user responding"
    19 NO_ANSWER "no answer from user"
    21 CALL_REJECTED "call rejected"
    22 NUMBER_CHANGED "number changed"
    27 DESTINATION_OUT_OF_ORDER "destination out of order"
    28 INVALID_NUMBER_FORMAT "invalid number format"
    31 NORMAL_UNSPECIFIED "normal, unspecified"
    34 NO_CIRCUIT_AVAILABLE "no circuit available"
    38 NETWORK_OUT_OF_ORDER "network out of order"
    41 TEMPORARY_FAILURE "temporary failure"
    42 SWITCH_CONGESTION "switching equipment congestion"
    44 CIRCUIT_NOT_AVAILABLE "requested circuit not available"
    47 RESOURCE_UNAVAILABLE "resource unavailable"
    65 BEARER_NOT_IMPLEMENTED "bearer capability not implemented"
    79 SERVICE_NOT_IMPLEMENTED "service or option not implemented"
    102 TIMER_EXPIRED "recovery on timer expiry"
    111 PROTOCOL_ERROR "protocol error"
    127 INTERWORKING "interworking, unspecified"
}

impl Cause {
    /// Whether it tells of a fault, and not of what a party or the traffic has done.
    pub(crate) fn is_failure(self) -> bool {
        self == Self::DESTINATION_OUT_OF_ORDER || self.0 >= 38 && self != Self::SWITCH_CONGESTION
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0)?;
        self.meaning().map_or(Ok(()), |meaning| write!(f, " ({meaning})"))
    }
}

impl fmt::Debug for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Cause {self}")
    }
}
