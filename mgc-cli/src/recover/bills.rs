//! The records of the calls that `--apply` releases.

use std::collections::HashSet;

use mgc::Uuid;
use mgc::recovery::{Audit, Decision, Verdict, plan};
use mgc_switch::Config;
use mgc_switch::records::file_releases;
use serde_json::Value;

use crate::failure::{Failure, Status};
use crate::output;

pub(super) struct Bills<'a> {
    config: &'a Config,
    is_json: bool,
    /// The legs of the calls that are up, and so end only now.
    live: HashSet<Uuid>,
    /// The legs that have been recorded.
    done: HashSet<Uuid>,
    printed: usize,
}

impl<'a> Bills<'a> {
    pub(super) fn new(config: &'a Config, audit: &Audit, is_json: bool) -> Self {
        let adoptable = plan(audit, &config.recovery.policy)
            .decisions
            .into_iter()
            .filter(|it| it.verdict == Verdict::Adopt);
        let live = adoptable.flat_map(|it| it.legs).map(|leg| leg.id).collect();
        Self { config, is_json, live, done: HashSet::new(), printed: 0 }
    }

    /// Files and prints the records, so that a release after it loses none. In JSON they start the one object.
    pub(super) async fn record_first(&mut self, decisions: &[Decision]) -> Result<(), Failure> {
        let recorded = async {
            let records = self.file(decisions).await?;
            if self.is_json {
                output::print("{\"calls\":[")?;
            }
            self.print(&records)
        };
        recorded
            .await
            .map_err(|error| Failure::Other(Status::Failed, format!("nothing was released: {error}")))
    }

    /// For calls that were released with those of the plan. It closes the list.
    pub(super) async fn record_rest(&mut self, done: &[Decision]) -> Result<(), Failure> {
        let records = self.file(done).await?;
        self.print(&records)?;
        if self.is_json { output::print("],") } else { Ok(()) }
    }

    async fn file(&mut self, decisions: &[Decision]) -> Result<Vec<Value>, Failure> {
        let mut new: Vec<_> = decisions.iter().filter(|it| it.verdict == Verdict::Release).cloned().collect();
        new.iter_mut().for_each(|it| it.legs.retain(|leg| self.done.insert(leg.id)));
        new.retain(|it| !it.legs.is_empty());
        if new.is_empty() {
            return Ok(Vec::new());
        }
        Ok(file_releases(self.config, &new, &self.live).await?)
    }

    fn print(&mut self, records: &[Value]) -> Result<(), Failure> {
        for record in records {
            let line = output::json_line(record);
            match (self.is_json, self.printed) {
                (true, 0) => output::print(line.trim_end()),
                (true, _) => output::print(format_args!(",{}", line.trim_end())),
                (false, 0) => output::print(format_args!("Recorded:\n{line}")),
                (false, _) => output::print(line),
            }?;
            self.printed += 1;
        }
        Ok(())
    }
}
