//! What a gateway keeps of a call for the next controller: the contents of `MGCInfo/db` (H.248.45).

use std::time::SystemTime;

use uuid::Uuid;

use super::config::mid_key;
use super::event::{CallState, Direction};
use mgc_codec::message::{ContextId, Mid, TerminationId};

/// The contents of one termination's data block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Block {
    /// Of a line or a circuit: its call, and for a line perhaps a second one that is on hold.
    Endpoint(Vec<Entry>),
    /// Of an RTP termination.
    #[non_exhaustive]
    Media {
        /// The call that it carries.
        call: Uuid,
        /// The line or circuit that this call was on, on the same gateway, when the block was written.
        home: Option<TerminationId>,
    },
}

impl Block {
    /// A [`Block::Media`].
    pub fn media(call: Uuid, home: Option<TerminationId>) -> Self {
        Self::Media { call, home }
    }
}

/// One call of a line or a circuit. A format must give back every field as it got it, the time to the
/// millisecond.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// The call's id.
    pub id: Uuid,
    /// Who placed it.
    pub direction: Direction,
    /// How far it has come; never `Released`.
    pub state: CallState,
    /// When it was answered.
    pub answered_at: Option<SystemTime>,
    /// It was accepted as free of charge.
    pub is_free: bool,
    /// It goes on even if the line or the far end is on-hook.
    pub outlasts_hang_up: bool,
    /// The other leg.
    pub peer: Option<Peer>,
    /// For a call on hold: its context, which the line has left. It is the null context if it has none.
    pub on_hold_in: Option<ContextId>,
    /// What its line or trunk needs to carry on, such as the state of its meter: up to 16 octets.
    pub notes: Vec<u8>,
    /// The application's own; see [`Call::set_data`](crate::Call::set_data).
    pub data: Vec<u8>,
}

impl Entry {
    /// A call that is being set up, and of which nothing else is known.
    pub fn new(id: Uuid, direction: Direction) -> Self {
        Self {
            id,
            direction,
            state: CallState::SettingUp,
            answered_at: None,
            is_free: false,
            outlasts_hang_up: false,
            peer: None,
            on_hold_in: None,
            notes: Vec::new(),
            data: Vec::new(),
        }
    }
}

/// Where the other leg of a call is.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Peer {
    /// Its gateway's [tag](Self::gateway_tag).
    pub gateway: u64,
    /// Its line or circuit.
    pub termination: TerminationId,
    /// Its call's [tag](Self::call_tag), which tells it from a later call there.
    pub call: u32,
}

impl Peer {
    /// From the two tags, and the termination.
    pub fn new(gateway: u64, termination: TerminationId, call: u32) -> Self {
        Self { gateway, termination, call }
    }

    /// The low 48 bits of the 64-bit FNV-1a hash of the mId, in lower case and without the port 2944.
    pub fn gateway_tag(mid: &Mid) -> u64 {
        let text = mid_key(mid).to_string().to_ascii_lowercase();
        let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        text.bytes().fold(0xcbf2_9ce4_8422_2325, step) & 0xffff_ffff_ffff
    }

    /// The first four octets of the id.
    pub fn call_tag(id: Uuid) -> u32 {
        id.as_fields().0
    }
}

/// Why a block cannot be read. Its call is left alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Unreadable {
    /// It is not of this format.
    #[error("the block is another controller's")]
    Foreign,
    /// It is of a later version.
    #[error("the block is of version {0}, which is not known")]
    Version(u8),
    /// It is damaged.
    #[error("the block is corrupt")]
    Corrupt,
}

/// Turns blocks into octets and back. Both run often and in the controller's task, so they must be quick.
pub trait BlockFormat: Send + Sync + 'static {
    /// The octets. The controller checks their number against the gateway's limit.
    fn write(&self, block: &Block) -> Vec<u8>;

    /// It is never given an empty block.
    fn read(&self, octets: &[u8]) -> Result<Block, Unreadable>;
}
