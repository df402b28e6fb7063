//! Groups of lines and of trunks, which may share no termination, number or name.

use mgc::message::TerminationId;

use super::read::Taken;
use super::table::{Checked, Table};
use super::{Gateway, Lines, Terminations, Trunks};

const MAX_NUMBER_LENGTH: usize = 32;

pub(super) struct Groups<'a> {
    gateways: &'a [Gateway],
    terminations: Taken<(usize, TerminationId)>,
    numbers: Taken<String>,
    names: Taken<String>,
}

impl<'a> Groups<'a> {
    pub(super) fn new(gateways: &'a [Gateway]) -> Self {
        Self { gateways, terminations: Taken::default(), numbers: Taken::default(), names: Taken::default() }
    }

    pub(super) fn lines(&mut self, table: &Table) -> Checked<Lines> {
        let (gateway, terminations) = self.terminations(table)?;

        let numbers = self.numbers(table, terminations.ids.len())?;
        Ok(Lines { gateway, numbers, terminations, features: super::lines::features(table)? })
    }

    pub(super) fn trunks(&mut self, table: &Table) -> Checked<Trunks> {
        let name = self.names.name(table)?;
        let (gateway, terminations) = self.terminations(table)?;
        super::trunks::read(table, name, gateway, terminations)
    }

    fn terminations(&mut self, table: &Table) -> Checked<(usize, Terminations)> {
        const KEY: &str = "terminations";
        let gateway =
            table.reference("gateway", "gateway", self.gateways.iter().map(|it| it.name.as_str()))?;
        let ids = table.parsed(KEY, TerminationId::expand)?;
        for id in &ids {
            let name = &self.gateways[gateway].name;
            self.terminations.take((gateway, id.clone()), format_args!("{id} of {name}"), table, KEY)?;
        }
        Ok((gateway, Terminations { pattern: table.text(KEY)?.to_owned(), ids }))
    }

    fn numbers(&mut self, table: &Table, count: usize) -> Checked<Vec<String>> {
        const KEY: &str = "first_number";
        let text = table.text(KEY)?;
        let width = text.len();
        let is_number = width <= MAX_NUMBER_LENGTH && text.bytes().all(|byte| byte.is_ascii_digit());
        let Some(first) = text.parse::<u128>().ok().filter(|_| is_number) else {
            return Err(table.error(KEY, format_args!("expected 1 to {MAX_NUMBER_LENGTH} digits")));
        };
        let end = first + count as u128;
        if end > 10u128.pow(width as u32) {
            let last = end - 1;
            return Err(table
                .error(KEY, format_args!("{count} lines from {text} end at {last}, which has more digits")));
        }
        let numbers: Vec<String> = (first..end).map(|number| format!("{number:0width$}")).collect();
        for number in &numbers {
            self.numbers.take(number.clone(), format_args!("the number {number}"), table, KEY)?;
        }
        Ok(numbers)
    }
}
