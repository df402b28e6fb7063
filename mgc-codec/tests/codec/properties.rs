//! What holds for every message.

use std::collections::HashSet;

use mgc_codec::message::Message;
use mgc_codec::text::{self, Reader, Style};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::{generate, seeded};

const STYLES: [Style; 3] = [Style::COMPACT, Style::PRETTY, Style::COMPACT.braces_on_empty_signals(true)];

fn messages() -> impl Strategy<Value = Message> {
    vec(any::<u8>(), 0..1200).prop_map(|choices| generate::message(&choices))
}

fn assert_round_trip(message: &Message, reader: Reader) {
    for style in STYLES {
        let bytes = text::encode(message, style);
        let shown = String::from_utf8_lossy(&bytes);
        let read = reader.decode(&bytes).unwrap_or_else(|error| panic!("{shown}\n{error}"));
        assert_eq!(&read, message, "{shown}");
        // Names are equal in any case, so only this shows that their spelling was kept.
        assert_eq!(format!("{read:?}"), format!("{message:?}"), "{shown}");
    }
}

fn assert_harmless(bytes: &[u8]) {
    let strict = Reader::Strict.decode(bytes);
    match text::decode(bytes) {
        Ok(message) => {
            assert_round_trip(&message, Reader::Tolerant);
            if let Ok(strict) = strict {
                assert_eq!(strict, message);
                assert_round_trip(&strict, Reader::Strict);
            }
        }
        Err(error) => {
            assert!(strict.is_err(), "only the strict reader takes {}", bytes.escape_ascii());
            assert!(error.offset() <= bytes.len());
            assert!([400, 403, 422, 442].contains(&error.code().0));
            assert!(error.to_string().bytes().all(|byte| (b' '..=b'~').contains(&byte)));
        }
    }
    if let Ok((_, taken)) = Reader::Tolerant.decode_first(bytes) {
        assert!((1..=bytes.len()).contains(&taken));
    }
}

#[derive(Clone, Debug)]
enum Edit {
    Insert(&'static [u8]),
    Replace(u8),
    Delete(usize),
    Repeat(usize),
    /// Removes what the next pair of braces holds.
    Hollow,
}

impl Edit {
    fn any() -> impl Strategy<Value = Self> {
        let pieces =
            b"{ } {} , = \" ; [ ] : # < \\ / * $ - \0 \n \r \t \x0c \xff \xc3\xa9 O- ST=1, KA, 4294967296";
        prop_oneof![
            select(pieces.split(|byte| *byte == b' ').collect::<Vec<_>>()).prop_map(Self::Insert),
            any::<u8>().prop_map(Self::Replace),
            (1..12usize).prop_map(Self::Delete),
            (1..24usize).prop_map(Self::Repeat),
            Just(Self::Hollow),
        ]
    }

    fn apply(&self, bytes: &mut Vec<u8>, at: usize) {
        let mut rest = bytes.split_off(at);
        let up_to = |length: usize| length.min(rest.len());
        let (put, dropped) = match *self {
            Self::Insert(piece) => (piece.to_vec(), 0),
            Self::Replace(byte) => (vec![byte], up_to(1)),
            Self::Delete(length) => (Vec::new(), up_to(length)),
            Self::Repeat(length) => (rest[..up_to(length)].to_vec(), 0),
            Self::Hollow => {
                let open = rest.iter().position(|byte| *byte == b'{').map_or(0, |brace| brace + 1);
                let mut depth = 1;
                let inside = rest[open..].iter().take_while(|byte| {
                    depth += i32::from(**byte == b'{') - i32::from(**byte == b'}');
                    depth > 0
                });
                (rest[..open].to_vec(), open + inside.count())
            }
        };
        bytes.extend(put);
        bytes.extend(rest.drain(dropped..));
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn decoding_undoes_encoding_in_every_style(message in messages()) {
        assert_round_trip(&message, Reader::Tolerant);
    }

    #[test]
    fn a_well_formed_message_passes_the_strict_reader(message in messages()) {
        assert_round_trip(&message, Reader::Strict);
    }

    #[test]
    fn messages_in_a_row_are_read_one_by_one(first in messages(), second in messages(), style in select(&STYLES)) {
        let mut bytes = text::encode(&first, style);
        text::encode_into(&second, style, &mut bytes);
        let (read, taken) = Reader::Tolerant.decode_first(&bytes).unwrap();
        prop_assert_eq!(read, first);
        prop_assert_eq!(text::decode(&bytes[taken..]).unwrap(), second);
    }

    #[test]
    fn a_damaged_message_is_refused_or_survives_a_round_trip(
        message in messages(),
        style in select(&STYLES),
        attempts in vec(vec((Edit::any(), any::<Index>()), 1..3), 24),
    ) {
        for edits in attempts {
            let mut bytes = text::encode(&message, style);
            for (edit, at) in edits {
                let at = at.index(bytes.len() + 1);
                edit.apply(&mut bytes, at);
            }
            assert_harmless(&bytes);
        }
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_message_cut_anywhere_is_refused_or_survives_a_round_trip(message in messages()) {
        let bytes = text::encode(&message, Style::COMPACT);
        (0..bytes.len()).for_each(|length| assert_harmless(&bytes[..length]));
    }
}

#[test]
fn the_generated_messages_use_every_token_of_the_grammar() {
    const TOKENS: &str = "Add ANDLgc Audit AuditCapability AuditValue Authentication Both Bothway Brief Buffer
        Context ContextAttr ContextAudit ContextList Delay DigitMap Disconnected Duration Embed Emergency
        EmergencyOff EmergencyOffToken EmergencyValue END Error EventBuffer Events External Failover Forced
        Graceful H221 HandOff IEPSCall ImmAckRequired ImmediateNotify Inactive InService IntByEvent
        IntBySigDescr Internal Intersignal Isolate Iteration KeepActive Local LocalControl LockStep Loopback
        Media MEGACO Method MgcIdToTry Mode Modem Modify Move MTP Mux NeverNotify Notify NotifyCompletion
        Nx64Kservice ObservedEvents Oneway OnewayBoth OnewayExternal OnOff ORLgc OtherReason OutOfService
        Packages Pending Priority Profile Reason ReceiveOnly RegulatedNotify Remote Reply ReservedGroup
        ReservedValue ResetEventsDescriptor Restart Segment SendOnly SendReceive ServiceChange
        ServiceChangeAddress ServiceChangeInc Services ServiceStates SignalList Signals SignalType SPADirection
        SPARequestID Statistics Stream Subtract SynchISDN TerminationState Test TimeOut Topology Transaction
        TransactionResponseAck Version";
    let mut unseen: HashSet<&str> = TOKENS.split_whitespace().collect();
    let mut random = fastrand::Rng::with_seed(248);
    for _ in 0..1500 {
        let choices: Vec<u8> = (0..random.usize(..1200)).map(|_| random.u8(..)).collect();
        for word in format!("{:#}", generate::message(&choices)).split(|c: char| !c.is_alphanumeric()) {
            unseen.remove(word);
        }
    }
    assert!(unseen.is_empty(), "{unseen:?}");
}
