//! Blocks of version 1, which must stay readable. They were put together by hand from the layout in
//! `docs/recovery.md`, with checksums from Python's `binascii.crc_hqx` and tags from its own FNV-1a.

use std::time::{Duration, SystemTime};

use mgc_core::message::ContextId;
use mgc_core::{CallState, Direction};
use mgc_recovery::{Block, BlockFormat, Entry, Peer, StandardFormat, Unreadable};
use uuid::Uuid;

const A: Uuid = Uuid::from_u128(0x11111111222243338444555555555555);
const B: Uuid = Uuid::from_u128(0xaaaaaaaabbbb4ccc8dddeeeeeeeeeeee);

const ANSWERED: &str =
    "4d4701011111111122224333844455555555555563018bcfe5687b7028fcdeddb7aaaaaaaa0464732f310002cafe49f2";
const TWO_CALLS: &str =
    "4d47010211111111222243338444555555555555050000aaaaaaaabbbb4ccc8dddeeeeeeeeeeee9a00000007010100429d";
const MEDIA: &str = "4d4701001111111122224333844455555555555505616c6e2f31c410";

fn golden() -> [(Vec<u8>, Block); 3] {
    let mut answered = Entry::new(A, Direction::Incoming);
    (answered.state, answered.data) = (CallState::Answered, vec![0xca, 0xfe]);
    answered.answered_at = Some(SystemTime::UNIX_EPOCH + Duration::from_millis(1_700_000_000_123));
    let gateway = Peer::gateway_tag(&"[192.0.2.20]:2944".parse().unwrap());
    answered.peer = Some(Peer::new(gateway, "ds/1".parse().unwrap(), Peer::call_tag(B)));
    let (mut ringing, mut held) = (Entry::new(A, Direction::Outgoing), Entry::new(B, Direction::Incoming));
    (ringing.state, held.state, held.is_free, held.outlasts_hang_up) =
        (CallState::Alerting, CallState::CutThrough, true, true);
    (held.on_hold_in, held.notes) = (Some(ContextId(7)), vec![1]);
    [
        (ANSWERED, Block::Endpoint(vec![answered])),
        (TWO_CALLS, Block::Endpoint(vec![ringing, held])),
        (MEDIA, Block::media(A, "aln/1".parse().ok())),
    ]
    .map(|(octets, block)| (hex::decode(octets).unwrap(), block))
}

#[test]
fn golden_blocks_are_read_and_written_octet_for_octet() {
    for (octets, block) in golden() {
        assert_eq!(StandardFormat.read(&octets), Ok(block.clone()));
        assert_eq!(StandardFormat.write(&block), octets);
    }
}

#[test]
fn no_cut_and_no_flipped_bit_goes_unnoticed() {
    for (octets, _) in golden() {
        for bit in 0..octets.len() * 8 {
            let mut damaged = octets.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            let expected = match bit / 8 {
                0 | 1 => Unreadable::Foreign,
                2 => Unreadable::Version(damaged[2]),
                _ => Unreadable::Corrupt,
            };
            assert_eq!(StandardFormat.read(&damaged), Err(expected));
            assert!(StandardFormat.read(&octets[..bit / 8]).is_err());
        }
    }
}

#[test]
fn a_block_cannot_name_a_wildcard() {
    let octets = StandardFormat.write(&Block::media(A, "aln/*".parse().ok()));
    assert_eq!(StandardFormat.read(&octets), Err(Unreadable::Corrupt));
}
