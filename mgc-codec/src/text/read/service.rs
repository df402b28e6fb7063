//! The ServiceChange descriptor.

use super::name::{is_extension, is_name};
use super::parser::{Parsed, Parser, Side};
use super::scan::decimal;
use crate::message::{
    DescriptorKind, Method, Name, Parameter, ProfileName, ServiceAddress, ServiceChange, Text, Value, Version,
};
use crate::text::token::{Keyword, Token};

impl<const STRICT: bool> Parser<'_, STRICT> {
    pub(super) fn service_change(&mut self) -> Parsed<Box<ServiceChange>> {
        let start = self.word_start;
        let mut change = Box::<ServiceChange>::default();
        self.braced(|parser| parser.service_change_item(&mut change))?;
        self.word_start = start;
        if self.side == Side::Request {
            self.require(|| change.method.is_some() && change.reason.is_some(), "a Method and a Reason")?;
        }
        let both = change.address.is_some() && change.mgc_id.is_some();
        self.require(|| !both, "ServiceChangeAddress or MgcIdToTry, not both")?;
        Ok(change)
    }

    fn service_change_item(&mut self, change: &mut ServiceChange) -> Parsed<()> {
        if let Some(timestamp) = self.timestamp() {
            return self.once(change.timestamp.replace(timestamp).is_some());
        }
        let word = self.word();
        let (token, start) = (Token::find(word), self.word_start);
        let in_both = matches!(
            token,
            Some(Token::ServiceChangeAddress | Token::MgcId | Token::Profile | Token::Version)
        );
        let allowed = in_both || self.side == Side::Request;
        self.require(|| allowed, "a parameter of a ServiceChange reply")?;
        let repeated = match token {
            Some(Token::Method) => change.method.replace(self.method()?).is_some(),
            Some(Token::Reason) => change.reason.replace(self.reason()?).is_some(),
            Some(Token::Delay) => change.delay.replace(self.assigned_number("a delay in seconds")?).is_some(),
            Some(Token::ServiceChangeAddress) => change.address.replace(self.service_address()?).is_some(),
            Some(Token::Profile) => change.profile.replace(self.profile()?).is_some(),
            Some(Token::MgcId) => {
                self.expect(b'=')?;
                change.mgc_id.replace(self.mid()?).is_some()
            }
            Some(Token::Version) => {
                self.expect(b'=')?;
                change.version.replace(self.version_number()?).is_some()
            }
            Some(Token::ServiceChangeInc) => {
                self.since(Version::V3)?;
                std::mem::replace(&mut change.incomplete, true)
            }
            _ => {
                const EXPECTED: &str = "a ServiceChange parameter";
                if let Some(kind) = token.and_then(DescriptorKind::from_token) {
                    self.since(Version::V2)?;
                    return self.audit_items(kind, &mut change.info);
                }
                self.require(|| is_extension(word), EXPECTED)?;
                self.unread();
                let name = self.any_name(EXPECTED)?;
                change.extensions.push(Parameter { name, value: self.parameter_value()? });
                false
            }
        };
        self.word_start = start;
        self.once(repeated)
    }

    fn method(&mut self) -> Parsed<Method> {
        const EXPECTED: &str = "Restart, Graceful, Forced, Disconnected, Failover or HandOff";
        self.expect(b'=')?;
        let word = self.word();
        Ok(match Token::find(word) {
            Some(Token::Failover) => Method::Failover,
            Some(Token::Forced) => Method::Forced,
            Some(Token::Graceful) => Method::Graceful,
            Some(Token::Restart) => Method::Restart,
            Some(Token::Disconnected) => Method::Disconnected,
            Some(Token::HandOff) => Method::HandOff,
            _ => {
                self.require(|| is_extension(word), EXPECTED)?;
                self.unread();
                Method::Extension(self.any_name(EXPECTED)?)
            }
        })
    }

    fn reason(&mut self) -> Parsed<Value> {
        self.expect(b'=')?;
        let reason = self.value()?;
        let code = reason.as_str().split(' ').next().and_then(|code| decimal::<u32>(code.as_bytes()));
        self.require(|| reason.is_quoted() && code.is_some(), "a reason code in quotes")?;
        let start = self.word_start;
        let mut end = self.position;
        // `Reason = 901 Cold Boot`, with no quotes.
        while !reason.is_quoted() && !self.word().is_empty() {
            end = self.position;
        }
        let has_words = !reason.is_quoted() && end - start > reason.as_str().len();
        Ok(if has_words { Text::lossy(&self.slice(start, end)).into() } else { reason })
    }

    fn service_address(&mut self) -> Parsed<ServiceAddress> {
        if let Some(port) = self.try_assigned(decimal) {
            return Ok(ServiceAddress::Port(port));
        }
        self.expect(b'=')?;
        self.mid().map(ServiceAddress::Mid)
    }

    fn profile(&mut self) -> Parsed<ProfileName> {
        const EXPECTED: &str = "a profile and its version, as name/1";
        self.expect(b'=')?;
        let word = self.any_name(EXPECTED)?;
        let split = |(name, version): (&str, &str)| Some((name.parse().ok()?, decimal(version.as_bytes())?));
        let Some((name, version)): Option<(Name, _)> = word.as_str().rsplit_once('/').and_then(split) else {
            return self.reject(EXPECTED);
        };
        self.require(|| is_name(name.as_str().as_bytes()) && version <= 99, EXPECTED)?;
        Ok(ProfileName { name, version })
    }
}
