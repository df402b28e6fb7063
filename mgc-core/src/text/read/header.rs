//! The authentication header, the version and the mId.

use std::net::{IpAddr, Ipv4Addr};

use super::scan::is_path_name;
use super::{Parsed, Parser};
use crate::message::{Authentication, Message, Mid, Value, Version};
use crate::text::token::Token;

impl Parser<'_> {
    /// Reads up to the body, and gives a message with no transactions yet.
    pub(super) fn header(&mut self) -> Parsed<Message> {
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
        self.separator()?;
        let mid = self.mid()?;
        self.separator()?;
        Ok(Message { authentication, ..Message::new(self.version, mid, Vec::new()) })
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
            let text = self.run(|byte| byte.is_ascii_hexdigit() || byte == b'.' || byte == b':');
            let Some(ip) = ipv4(text).or_else(|| str::from_utf8(text).ok()?.parse().ok()) else {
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
        match ipv4(name.as_str().as_bytes()) {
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

/// Unlike the standard library, H.248.1 allows leading zeros, and reads them as decimal.
#[inline(always)]
fn ipv4(text: &[u8]) -> Option<IpAddr> {
    let (mut address, mut dots, mut octet, mut has_digit) = (0, 0, 0, false);
    for &byte in text {
        match byte {
            b'0'..=b'9' if octet <= 255 => (octet, has_digit) = (10 * octet + u32::from(byte - b'0'), true),
            b'.' if has_digit && octet <= 255 => {
                (address, dots, octet, has_digit) = (address << 8 | octet, dots + 1, 0, false)
            }
            _ => return None,
        }
    }
    (dots == 3 && has_digit && octet <= 255).then_some(Ipv4Addr::from_bits(address << 8 | octet).into())
}

fn is_domain_name(name: &[u8]) -> bool {
    name.len() <= 64
        && name[0].is_ascii_alphanumeric()
        && name.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-.".contains(byte))
}
