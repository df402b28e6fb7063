//! The secret of the API, and where a client finds the switch.

use std::fs::File;
use std::io::Read;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use subtle::ConstantTimeEq;
use toml::de::DeTable;

use crate::config::Config;
use crate::diagnostic::Diagnostic;
use crate::error::ConfigError;
use crate::source::Source;

const MAX_LENGTH: usize = 1024;

#[derive(Clone)]
pub struct Token(String);

impl Token {
    pub fn read(path: &Path) -> Result<Self, String> {
        let mut bytes = Vec::new();
        let read = File::open(path).and_then(|file| file.take(2 * MAX_LENGTH as u64).read_to_end(&mut bytes));
        read.map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        let text = String::from_utf8_lossy(Source::new("", bytes).bytes()).into_owned();
        let token = text.trim_start_matches('\u{feff}').trim();
        if !(1..=MAX_LENGTH).contains(&token.len()) || !token.bytes().all(|it| (b' '..=b'~').contains(&it)) {
            return Err(format!(
                "{} must hold one line of 1 to {MAX_LENGTH} ASCII characters",
                path.display()
            ));
        }
        Ok(Self(token.into()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The time that it takes depends only on the length of what is given.
    pub(crate) fn is(&self, given: &str) -> bool {
        let pairs = given.bytes().zip(self.0.bytes().cycle());
        pairs.fold(given.len().ct_eq(&self.0.len()), |same, (one, other)| same & one.ct_eq(&other)).into()
    }
}

impl std::fmt::Debug for Token {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Token")
    }
}

/// The `monitor` and the `token_file` of a configuration. The rest of it may be wrong, as while it is being edited.
pub fn locate(path: &Path) -> Result<(SocketAddr, Option<PathBuf>), ConfigError> {
    let source = Source::read(path)?;
    let text = String::from_utf8_lossy(source.bytes());
    let (file, _) = DeTable::parse_recoverable(&text);
    let key = |key: &str| file.get_ref().get("controller")?.get_ref().get(key)?.get_ref().as_str();
    if let Some(monitor) = key("monitor").and_then(|it| it.parse().ok()) {
        return Ok((monitor, key("token_file").map(|file| path.with_file_name(file))));
    }
    let controller = Config::load(path)?.controller;
    let lack =
        || Diagnostic::error(format_args!("{} has no `monitor` to reach the switch at", source.name()));
    Ok((controller.monitor.ok_or_else(|| ConfigError(lack()))?, controller.token_file))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_is_one_line_and_equals_only_itself() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let read = |text: &str| std::fs::write(&file, text).map(|()| Token::read(file.path())).unwrap();
        let token = read("\u{feff}abc\r\n").unwrap();
        assert!(token.is("abc") && !["", "ab", "abd", "abcabc"].iter().any(|it| token.is(it)));
        assert!(["", " \n", "a\nb", &"a".repeat(5000)].iter().all(|it| read(it).is_err()));
    }
}
