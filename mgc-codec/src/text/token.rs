//! The keywords of H.248.1 B.2, and the enumerations that are spelt with them.

use crate::message::{
    Completion, DescriptorKind, Mode, ServiceState, SignalDirection, SignalType, TopologyDirection, Verb,
    is_safe_char,
};

macro_rules! tokens {
    ($($name:ident $long:literal $short:literal)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum Token {
            $($name,)*
        }

        const SPELLINGS: &[(Token, [&str; 2])] = &[$((Token::$name, [$long, $short]),)*];
    };
}

tokens! {
    Add "Add" "A"
    AndLogic "ANDLgc" "ANDLgc"
    AndLogicOtp "ANSLgc" "ANSLgc"
    Audit "Audit" "AT"
    AuditCapability "AuditCapability" "AC"
    AuditValue "AuditValue" "AV"
    Authentication "Authentication" "AU"
    Both "Both" "B"
    Bothway "Bothway" "BW"
    Brief "Brief" "BR"
    Buffer "Buffer" "BF"
    Context "Context" "C"
    ContextAttr "ContextAttr" "CT"
    ContextAudit "ContextAudit" "CA"
    ContextList "ContextList" "CLT"
    Delay "Delay" "DL"
    DigitMap "DigitMap" "DM"
    Direction "SPADirection" "SPADI"
    Disconnected "Disconnected" "DC"
    Duration "Duration" "DR"
    Embed "Embed" "EM"
    Emergency "Emergency" "EG"
    EmergencyOff "EmergencyOff" "EGO"
    EmergencyOffV2 "EmergencyOffToken" "EmergencyOffToken"
    EmergencyValue "EmergencyValue" "EGV"
    End "END" "&"
    Error "Error" "ER"
    EventBuffer "EventBuffer" "EB"
    Events "Events" "E"
    External "External" "EX"
    Failover "Failover" "FL"
    Forced "Forced" "FO"
    Graceful "Graceful" "GR"
    HandOff "HandOff" "HO"
    Ieps "IEPSCall" "IEPS"
    ImmAckRequired "ImmAckRequired" "IA"
    ImmediateNotify "ImmediateNotify" "NBIN"
    InService "InService" "IV"
    Inactive "Inactive" "IN"
    IntByEvent "IntByEvent" "IBE"
    IntBySigDescr "IntBySigDescr" "IBS"
    Internal "Internal" "IT"
    Intersignal "Intersignal" "SPAIS"
    Isolate "Isolate" "IS"
    Iteration "Iteration" "IR"
    KeepActive "KeepActive" "KA"
    Local "Local" "L"
    LocalControl "LocalControl" "O"
    LockStep "LockStep" "SP"
    Loopback "Loopback" "LB"
    Media "Media" "M"
    Megaco "MEGACO" "!"
    Method "Method" "MT"
    MgcId "MgcIdToTry" "MG"
    Mode "Mode" "MO"
    Modem "Modem" "MD"
    Modify "Modify" "MF"
    Move "Move" "MV"
    Mtp "MTP" "MTP"
    Mux "Mux" "MX"
    NeverNotify "NeverNotify" "NBNN"
    Notify "Notify" "N"
    NotifyCompletion "NotifyCompletion" "NC"
    Nx64k "Nx64Kservice" "N64"
    ObservedEvents "ObservedEvents" "OE"
    Off "OFF" "OFF"
    On "ON" "ON"
    OnOff "OnOff" "OO"
    Oneway "Oneway" "OW"
    OnewayBoth "OnewayBoth" "OWB"
    OnewayExternal "OnewayExternal" "OWE"
    OrLogic "ORLgc" "ORLgc"
    OtherReason "OtherReason" "OR"
    OutOfService "OutOfService" "OS"
    Packages "Packages" "PG"
    Pending "Pending" "PN"
    Priority "Priority" "PR"
    Profile "Profile" "PF"
    Reason "Reason" "RE"
    ReceiveOnly "ReceiveOnly" "RC"
    RegulatedNotify "RegulatedNotify" "NBRN"
    Remote "Remote" "R"
    Reply "Reply" "P"
    RequestId "SPARequestID" "SPARQ"
    ReservedGroup "ReservedGroup" "RG"
    ReservedValue "ReservedValue" "RV"
    ResetEvents "ResetEventsDescriptor" "RSE"
    ResponseAck "TransactionResponseAck" "K"
    Restart "Restart" "RS"
    Segment "Segment" "SM"
    SendOnly "SendOnly" "SO"
    SendReceive "SendReceive" "SR"
    ServiceChange "ServiceChange" "SC"
    ServiceChangeAddress "ServiceChangeAddress" "AD"
    ServiceChangeInc "ServiceChangeInc" "SIC"
    ServiceStates "ServiceStates" "SI"
    Services "Services" "SV"
    SignalList "SignalList" "SL"
    SignalType "SignalType" "SY"
    Signals "Signals" "SG"
    Statistics "Statistics" "SA"
    Stream "Stream" "ST"
    Subtract "Subtract" "S"
    SynchIsdn "SynchISDN" "SN"
    TerminationState "TerminationState" "TS"
    Test "Test" "TE"
    TimeOut "TimeOut" "TO"
    Topology "Topology" "TP"
    Transaction "Transaction" "T"
    Version "Version" "V"
}

