//! The body of a message: requests, replies, Pendings and acknowledgements.

use super::list::{push, start_list};
use super::parser::{Parsed, Parser, Side};
use crate::limits::MAX_TRANSACTIONS_PER_MESSAGE;
use crate::message::{
    AckRange, Body, ErrorCode, ErrorDescriptor, Reply, Request, Segment, SegmentAck, Transaction, Version,
};
use crate::text::token::Token;

const TRANSACTION_ID: &str = "a transaction id from 0 to 4294967295";

impl<const STRICT: bool> Parser<'_, STRICT> {
    /// Fills `body`. After a fault it holds the whole transactions, and `broken` the request that was open.
    /// `log` is all the input, if another message may follow in it.
    #[inline(always)]
    pub(super) fn body(
        &mut self,
        body: &mut Body,
        broken: &mut Option<Request>,
        log: Option<&[u8]>,
    ) -> Parsed<()> {
        let mut token = self.token();
        if token == Some(Token::Error) {
            *body = Body::Error(self.error_descriptor()?);
            return if self.message_ends(log) { Ok(()) } else { self.fail("the end of the message") };
        }
        let Body::Transactions(transactions) = body else { return Ok(()) };
        start_list(transactions, 1);
        loop {
            if transactions.len() == MAX_TRANSACTIONS_PER_MESSAGE {
                self.code = ErrorCode::TOO_MANY_TRANSACTIONS;
                return self.reject("at most 1024 transactions in a message");
            }
            let mut append = |transaction| transactions.push(transaction);
            match token {
                Some(Token::Transaction | Token::Reply) => {
                    self.request_or_reply(token, transactions, broken)?
                }
                Some(Token::Pending) => append(Transaction::Pending(self.pending()?)),
                Some(Token::ResponseAck) => append(Transaction::Ack(self.braced_list(Self::ack_range)?)),
                Some(Token::Segment) => append(Transaction::SegmentAck(self.segment_ack()?)),
                _ => return self.reject("Transaction, Reply, Pending or TransactionResponseAck"),
            }
            self.code = ErrorCode::MESSAGE_SYNTAX;
            if self.message_ends(log) || !STRICT && self.eat(b',') && self.message_ends(log) {
                return Ok(());
            }
            token = self.token();
        }
    }

    #[inline(always)]
    fn request_or_reply(
        &mut self,
        token: Option<Token>,
        transactions: &mut Vec<Transaction>,
        broken: &mut Option<Request>,
    ) -> Parsed<()> {
        let actions = Vec::with_capacity(1);
        let new = || match token {
            Some(Token::Reply) => Transaction::Reply(Reply::new(0, actions)),
            _ => Transaction::Request(Request::new(0, actions)),
        };
        let result = match push(transactions, new) {
            Transaction::Request(request) => self.request(request),
            Transaction::Reply(reply) => self.reply(reply),
            _ => Ok(()),
        };
        if result.is_err()
            && let Some(Transaction::Request(request)) = transactions.pop()
        {
            *broken = Some(request);
        }
        result
    }

    #[inline(always)]
    fn message_ends(&mut self, log: Option<&[u8]>) -> bool {
        let at_end = self.at_end();
        let Some(log) = log else { return at_end };
        let rest = &log[self.position..];
        let word =
            rest.iter().take(32).take_while(|byte| byte.is_ascii_alphabetic() || **byte == b'!').count();
        rest.is_empty() || matches!(Token::find(&rest[..word]), Some(Token::Megaco | Token::Authentication))
    }

    fn request(&mut self, request: &mut Request) -> Parsed<()> {
        (self.side, self.code) = (Side::Request, ErrorCode::TRANSACTION_SYNTAX);
        self.expect(b'=')?;
        request.id_missing = !STRICT && self.peek() == b'{';
        if !request.id_missing {
            request.id = self.number(TRANSACTION_ID)?;
        }
        self.braced_unless_empty(false, |parser| parser.action(&mut request.actions))
    }

    fn reply(&mut self, reply: &mut Reply) -> Parsed<()> {
        (self.side, self.code) = (Side::Reply, ErrorCode::TRANSACTION_SYNTAX);
        reply.id = self.assigned_number(TRANSACTION_ID)?;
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
                token => {
                    parser.require(|| !has_error, "nothing after the Error")?;
                    parser.action_after(token, &mut reply.actions)?;
                }
            }
            Ok(())
        })?;
        self.require(|| reply.error.is_some() || !reply.actions.is_empty(), "an action or an Error")
    }

    fn pending(&mut self) -> Parsed<u32> {
        let id = self.assigned_number(TRANSACTION_ID)?;
        if STRICT || self.peek() == b'{' {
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
        if STRICT || self.peek() == b'{' {
            self.expect(b'{')?;
            if self.peek() == b'"' {
                error.text = Some(self.quoted()?);
            }
            self.expect(b'}')?;
        }
        Ok(error)
    }
}
