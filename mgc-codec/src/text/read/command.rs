//! Commands, their results, and which descriptors each may hold.

use std::mem::discriminant;

use super::list::{append, push};
use super::name::{is_extension, is_name};
use super::parser::{Parsed, Parser, Side, Stop};
use super::scan::decimal;
use crate::message::{
    AuditItem, Command, Descriptor, DescriptorKind, ErrorCode, Modem, Mux, Name, PackageVersion,
    ParameterValue, Statistic, Target, TerminationId, Verb, Version,
};
use crate::text::token::{Keyword, Token};

#[inline(always)]
fn add<T>(list: &mut Vec<Descriptor>, wrap: impl FnOnce(T) -> Descriptor, body: Parsed<T>) -> Parsed<()> {
    body.map(|body| _ = push(list, || wrap(body)))
}

impl<const STRICT: bool> Parser<'_, STRICT> {
    /// After the verb. Appends the command if it is whole. It is built in its place, since moving it is slow.
    #[inline(always)]
    pub(super) fn command(&mut self, verb: Verb, commands: &mut Vec<Command>) -> Parsed<()> {
        self.expect(b'=')?;
        let is_audit = matches!(verb, Verb::AuditValue | Verb::AuditCapability);
        if is_audit && self.side == Side::Reply && self.context_list_follows() {
            return self.context_terminations(verb).map(|command| commands.push(command));
        }
        let command = if self.peek() == b'[' {
            self.since(Version::V3)?;
            let ids = self.bracketed_list(Self::termination_id)?;
            push(commands, || Command::new(verb, Target::List(ids)))
        } else {
            self.pass_word();
            self.check_termination_id()?;
            push(commands, || Command::new(verb, Target::One(TerminationId(self.checked_name()))))
        };
        self.command_body(command).inspect_err(|Stop| drop(commands.pop()))
    }

    #[inline(always)]
    fn command_body(&mut self, command: &mut Command) -> Parsed<()> {
        let needs_body = match command.verb {
            _ if self.side == Side::Reply => false,
            Verb::Notify | Verb::ServiceChange => true,
            Verb::AuditValue | Verb::AuditCapability => STRICT,
            _ => false,
        };
        if needs_body || self.peek() == b'{' {
            self.descriptors(command, !needs_body && !STRICT)?;
        } else if !matches!(self.peek(), b',' | b'}') && (STRICT || !self.command_follows()) {
            // The id may have been cut short or garbled, and then names another termination.
            return self.fail("`{`, `,` or `}`");
        }
        Ok(())
    }

    #[inline(never)]
    fn descriptors(&mut self, command: &mut Command, may_be_empty: bool) -> Parsed<()> {
        self.braced_unless_empty(may_be_empty, |parser| {
            let token = parser.token();
            let start = parser.word_start;
            parser.descriptor(token, &mut command.descriptors)?;
            if STRICT && let Some((descriptor, earlier)) = command.descriptors.split_last() {
                parser.word_start = start;
                parser.check_place(command.verb, earlier, descriptor)?;
            }
            Ok(())
        })
    }

    /// A termination may be named `Context` too, so what is in the braces decides.
    fn context_list_follows(&mut self) -> bool {
        let start = self.position;
        let is_keyword = self.token() == Some(Token::Context) && self.peek() == b'{';
        let brace = self.position;
        let follows = is_keyword && self.eat(b'{') && !self.descriptors_follow();
        self.position = if follows { brace } else { start };
        follows
    }

    /// Reads ahead: an item has a body, or every item names a descriptor. An Error proves nothing.
    fn descriptors_follow(&mut self) -> bool {
        let mut only_descriptors = None;
        loop {
            let token = self.token();
            if token == Some(Token::Error) && self.peek() == b'=' {
                if self.error_descriptor().is_err() {
                    return false;
                }
            } else if matches!(self.peek(), b'{' | b'=' | b'[') {
                return true;
            } else {
                *only_descriptors.get_or_insert(true) &= token.and_then(DescriptorKind::from_token).is_some();
            }
            if !self.eat(b',') || self.peek() == b'}' {
                return only_descriptors == Some(true);
            }
        }
    }

    /// `contextTerminationAudit`
    fn context_terminations(&mut self, verb: Verb) -> Parsed<Command> {
        let (mut ids, mut descriptors) = (Vec::new(), Vec::new());
        self.braced(|parser| {
            if parser.token() == Some(Token::Error) && parser.peek() == b'=' {
                descriptors.push(parser.error_descriptor()?.into());
            } else {
                parser.unread();
                ids.push(parser.termination_id()?);
            }
            Ok(())
        })?;
        Ok(Command { descriptors, ..Command::new(verb, Target::Context(ids)) })
    }

    /// The strict reader's rules for which descriptor may stand in which command.
    fn check_place(&mut self, verb: Verb, earlier: &[Descriptor], descriptor: &Descriptor) -> Parsed<()> {
        use Descriptor as D;
        let first = earlier.is_empty();
        let allowed = match (self.side, verb, descriptor) {
            (Side::Request, Verb::Add | Verb::Modify | Verb::Move, _) => match descriptor {
                D::Statistics(_) => self.version >= Version::V3,
                D::ObservedEvents(_) | D::Packages(_) | D::ServiceChange(_) | D::Error(_) | D::Empty(_) => {
                    false
                }
                _ => true,
            },
            (Side::Request, Verb::Notify, D::ObservedEvents(_)) => true,
            (Side::Request, Verb::Notify, D::Error(_)) => !first,
            (_, Verb::ServiceChange, D::ServiceChange(_)) => first,
            (Side::Reply, Verb::Notify | Verb::ServiceChange, D::Error(_)) => first,
            (_, Verb::Notify | Verb::ServiceChange, _) => false,
            (Side::Request, _, _) => matches!(descriptor, D::Audit(_)),
            (Side::Reply, _, _) => !matches!(descriptor, D::Audit(_) | D::ServiceChange(_)),
        };
        self.require(|| allowed, "a descriptor that this command may hold")?;
        if let (Verb::AuditCapability, D::Audit(audit)) = (verb, descriptor) {
            let has_no_capabilities = |item: &AuditItem| {
                matches!(item, AuditItem::Descriptor(DescriptorKind::DigitMap | DescriptorKind::Packages))
            };
            let expected = "neither DigitMap nor Packages in an audit of capabilities";
            self.require(|| !audit.items.iter().any(has_no_capabilities), expected)?;
        }
        let repeated = earlier.iter().any(|other| discriminant(other) == discriminant(descriptor));
        if repeated && self.side == Side::Request {
            self.code = ErrorCode::DESCRIPTOR_TWICE;
            return self.reject("each descriptor at most once");
        }
        Ok(())
    }

    #[inline(always)]
    fn descriptor(&mut self, token: Option<Token>, list: &mut Vec<Descriptor>) -> Parsed<()> {
        let Some(token) = token else { return self.reject("a descriptor") };
        let bare = !matches!(self.peek(), b'{' | b'=' | b'[');
        match token {
            Token::Events => add(list, Descriptor::Events, self.events()),
            Token::Signals => add(list, Descriptor::Signals, self.signals()),
            Token::Statistics => add(list, Descriptor::Statistics, self.statistics()),
            Token::Audit => add(list, Descriptor::Audit, self.audit()),
            Token::Media if !bare => add(list, Descriptor::Media, self.media()),
            Token::ObservedEvents if !bare => add(list, Descriptor::ObservedEvents, self.observed_events()),
            _ => self.rare_descriptor(token, bare).map(|descriptor| append(list, descriptor)),
        }
    }

    #[inline(never)]
    fn rare_descriptor(&mut self, token: Token, bare: bool) -> Parsed<Descriptor> {
        Ok(match token {
            Token::EventBuffer => Descriptor::EventBuffer(self.event_buffer()?),
            Token::Packages if bare => Descriptor::Packages(Vec::new()),
            Token::Packages => Descriptor::Packages(self.braced_list(Self::package_version)?),
            Token::Services => Descriptor::ServiceChange(self.service_change()?),
            Token::Error => Descriptor::Error(self.error_descriptor()?),
            _ if bare => match DescriptorKind::from_token(token) {
                Some(kind) => Descriptor::Empty(kind),
                None => return self.reject("a descriptor"),
            },
            Token::DigitMap => Descriptor::DigitMap(self.digit_map()?),
            Token::Mux => Descriptor::Mux(self.mux()?),
            Token::Modem => Descriptor::Modem(self.modem()?),
            _ => return self.reject("a descriptor"),
        })
    }

    pub(super) fn statistics(&mut self) -> Parsed<Vec<Statistic>> {
        let mut statistics: Vec<Statistic> = Vec::new();
        self.maybe_braced(|parser| {
            let name = parser.item_name("a statistic, as package/name")?;
            parser.require(|| statistics.iter().all(|other| other.name != name), "each item at most once")?;
            let value = parser.maybe_parameter_value()?;
            match value {
                None | Some(ParameterValue::Value(_)) => {}
                Some(ParameterValue::List(_)) => parser.since(Version::V3)?,
                Some(_) => parser.require(|| false, "a statistic's value, and no bound or choice")?,
            }
            statistics.reserve_exact(if statistics.is_empty() { 8 } else { 0 });
            statistics.push(Statistic::new(name, value));
            Ok(())
        })?;
        Ok(statistics)
    }

    pub(super) fn package_version(&mut self) -> Parsed<PackageVersion> {
        const EXPECTED: &str = "a package and its version, as name-1";
        let word = self.any_name(EXPECTED)?;
        let split = |(name, version): (&str, &str)| Some((name.parse().ok()?, decimal(version.as_bytes())?));
        let Some((name, version)): Option<(Name, _)> = word.as_str().rsplit_once('-').and_then(split) else {
            return self.reject(EXPECTED);
        };
        self.require(|| is_name(name.as_str().as_bytes()), EXPECTED)?;
        Ok(PackageVersion { name, version })
    }

    fn mux(&mut self) -> Parsed<Mux> {
        self.expect(b'=')?;
        let kind = self.type_name(&["H221", "H223", "H226", "V76"], Token::Nx64k, "a multiplex type")?;
        self.since(if kind == Token::Nx64k.spelling(true) { Version::V2 } else { Version::V1 })?;
        Ok(Mux { kind, terminations: self.braced_list(Self::termination_id)? })
    }

    fn modem(&mut self) -> Parsed<Modem> {
        let modem_type = |parser: &mut Self| {
            let known = ["V18", "V22", "V22b", "V32", "V32b", "V34", "V90", "V91"];
            parser.type_name(&known, Token::SynchIsdn, "a modem type")
        };
        let single = self.eat(b'=') && self.peek() != b'[';
        let types = if single { vec![modem_type(self)?] } else { self.bracketed_list(modem_type)? };
        let properties = if self.peek() == b'{' { self.braced_list(Self::property)? } else { Vec::new() };
        Ok(Modem { types, properties })
    }

    /// One of the `known` words, an extension, or `token`, which is kept in its long form.
    fn type_name(&mut self, known: &[&str], token: Token, expected: &'static str) -> Parsed<Name> {
        if self.eat_token(token) {
            return Ok(Name::from_checked(token.spelling(true)));
        }
        let name = self.any_name(expected)?;
        let is_known = || known.iter().any(|word| name == *word) || is_extension(name.as_str().as_bytes());
        self.require(is_known, expected)?;
        Ok(name)
    }
}