const SLOTS: usize = 2048;

const fn home_slot(word: &[u8]) -> usize {
    let (first, last) = (word[0] as usize & 31, word[word.len() - 1] as usize & 31);
    (first * 67 + last + word.len() * 389) % SLOTS
}

/// An open-addressed hash table of every spelling. An entry is 1 + 2 × row + column; 0 is a free slot.
static TABLE: [u8; SLOTS] = {
    assert!(SPELLINGS.len() * 2 < 256);
    let mut table = [0; SLOTS];
    let mut entry = 0;
    while entry < SPELLINGS.len() * 2 {
        // Short spellings go in first, so that they are the ones found at once.
        let (row, column) = (entry % SPELLINGS.len(), 1 - entry / SPELLINGS.len());
        let mut slot = home_slot(SPELLINGS[row].1[column].as_bytes());
        while table[slot] != 0 {
            slot = (slot + 1) % SLOTS;
        }
        table[slot] = (1 + 2 * row + column) as u8;
        entry += 1;
    }
    table
};

/// The spellings of one or two letters, which are most of a compact message, by their first two bytes. The second
/// byte of a single letter is whichever ends the word.
static SHORT: [Option<Token>; 1 << 16] = {
    let mut table = [None; 1 << 16];
    let mut entry = 0;
    while entry < SPELLINGS.len() * 2 {
        let (token, spellings) = SPELLINGS[entry / 2];
        let (spelling, mut second) = (spellings[entry % 2].as_bytes(), 0u8);
        while spelling.len() <= 2 && second < 128 {
            let fits = if let [_, letter] = spelling {
                letter.eq_ignore_ascii_case(&second)
            } else {
                !is_safe_char(second)
            };
            if fits {
                table[u16::from_le_bytes([spelling[0].to_ascii_lowercase(), second]) as usize] = Some(token);
                table[u16::from_le_bytes([spelling[0].to_ascii_uppercase(), second]) as usize] = Some(token);
            }
            second += 1;
        }
        entry += 1;
    }
    table
};

impl Token {
    /// The keyword that these two bytes spell, or that the first does if the second ends a word.
    #[inline(always)]
    pub(super) fn find_short(bytes: [u8; 2]) -> Option<Self> {
        SHORT[usize::from(u16::from_le_bytes(bytes))]
    }

    /// The keyword that `word` spells, in either form and any case.
    #[inline(always)]
    pub(super) fn find(word: &[u8]) -> Option<Self> {
        match *word {
            [only] => Self::find_short([only, 0]),
            [first, second] => Self::find_short([first, second]),
            _ => Self::search(word),
        }
    }

