//! `subscribers`: the lines of a group, from a CSV file.

use std::collections::HashMap;
use std::sync::Arc;

use mgc::Number;
use mgc::message::TerminationId;

use super::barring::Classes;
use super::features::{Features, Plan, Service};
use super::names::MAX_TERMINATIONS;
use super::node::{Checked, Node, hint};
use super::numbering::MAX_NUMBER_LENGTH;
use super::sheet::{Row, Sheet};
use crate::diagnostic::Diagnostic;
use crate::error::ConfigError;
use crate::source::Source;

#[derive(Clone, Debug)]
pub(super) struct Subscriber {
    pub(super) number: Number,
    pub(super) name: Option<Box<str>>,
    pub(super) plan: Arc<Plan>,
}

/// The lines of a file, whose features are laid over the keys of `table`, which have given `plan`.
pub(super) fn read(
    source: &Source,
    table: &Node,
    plan: &Arc<Plan>,
    classes: &Classes,
    warnings: &mut Vec<Diagnostic>,
) -> Checked<HashMap<TerminationId, Subscriber>> {
    let sheet = Sheet::open(source, ["termination", "number", "name", "features"], 2)?;
    warnings.extend(sheet.warning());
    let mut plans = Plans {
        table,
        classes,
        by_cell: [(String::new(), plan.clone())].into(),
        features: [(Vec::new(), plan.features.clone())].into(),
    };
    let (mut lines, mut rows) = (HashMap::<_, Subscriber>::new(), HashMap::<Number, Row>::new());
    sheet.each(|row, [termination, digits, name, features]| {
        let id = termination.parse().ok().filter(|id: &TerminationId| !id.is_wildcard() && !id.is_root());
        let id = id.ok_or_else(|| {
            row.error(
                termination,
                format_args!("expected one termination, such as aln/1, found {termination:?}"),
            )
        })?;
        let number = number(digits).map_err(|message| row.error(digits, message))?;
        let used = |cell, earlier: Row| {
            row.error(cell, format_args!("{cell} is already used on line {}", earlier.line()))
        };
        if let Some(earlier) = rows.insert(number.clone(), row) {
            return Err(used(digits, earlier));
        }
        if rows.len() > MAX_TERMINATIONS {
            return Err(row.error("", format_args!("a switch has at most {MAX_TERMINATIONS} terminations")));
        }
        let name = (!name.is_empty()).then(|| name.split_whitespace().collect::<Vec<_>>().join(" ").into());
        let plan = plans.get(features).map_err(|message| row.error(features, message))?;
        match lines.insert(id, Subscriber { number, name, plan }) {
            Some(earlier) => Err(used(termination, rows[&earlier.number])),
            None => Ok(()),
        }
    })?;
    if lines.is_empty() {
        return Err(ConfigError(Diagnostic::error("no subscriber is below the header").at(source, 0..0)));
    }
    Ok(lines)
}

/// Takes the digits from `555-0001`, `(555) 0001`, `5,550,001` and `5550001.0`.
fn number(cell: &str) -> Result<Number, String> {
    if cell.contains(['e', 'E']) && cell.replace(',', ".").parse::<f64>().is_ok() {
        return Err(format!(
            "a spreadsheet has rounded this number to {cell}; format the column as text, and enter it again"
        ));
    }
    let whole = [".0", ".00", ",0", ",00"].iter().find_map(|zeros| cell.strip_suffix(zeros)).unwrap_or(cell);
    let is_grouped = whole.split([',', '.', '\'', '’']).skip(1).all(|group| group.len() >= 3);
    let is_mark = |c: char| c.is_whitespace() || "-–().,'’".contains(c);
    let digits: String = whole.chars().filter(|c| !is_mark(*c)).collect();
    let is_number =
        (1..=MAX_NUMBER_LENGTH).contains(&digits.len()) && digits.bytes().all(|it| it.is_ascii_digit());
    let number = digits.parse().ok().filter(|_| is_number && is_grouped && !cell.starts_with('-'));
    number.ok_or_else(|| format!("expected a number of 1 to {MAX_NUMBER_LENGTH} digits, found {cell:?}"))
}

/// Reads each `features` cell once.
struct Plans<'a> {
    table: &'a Node<'a>,
    classes: &'a Classes,
    by_cell: HashMap<String, Arc<Plan>>,
    /// By the keys that concern them, so that lines which differ only in their service are configured together.
    features: HashMap<Vec<(String, String)>, Arc<Features>>,
}

impl Plans<'_> {
    fn get(&mut self, cell: &str) -> Result<Arc<Plan>, String> {
        if let Some(plan) = self.by_cell.get(cell) {
            return Ok(plan.clone());
        }
        let tight = cell.split('=').map(str::trim).collect::<Vec<_>>().join("=");
        let mut given = Vec::new();
        for word in tight.split(|c: char| c.is_whitespace() || ",;".contains(c)).filter(|it| !it.is_empty()) {
            let (key, value) = word.split_once('=').unwrap_or((word, "true"));
            let key = key.to_lowercase().replace('-', "_");
            let known = || Features::keys().iter().chain(Service::keys()).copied();
            if !known().any(|it| it == key) {
                return Err(format!("unknown feature `{key}`; {}", hint(&key, known())));
            }
            given.push((key, value.trim_matches(['"', '\'']).to_owned()));
        }
        let service = self.table.overlaid(&given, |table| Service::read(table, self.classes))?;
        given.retain(|(key, _)| Features::keys().contains(&key.as_str()));
        let features = match self.features.get(&given) {
            Some(features) => features.clone(),
            None => Arc::new(self.table.overlaid(&given, Features::read)?),
        };
        self.features.insert(given, features.clone());
        Ok(self.by_cell.entry(cell.into()).or_insert(Arc::new(Plan { features, service })).clone())
    }
}
