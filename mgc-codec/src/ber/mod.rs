//! The binary encoding (H.248.1 Annex A), versions 1 to 3.
//!
//! Binary messages carry numbers where text carries names. A [`Codec`] translates with the package
//! declarations and with one gateway's [`Names`], so that a message reads the same in either encoding.
//!
//! ```
//! use mgc_codec::{ber, message::Message, package::Registry};
//!
//! let (registry, names) = (Registry::default(), ber::Names::default());
//! let codec = ber::Codec::new(&registry, &names);
//! let message: Message = "!/1 mgc T=1{C=-{MF=aln/12{E=7{al/of{strict=state}}}}}".parse()?;
//! assert_eq!(codec.decode(&codec.encode(&message)?)?, message);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod layout;
mod names;
mod read;
mod sdp;
mod tables;
mod tlv;
mod value;
mod write;

pub use error::Error;
pub use layout::Layout;
pub use names::{Item, Names};

use crate::limits::MAX_MESSAGE_SIZE;
use crate::message::{Message, Mid, Transaction, Version};
use crate::package::Registry;

type Result<T, E = Error> = std::result::Result<T, E>;

/// Whether a message starts as a binary one does. No text message starts so.
pub fn is_binary(bytes: &[u8]) -> bool {
    bytes.first() == Some(&tlv::SEQUENCE)
}

/// The sender of a message. Only the header is read, so the rest may be broken or missing.
pub fn sender(bytes: &[u8]) -> Option<Mid> {
    read::sender(bytes)
}

/// Puts a header before transactions from [`Codec::encode_transaction`].
///
/// An MTP address that is not hexadecimal is written as a device name.
#[doc(hidden)]
pub fn wrap(version: Version, mid: &Mid, transactions: &[u8]) -> Vec<u8> {
    write::envelope(None, version, mid, 1, transactions)
}

/// Reads and writes the binary messages of one gateway.
#[derive(Clone, Copy, Debug)]
pub struct Codec<'a> {
    registry: &'a Registry,
    names: &'a Names,
}

impl<'a> Codec<'a> {
    /// A codec for these packages and this gateway's names.
    pub fn new(registry: &'a Registry, names: &'a Names) -> Self {
        Self { registry, names }
    }

    /// Reads one message. Only NULs may follow it.
    pub fn decode(&self, bytes: &[u8]) -> Result<Message, Error> {
        if bytes.len() > MAX_MESSAGE_SIZE {
            return Err(Error::malformed(MAX_MESSAGE_SIZE, "the end of a message of the largest size"));
        }
        self.message(bytes)
    }

    /// Writes one message, in the version that it names.
    pub fn encode(&self, message: &Message) -> Result<Vec<u8>, Error> {
        write::message(*self, message)
    }

    /// Appends one transaction. On an error, `out` is left as it was.
    #[doc(hidden)]
    pub fn encode_transaction(
        &self,
        version: Version,
        transaction: &Transaction,
        out: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let start = out.len();
        let result = write::Writer::new(*self, version, out).transaction(transaction);
        result.inspect_err(|_| out.truncate(start))
    }
}
