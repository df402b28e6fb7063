//! The authentication header, the version and the mId.

use std::net::{IpAddr, Ipv4Addr};

use super::name::is_path_name;
use super::parser::{Parsed, Parser};
use super::scan::decimal;
use crate::message::{Authentication, Message, Mid, Value, Version};
use crate::text::token::Token;

impl<const STRICT: bool> Parser<'_, STRICT> {
    /// Fills in all of a message but its body.
    #[inline(always)]
    pub(super) fn header(&mut self, message: &mut Message) -> Parsed<()> {
        if let [b'!', b'/', digit @ b'0'..=b'9', b' '] = self.input.bytes(0) {
            (self.version, self.position) = (Version(digit - b'0'), 4);
        } else {
            message.authentication = self.preamble()?;
        }
        message.version = self.version;
        self.mid_into(&mut message.mid)?;
        self.separator()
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

    fn header_token(&mut self) -> Option<Token> {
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
        self.position += usize::from(self.input.byte(self.position) == b'\n');
        self.peek();
        let after_blank = || b" \t\r\n".contains(&self.bytes[self.position - 1]);
        if STRICT && !after_blank() { self.fail("a blank or a line end") } else { Ok(()) }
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

    #[inline(always)]
    fn mid_into(&mut self, mid: &mut Mid) -> Parsed<()> {
        let Some((ip, end)) = self.bracketed_ipv4() else { return self.mid().map(|it| *mid = it) };
        (self.word_start, self.position) = (self.position + 1, end);
        self.port().map(|port| *mid = Mid::Ip(ip.into(), port))
    }

    /// The usual form, if that is next, and the position after it.
    #[inline(always)]
    fn bracketed_ipv4(&self) -> Option<(Ipv4Addr, usize)> {
        let (mut position, mut address) = (self.position, 0);
        for mark in *b"[..." {
            let digit = |index: usize| u32::from(self.input.byte(position + index)).wrapping_sub(b'0'.into());
            let (before, first, second, third) = (self.input.byte(position), digit(1), digit(2), digit(3));
            let (octet, length) = match () {
                () if before != mark || first > 9 => return None,
                () if second > 9 => (first, 2),
                () if third > 9 => (10 * first + second, 3),
                () => (Some(100 * first + 10 * second + third).filter(|octet| *octet <= 255)?, 4),
            };
            (address, position) = (address << 8 | octet, position + length);
        }
        (self.input.byte(position) == b']').then_some((address.into(), position + 1))
    }

    #[inline(never)]
    pub(super) fn mid(&mut self) -> Parsed<Mid> {
        if self.eat(b'[') {
            self.unspaced(false, true)?;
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
        if self.input.byte(self.position) != b':' {
            return Ok(None);
        }
        self.position += 1;
        self.unspaced(false, true)?;
        self.number("a port from 0 to 65535").map(Some)
    }
}

/// Unlike the standard library, H.248.1 allows leading zeros, and reads them as decimal.
fn whole_ipv4(text: &[u8]) -> Option<IpAddr> {
    let mut octets = text.split(|byte| *byte == b'.').map(decimal::<u8>);
    let address = [octets.next()??, octets.next()??, octets.next()??, octets.next()??];
    octets.next().is_none().then(|| address.into())
}

fn is_domain_name(name: &[u8]) -> bool {
    name.len() <= 64
        && name[0].is_ascii_alphanumeric()
        && name.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-.".contains(byte))
}
