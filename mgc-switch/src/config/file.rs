//! The file as a whole.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::de::{DeTable, DeValue};

use super::barring::Classes;
use super::changes::Fixed;
use super::controller::{Controller, Recovery};
use super::gateway::Gateway;
use super::hunt::Hunt;
use super::lines::Lines;
use super::names::Used;
use super::node::{Checked, Node};
use super::numbering::NumberIndex;
use super::records::Records;
use super::route::Route;
use super::trunks::Trunks;
use crate::diagnostic::Diagnostic;
use crate::error::ConfigError;
use crate::source::Source;

const TABLES: &[&str] = &["controller", "recovery", "records", "gateway", "lines", "trunks", "route", "hunt"];

/// A switch as its TOML file describes it: the controller, the gateways, their lines and trunks, and the routes.
#[derive(Clone, Debug)]
pub struct Config {
    #[doc(hidden)]
    pub controller: Controller,
    #[doc(hidden)]
    pub recovery: Recovery,
    #[doc(hidden)]
    pub records: Option<Records>,
    /// At least one. All the lists are in the order of the file.
    #[doc(hidden)]
    pub gateways: Vec<Gateway>,
    #[doc(hidden)]
    pub lines: Vec<Lines>,
    #[doc(hidden)]
    pub trunks: Vec<Trunks>,
    #[doc(hidden)]
    pub routes: Vec<Route>,
    #[doc(hidden)]
    pub warnings: Vec<Diagnostic>,
    /// A warning for those who run or check the switch, and not for every command that reads the file.
    #[doc(hidden)]
    pub open_transit: Option<Diagnostic>,
    pub(crate) hunts: Vec<Hunt>,
    pub(crate) numbers: Arc<NumberIndex>,
    pub(super) fixed: Fixed,
    /// The file that it came from.
    pub(crate) path: Option<PathBuf>,
    source: Arc<Source>,
}

/// One table of the file, by its index in its list.
#[derive(Clone, Copy, Debug)]
pub enum Section {
    Controller,
    Recovery,
    Records,
    Gateway(usize),
    Lines(usize),
    Trunks(usize),
    Route(usize),
}

impl Config {
    /// Reads and checks a file; `-` is stdin.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, ConfigError> {
        let mut config =
            Self::read(Source::read(path.as_ref())?, path.as_ref().parent().unwrap_or(Path::new("")))?;
        config.records.iter_mut().for_each(|records| records.place_beside(path.as_ref()));
        config.controller.token_file.iter_mut().for_each(|file| *file = path.as_ref().with_file_name(&*file));
        config.path = Some(path.as_ref().to_owned()).filter(|path| path != Path::new("-"));
        Ok(config)
    }

    /// Checks the contents of a file. Errors call it `name`, and its paths start at the current directory.
    pub fn parse(name: &str, contents: impl Into<Vec<u8>>) -> Result<Self, ConfigError> {
        Self::read(Source::new(name, contents.into()), Path::new(""))
    }

    /// What is allowed but is probably a mistake, such as a key that has no effect.
    pub fn warnings(&self) -> impl Iterator<Item = impl Display> {
        self.warnings.iter().chain(&self.open_transit)
    }

    fn read(source: Source, directory: &Path) -> Checked<Self> {
        let text = utf8(&source)?;
        let document = document(&source, &text)?;
        let root = Node::root(&source, &document);
        root.allow(&[TABLES])?;
        let (mut used, mut numbers, mut lines) = (Used::default(), NumberIndex::default(), Vec::new());

        let controller_table = root.table("controller")?.ok_or_else(|| root.lacks("[controller]"))?;
        let controller = Controller::read(&controller_table, &mut used)?;
        let gateways = each(&root, "gateway", |table| Gateway::read(table, &mut used))?;
        if gateways.is_empty() {
            return Err(root.lacks("a [[gateway]]"));
        }
        let recovery = Recovery::read(root.table("recovery")?)?;
        if controller.hand_off_to.is_some() && !recovery.is_enabled {
            let reason = "calls cannot be handed off with recovery disabled";
            return Err(controller_table.error("hand_off_to", reason));
        }
        let records = root.table("records")?.as_ref().map(Records::read).transpose()?;
        used.classes = Classes::read(&root.tables("route")?)?;
        each(&root, "lines", |table| Lines::read(table, directory, &mut used, &mut numbers, &mut lines))?;
        let trunks = each(&root, "trunks", |table| Trunks::read(table, &mut used))?;
        let routes = each(&root, "route", |table| Route::read(table, &mut used))?;
        let hunts = each(&root, "hunt", |table| Hunt::read(table, &mut used, &numbers))?;
        let open_transit = transit_warning(&trunks, &routes, &root.tables("trunks")?);
        let (fixed, numbers) = (Fixed::read(&root), numbers.into());
        let source = source.into();
        Ok(Self {
            controller,
            recovery,
            records,
            gateways,
            lines,
            trunks,
            routes,
            warnings: used.warnings,
            open_transit,
            hunts,
            numbers,
            fixed,
            path: None,
            source,
        })
    }

    /// The value that the file gives a key of a gateway, as TOML on one line.
    #[doc(hidden)]
    pub fn gateway_value(&self, index: usize, key: &str) -> Option<String> {
        let file: toml::Table = utf8(&self.source).ok()?.parse().ok()?;
        Some(file.get("gateway")?.get(index)?.get(key)?.to_string())
    }

    /// A fault that shows only when the configuration is put to use.
    #[doc(hidden)]
    pub fn error(&self, section: Section, key: &str, message: impl Display) -> ConfigError {
        self.error_in(section, |table| table.error(key, message))
    }

    /// The library has refused a table. The error points at the key of the setting, or else at `key`.
    pub(crate) fn refusal(&self, section: Section, key: &str, error: &mgc::ConfigError) -> ConfigError {
        let keys = match error {
            mgc::ConfigError::Setting { setting, .. } => match *setting {
                "a flow" => vec!["flow".into(), "incoming_flow".into()],
                "the variant" => vec!["tones".into()],
                setting => vec![setting.into(), format!("{setting}_ms"), format!("{setting}_s")],
            },
            _ => Vec::new(),
        };
        self.error_in(section, |table| {
            table.error(keys.iter().find(|key| table.get(key).is_some()).map_or(key, String::as_str), error)
        })
    }

    /// Parses the file again, which costs less than to keep the place of every key.
    fn error_in(&self, section: Section, error: impl FnOnce(&Node) -> ConfigError) -> ConfigError {
        let placed = utf8(&self.source).and_then(|text| {
            let document = document(&self.source, &text)?;
            let root = Node::root(&self.source, &document);
            let item = |key, index| Checked::Ok(root.tables(key)?.into_iter().nth(index));
            let table = match section {
                Section::Controller => root.table("controller"),
                Section::Recovery => root.table("recovery"),
                Section::Records => root.table("records"),
                Section::Gateway(index) => item("gateway", index),
                Section::Lines(index) => item("lines", index),
                Section::Trunks(index) => item("trunks", index),
                Section::Route(index) => item("route", index),
            };
            Ok(error(table?.as_ref().unwrap_or(&root)))
        });
        placed.unwrap_or_else(|error| error)
    }
}

