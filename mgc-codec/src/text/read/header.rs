//! The authentication header, the version and the mId.

use std::net::{IpAddr, Ipv4Addr};

use super::scan::is_path_name;
use super::{Parsed, Parser};
use crate::message::{Authentication, Message, Mid, Value, Version};
use crate::text::token::Token;

impl Parser<'_> {
    /// Reads up to the body, and gives a message with no transactions yet.
    #[inline(always)]
    pub(super) fn header(&mut self) -> Parsed<Message> {
        let mut authentication = None;
        if let [b'!', b'/', digit @ b'0'..=b'9', b' ', ..] = self.bytes {
            (self.version, self.position) = (Version(digit - b'0'), 4);
        } else {
            authentication = self.preamble()?;
        }
        let mid = self.mid()?;
        self.separator()?;
        Ok(Message { authentication, ..Message::new(self.version, mid, Vec::new()) })
    }

    /// All before the mId, in any form.
    fn preamble(&mut self) -> Parsed<Option<Box<Authentication>>> {
        let mut token = self.header_token();
        let mut authentication = None;
        if token == Some(Token::Authentication) {
            authentication = Some(Box::new(self.authentication()?));
            self.separator()?;
            token = self.header_token();
        }
        if token != Some(Token::Megaco) {
            return self.reject("`MEGACO/` or `!/`");
        }
        self.expect_unspaced(b'/')?;
        self.version = self.version_number()?;
        self.separator().map(|()| authentication)
    }

    pub(super) fn header_token(&mut self) -> Option<Token> {
        Token::find(self.run(|byte| byte.is_ascii_alphabetic() || byte == b'!'))
    }

    pub(super) fn version_number(&mut self) -> Parsed<Version> {
        const EXPECTED: &str = "a version from 0 to 99";
        let version = self.number(EXPECTED)?;
        if version > 99 { self.reject(EXPECTED) } else { Ok(Version(version)) }
    }

    /// `SEP`
    #[inline(always)]
    fn separator(&mut self) -> Parsed<()> {
        self.peek();
        let after_blank = || b" \t\r\n".contains(&self.bytes[self.position - 1]);
        if self.strict && !after_blank() { self.fail("a blank or a line end") } else { Ok(()) }
    }

    fn authentication(&mut self) -> Parsed<Authentication> {
        self.expect(b'=')?;
        let spi = self.four_octets()?;
        self.expect_unspaced(b':')?;
        let sequence = self.four_octets()?;
        self.expect_unspaced(b':')?;
        match self.octets().filter(|data| (12..=32).contains(&data.len())) {
            Some(data) => Ok(Authentication { spi, sequence, data }),
            None => self.reject("`0x` and 12 to 32 octets in hexadecimal"),
        }
    }

    fn four_octets(&mut self) -> Parsed<u32> {
        match self.octets().and_then(|octets| octets.try_into().ok()) {
            Some(octets) => Ok(u32::from_be_bytes(octets)),
            None => self.reject("`0x` and 8 hexadecimal digits"),
        }
    }

    fn octets(&mut self) -> Option<Vec<u8>> {
        let word = str::from_utf8(self.word()).ok()?;
        word.get(..2).filter(|prefix| prefix.eq_ignore_ascii_case("0x"))?;
        Value::from_checked(word).to_octets()
    }

    pub(super) fn mid(&mut self) -> Parsed<Mid> {
        if self.eat(b'[') {
            self.unspaced(false, true)?;
            if let Some((ip, [b']', rest @ ..])) = ipv4(&self.bytes[self.position..]) {
                (self.word_start, self.position) = (self.position, self.bytes.len() - rest.len());
                return Ok(Mid::Ip(ip, self.port()?));
            }
            let text = self.run(|byte| byte.is_ascii_hexdigit() || byte == b'.' || byte == b':');
            let Some(ip) = whole_ipv4(text).or_else(|| str::from_utf8(text).ok()?.parse().ok()) else {
                return self.reject("an IPv4 or IPv6 address");
            };
            self.expect(b']')?;
            self.unspaced(true, false)?;
            return Ok(Mid::Ip(ip, self.port()?));
        }
        if self.eat(b'<') {
            self.unspaced(false, true)?;
            let name = self.any_name("a domain name")?;
            self.require(|| is_domain_name(name.as_str().as_bytes()), "a domain name")?;
            self.expect(b'>')?;
            self.unspaced(true, false)?;
            return Ok(Mid::Domain(name, self.port()?));
        }
        let name = self.any_name("an mId")?;
        if name == Token::Mtp.spelling(true) && self.eat(b'{') {
            const EXPECTED: &str = "4 to 8 hexadecimal digits";
            let code = self.any_name(EXPECTED)?;
            let digits = code.as_str().as_bytes();
            self.require(
                || (4..=8).contains(&digits.len()) && digits.iter().all(u8::is_ascii_hexdigit),
                EXPECTED,
            )?;
            self.expect(b'}')?;
            return Ok(Mid::Mtp(code));
        }
        self.require(|| is_path_name(name.as_str().as_bytes()), "an mId")?;
        match whole_ipv4(name.as_str().as_bytes()) {
            Some(ip) => Ok(Mid::Ip(ip, self.port()?)),
            None => Ok(Mid::Device(name)),
        }
    }

    #[inline(always)]
    fn port(&mut self) -> Parsed<Option<u16>> {
        if self.bytes.get(self.position) != Some(&b':') {
            return Ok(None);
        }
        self.position += 1;
        self.unspaced(false, true)?;
        self.number("a port from 0 to 65535").map(Some)
    }
}

/// Reads an IPv4 address at the start of `text`, and gives what follows. Unlike the standard library, H.248.1 allows
/// leading zeros, and reads them as decimal.
#[inline(always)]
fn ipv4(mut text: &[u8]) -> Option<(IpAddr, &[u8])> {
    let mut octets = [0; 4];
    for (index, octet) in octets.iter_mut().enumerate() {
        text = if index == 0 { text } else { text.strip_prefix(b".")? };
        let [first @ b'0'..=b'9', rest @ ..] = text else { return None };
        (*octet, text) = (first - b'0', rest);
        while let [digit @ b'0'..=b'9', rest @ ..] = text {
            (*octet, text) = (u8::try_from(10 * u32::from(*octet) + u32::from(digit - b'0')).ok()?, rest);
        }
    }
    Some((Ipv4Addr::from(octets).into(), text))
}

fn whole_ipv4(text: &[u8]) -> Option<IpAddr> {
    ipv4(text).filter(|(_, rest)| rest.is_empty()).map(|(ip, _)| ip)
}

fn is_domain_name(name: &[u8]) -> bool {
    name.len() <= 64
        && name[0].is_ascii_alphanumeric()
        && name.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-.".contains(byte))
}
