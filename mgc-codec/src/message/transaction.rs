//! Messages and transactions (H.248.1 clause 8).

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Action, Command, ErrorDescriptor, Mid, is_default};

/// A protocol version. A message may name one that does not exist, and is then refused with 406.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Version(pub u8);

impl Version {
    /// RFC 3525; H.248.1 of March 2002.
    pub const V1: Self = Self(1);
    /// H.248.1 of May 2002.
    pub const V2: Self = Self(2);
    /// H.248.1 of September 2005 and later.
    pub const V3: Self = Self(3);
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// One message: what one datagram carries.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Message {
    /// The interim authentication header.
    #[serde(skip_serializing_if = "is_default")]
    pub authentication: Option<Box<Authentication>>,
    /// The version that the message conforms to.
    pub version: Version,
    /// The sender.
    pub mid: Mid,
    /// Transactions, or an error about a whole message.
    #[serde(flatten)]
    pub body: Body,
}

impl Message {
    /// A message of transactions.
    pub fn new(version: Version, mid: Mid, transactions: Vec<Transaction>) -> Self {
        Self { authentication: None, version, mid, body: Body::Transactions(transactions) }
    }

    /// A message that refuses another message as a whole.
    pub fn error(version: Version, mid: Mid, error: ErrorDescriptor) -> Self {
        Self { authentication: None, version, mid, body: Body::Error(error) }
    }

    /// The transactions; none if the body is an error.
    pub fn transactions(&self) -> &[Transaction] {
        match &self.body {
            Body::Transactions(transactions) => transactions,
            Body::Error(_) => &[],
        }
    }
}

/// The interim authentication header (H.248.1 10.2). It is carried, not verified.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Authentication {
    /// The security parameter index.
    pub spi: u32,
    /// The sequence number.
    pub sequence: u32,
    /// The integrity check value, of 12 to 32 octets.
    pub data: Vec<u8>,
}

/// What follows a message's header.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Body {
    /// One or more transactions, independent of each other.
    Transactions(Vec<Transaction>),
    /// A message from the receiver could not be used at all.
    Error(ErrorDescriptor),
}

/// One item of a message.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Transaction {
    /// `Transaction`
    Request(Request),
    /// `Reply`
    Reply(Reply),
    /// `Pending`: the request with this id is still being executed.
    Pending(u32),
    /// `TransactionResponseAck`: these replies arrived.
    Ack(Vec<AckRange>),
    /// `Segment`: this segment of a reply arrived (version 3).
    SegmentAck(SegmentAck),
}

/// A transaction request. Its commands run in order, up to the first that fails.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Request {
    /// Unique to the sender.
    pub id: u32,
    /// The sender left the id out, and `id` is 0. Such a request gets error 403 (H.248.1 8.1.1).
    #[serde(skip_serializing_if = "is_default")]
    pub id_missing: bool,
    /// The actions.
    pub actions: Vec<Action>,
}

impl Request {
    /// A request of these actions.
    pub fn new(id: u32, actions: Vec<Action>) -> Self {
        Self { id, id_missing: false, actions }
    }
}

/// A transaction reply, or one segment of it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Reply {
    /// The id of the request.
    pub id: u32,
    /// `ImmAckRequired`: the sender wants an acknowledgement at once (H.248.1 D.1.4).
    #[serde(skip_serializing_if = "is_default")]
    pub ack_required: bool,
    /// Which part this is, if the reply is sent in parts (version 3).
    #[serde(skip_serializing_if = "is_default")]
    pub segment: Option<Segment>,
    /// The results, up to and including the first command that failed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub actions: Vec<Action>,
    /// An error about the whole transaction, in place of actions.
    #[serde(skip_serializing_if = "is_default")]
    pub error: Option<ErrorDescriptor>,
}

impl Reply {
    /// A reply of these results.
    pub fn new(id: u32, actions: Vec<Action>) -> Self {
        Self { id, ack_required: false, segment: None, actions, error: None }
    }

    /// A reply that refuses the whole transaction.
    pub fn error(id: u32, error: ErrorDescriptor) -> Self {
        Self { error: Some(error), ..Self::new(id, Vec::new()) }
    }

    /// The results of all commands, in order.
    pub fn commands(&self) -> impl Iterator<Item = &Command> {
        self.actions.iter().flat_map(|action| &action.commands)
    }

    /// The first error at any level: transaction, action or command.
    pub fn first_error(&self) -> Option<&ErrorDescriptor> {
        let in_action = |action| Action::first_error(action);
        self.actions.iter().find_map(in_action).or(self.error.as_ref())
    }
}

/// The place of a segment in its reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Segment {
    /// Counted from 1.
    pub number: u16,
    /// `END`: no segment has a higher number.
    pub last: bool,
}

/// The acknowledgement of one segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct SegmentAck {
    /// The transaction.
    pub id: u32,
    /// The segment.
    pub segment: Segment,
}

/// A run of acknowledged transaction ids, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct AckRange {
    /// The lowest id.
    pub first: u32,
    /// The highest id.
    pub last: u32,
}