/// One for the whole file, at the first group whose callers can dial out again without the file saying so.
fn transit_warning(trunks: &[Trunks], routes: &[Route], tables: &[Node]) -> Option<Diagnostic> {
    let may_go_out = |it: &Trunks| routes.iter().any(|route| !route.is_emergency && it.rights.allow(route));
    let mut open = trunks.iter().zip(tables).filter(|(it, _)| it.transits_unasked && may_go_out(it));
    let (first, table) = open.next()?;
    let others = match open.count() {
        0 => String::new(),
        count => format!(" and on {count} more of the groups"),
    };
    let message = format!(
        "a call that comes in on {}{others} can go out again on a trunk, which invites toll fraud; \
         set this key to false, or to true if that is meant",
        first.name
    );
    Some(table.error("transit", message).0.into_warning())
}

fn each<T>(root: &Node, key: &str, read: impl FnMut(&Node) -> Checked<T>) -> Checked<Vec<T>> {
    root.tables(key)?.iter().map(read).collect()
}

fn document<'a>(source: &Source, text: &'a str) -> Checked<DeValue<'a>> {
    DeTable::parse(text).map(|table| DeValue::Table(table.into_inner())).map_err(|error| {
        let word = text.get(error.span().unwrap_or_default()).unwrap_or_default();
        let message = match word.to_lowercase().as_str() {
            "yes" | "y" | "on" | "true" => {
                Diagnostic::error(format_args!("invalid TOML: for {word}, write true"))
            }
            "no" | "n" | "off" | "false" => {
                Diagnostic::error(format_args!("invalid TOML: for {word}, write false"))
            }
            _ => Diagnostic::error(format_args!("invalid TOML: {}", error.message())),
        };
        ConfigError(message.at(source, error.span().unwrap_or_default()))
    })
}

/// The file as TOML must be. A code page does no harm in a comment, where its bytes become `?`.
fn utf8(source: &Source) -> Checked<String> {
    let mut text = String::with_capacity(source.bytes().len());
    for chunk in source.bytes().utf8_chunks() {
        text.push_str(chunk.valid());
        let line = &text[text.rfind('\n').map_or(0, |end| end + 1)..];
        let is_comment =
            |(hash, _): (usize, &str)| line[..hash].matches(['"', '\'']).count().is_multiple_of(2);
        if !chunk.invalid().is_empty() && !line.match_indices('#').any(is_comment) {
            let error = Diagnostic::error("this is not UTF-8; save the file as UTF-8");
            return Err(ConfigError(error.at(source, text.len()..text.len() + 1)));
        }
        text.extend(chunk.invalid().iter().map(|_| '?'));
    }
    Ok(mend_lines(&text))
}

/// Turns a lone CR into a line feed, and the fences of a pasted Markdown block into comments. No byte moves.
fn mend_lines(text: &str) -> String {
    let mut mended = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        let (line, end) = line.strip_suffix("\r\n").map_or((line, ""), |line| (line, "\r\n"));
        for line in line.split_inclusive('\r') {
            match line.trim_start().starts_with("```") || line.contains('\r') {
                true => mended += &line.replace('\r', "\n").replacen("```", "###", 1),
                false => mended += line,
            }
        }
        mended += end;
    }
    mended
}