    fn search(word: &[u8]) -> Option<Self> {
        if word.is_empty() {
            return None;
        }
        let mut slot = home_slot(word);
        loop {
            let entry = usize::from(TABLE[slot]).checked_sub(1)?;
            let (token, spellings) = &SPELLINGS[entry / 2];
            // No other `SafeChar` differs from a letter, a digit, `&` or `!` in that one bit.
            let spelling = spellings[entry % 2].as_bytes();
            if spelling.len() == word.len()
                && spelling.iter().zip(word).all(|(one, other)| (one ^ other) & !0x20 == 0)
            {
                return Some(*token);
            }
            slot = (slot + 1) % SLOTS;
        }
    }

    #[inline(always)]
    pub(super) const fn spelling(self, long: bool) -> &'static str {
        SPELLINGS[self as usize].1[if long { 0 } else { 1 }]
    }
}

/// An enumeration with one keyword for each value.
pub(super) trait Keyword: Copy {
    /// For an error message.
    const EXPECTED: &'static str;

    fn from_token(token: Token) -> Option<Self>;
    fn token(self) -> Token;
}

macro_rules! keywords {
    ($($type:ident $expected:literal { $($value:ident $token:ident),* })*) => {$(
        impl Keyword for $type {
            const EXPECTED: &'static str = $expected;

            #[inline]
            fn from_token(token: Token) -> Option<Self> {
                match token {
                    $(Token::$token => Some(Self::$value),)*
                    _ => None,
                }
            }

            #[inline]
            fn token(self) -> Token {
                match self {
                    $(Self::$value => Token::$token,)*
                }
            }
        }
    )*};
}

keywords! {
    Verb "a command" {
        Add Add, Modify Modify, Subtract Subtract, Move Move, AuditValue AuditValue,
        AuditCapability AuditCapability, Notify Notify, ServiceChange ServiceChange
    }
    Mode "SendOnly, ReceiveOnly, SendReceive, Inactive or Loopback" {
        SendOnly SendOnly, ReceiveOnly ReceiveOnly, SendReceive SendReceive, Inactive Inactive, Loopback Loopback
    }
    ServiceState "InService, OutOfService or Test" {
        Test Test, OutOfService OutOfService, InService InService
    }
    TopologyDirection "Bothway, Isolate or Oneway" {
        Bothway Bothway, Isolate Isolate, Oneway Oneway, OnewayExternal OnewayExternal, OnewayBoth OnewayBoth
    }
    SignalType "OnOff, TimeOut or Brief" { OnOff OnOff, TimeOut TimeOut, Brief Brief }
    SignalDirection "Internal, External or Both" { Internal Internal, External External, Both Both }
    Completion "TimeOut, IntByEvent, IntBySigDescr or OtherReason" {
        TimeOut TimeOut, InterruptedByEvent IntByEvent, InterruptedBySignals IntBySigDescr,
        OtherReason OtherReason, Iteration Iteration
    }
    DescriptorKind "the name of a descriptor" {
        Mux Mux, Modem Modem, Media Media, Events Events, Signals Signals, DigitMap DigitMap,
        Statistics Statistics, ObservedEvents ObservedEvents, Packages Packages, EventBuffer EventBuffer
    }
}

impl Keyword for bool {
    const EXPECTED: &'static str = "ON or OFF";

    fn from_token(token: Token) -> Option<Self> {
        matches!(token, Token::On | Token::Off).then_some(token == Token::On)
    }

    fn token(self) -> Token {
        if self { Token::On } else { Token::Off }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_finds_its_own_keyword_in_any_case() {
        for (token, spellings) in SPELLINGS {
            for spelling in spellings {
                assert_eq!(Token::find(spelling.to_lowercase().as_bytes()), Some(*token));
                assert_eq!(Token::find(spelling.to_uppercase().as_bytes()), Some(*token));
            }
        }
        assert_eq!(Token::find(b"Adz"), None);
    }
}
