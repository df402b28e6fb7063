//! The body of a message: requests, replies, Pendings and acknowledgements.

use super::{Parsed, Parser, Side};
use crate::limits::MAX_TRANSACTIONS_PER_MESSAGE;
use crate::message::{
    AckRange, Body, ErrorCode, ErrorDescriptor, Reply, Request, Segment, SegmentAck, Transaction, Version,
};
use crate::text::token::Token;

const TRANSACTION_ID: &str = "a transaction id from 0 to 4294967295";

impl Parser<'_> {
    /// Fills `body`. After a fault it holds the whole transactions, and `broken` the request that was open.
    pub(super) fn body(
        &mut self,
        body: &mut Body,
        broken: &mut Option<Request>,
        more_follow: bool,
    ) -> Parsed<()> {
        let mut token = self.token();
        if token == Some(Token::Error) {
            *body = Body::Error(self.error_descriptor()?);
            return if self.message_ends(more_follow) { Ok(()) } else { self.fail("the end of the message") };
        }
        let Body::Transactions(transactions) = body else { return Ok(()) };
        *transactions = Vec::with_capacity(1);
        loop {
            if transactions.len() == MAX_TRANSACTIONS_PER_MESSAGE {
                self.code = ErrorCode::TOO_MANY_TRANSACTIONS;
                return self.reject("at most 1024 transactions in a message");
            }
            transactions.push(match token {
                Some(Token::Transaction) => {
                    let mut request = Request::new(0, Vec::with_capacity(1));
                    if let Err(stop) = self.request(&mut request) {
                        *broken = Some(request);
                        return Err(stop);
                    }
                    Transaction::Request(request)
                }
                Some(Token::Reply) => Transaction::Reply(self.reply()?),
                Some(Token::Pending) => Transaction::Pending(self.pending()?),
                Some(Token::ResponseAck) => Transaction::Ack(self.braced_list(Self::ack_range)?),
                Some(Token::Segment) => Transaction::SegmentAck(self.segment_ack()?),
                _ => return self.reject("Transaction, Reply, Pending or TransactionResponseAck"),
            });
            self.code = ErrorCode::MESSAGE_SYNTAX;
            if self.message_ends(more_follow)
                || !self.strict && self.eat(b',') && self.message_ends(more_follow)
            {
                return Ok(());
            }
            token = self.token();
        }
    }

    fn message_ends(&mut self, more_follow: bool) -> bool {
        self.at_end()
            || more_follow && {
                let token = self.header_token();
                self.unread();
                matches!(token, Some(Token::Megaco | Token::Authentication))
            }
    }

    fn request(&mut self, request: &mut Request) -> Parsed<()> {
        (self.side, self.code) = (Side::Request, ErrorCode::TRANSACTION_SYNTAX);
        self.expect(b'=')?;
        request.id_missing = !self.strict && self.peek() == b'{';
        if !request.id_missing {
            request.id = self.number(TRANSACTION_ID)?;
        }
        self.braced_unless_empty(false, |parser| parser.action(&mut request.actions))
    }

    fn reply(&mut self) -> Parsed<Reply> {
        (self.side, self.code) = (Side::Reply, ErrorCode::TRANSACTION_SYNTAX);
        let mut reply = Reply::new(self.assigned_number(TRANSACTION_ID)?, Vec::with_capacity(1));
        if self.peek() == b'/' {
            reply.segment = Some(self.segment()?);
        }
        self.braced(|parser| {
            let (first, has_error) = (reply.actions.is_empty(), reply.error.is_some());
            match parser.token() {
                Some(Token::ImmAckRequired) => {
                    parser.require(|| first && !has_error && !reply.ack_required, "Context")?;
                    reply.ack_required = true;
                }
                Some(Token::Error) => {
                    parser.require(|| first && !has_error, "Context")?;
                    reply.error = Some(parser.error_descriptor()?);
                }
                _ => {
                    parser.require(|| !has_error, "nothing after the Error")?;
                    parser.unread();
                    parser.action(&mut reply.actions)?;
                }
            }
            Ok(())
        })?;
        self.require(|| reply.error.is_some() || !reply.actions.is_empty(), "an action or an Error")?;
        Ok(reply)
    }

    fn pending(&mut self) -> Parsed<u32> {
        let id = self.assigned_number(TRANSACTION_ID)?;
        if self.strict || self.peek() == b'{' {
            self.expect(b'{')?;
            self.expect(b'}')?;
        }
        Ok(id)
    }

    fn ack_range(&mut self) -> Parsed<AckRange> {
        let first = self.number(TRANSACTION_ID)?;
        if !self.eat(b'-') {
            return Ok(AckRange { first, last: first });
        }
        self.unspaced(true, true)?;
        Ok(AckRange { first, last: self.number(TRANSACTION_ID)? })
    }

    fn segment_ack(&mut self) -> Parsed<SegmentAck> {
        Ok(SegmentAck { id: self.assigned_number(TRANSACTION_ID)?, segment: self.segment()? })
    }

    fn segment(&mut self) -> Parsed<Segment> {
        self.expect_unspaced(b'/')?;
        let number = self.number("a segment number from 0 to 65535")?;
        self.since(Version::V3)?;
        let last = self.eat(b'/');
        // No separator is needed before the next transaction, so the end mark is not read as a word.
        if last && !self.eat(b'&') {
            match self.bytes.get(self.position..self.position + 3) {
                Some(word) if Token::find(word) == Some(Token::End) => self.position += 3,
                _ => return self.fail("END or `&`"),
            }
        }
        Ok(Segment { number, last })
    }

    /// After the token.
    pub(super) fn error_descriptor(&mut self) -> Parsed<ErrorDescriptor> {
        let code = self.assigned_number("an error code")?;
        self.require(|| code <= 9999, "an error code of up to four digits")?;
        let mut error = ErrorDescriptor::from(ErrorCode(code));
        if self.strict || self.peek() == b'{' {
            self.expect(b'{')?;
            if self.peek() == b'"' {
                error.text = Some(self.quoted()?);
            }
            self.expect(b'}')?;
        }
        Ok(error)
    }
}
