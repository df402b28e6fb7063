//! `mgc audit` and `mgc recover`: an operator's look at the gateways, through the switch or in its place.

mod bills;
pub(crate) mod live;
mod session;
mod text;

use std::path::{Path, PathBuf};
use std::time::Duration;

use mgc::recovery::{self, Audit, Decision, Place, Verdict, plan};
use mgc_switch::clearing::{Targets, parse_place};
use mgc_switch::report;
use mgc_switch::source::Source;
use serde_json::{Value, json};

use self::bills::Bills;
use self::session::Session;
use crate::diagnostic::{Diagnostic, Emit, load_config};
use crate::failure::{Failure, Status};
use crate::{output, runtime};

#[derive(clap::Args)]
struct Common {
    /// The file that `mgc switch` reads
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub(crate) struct AuditArguments {
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    wait: Wait,
}

#[derive(clap::Args)]
pub(crate) struct Wait {
    /// How long to wait for a gateway that is silent
    #[arg(long, value_name = "SECONDS", default_value_t = 5, value_parser = clap::value_parser!(u64).range(1..=86400))]
    wait: u64,
}

#[derive(clap::Args)]
pub(crate) struct Plan {
    #[command(flatten)]
    wait: Wait,
    /// Carry the plan out. Live calls stay up
    #[arg(long)]
    apply: bool,
    /// Release whatever is on this line or circuit, with its other half, and plan nothing else
    #[arg(long, value_name = "GATEWAY:TERMINATION", value_parser = parse_place)]
    clear: Vec<Place>,
    /// The same for the call that has a leg with this id
    #[arg(long, value_name = "UUID")]
    call: Option<String>,
    /// Also release calls whose blocks are foreign, corrupt or missing
    #[arg(long)]
    clear_foreign: bool,
}

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    plan: Plan,
    /// Plan from the output of `mgc audit --json`, and send nothing
    #[arg(long, value_name = "SAVED_AUDIT", conflicts_with_all = ["apply", "wait"])]
    from: Option<PathBuf>,
}

pub(crate) fn audit(AuditArguments { common, wait }: &AuditArguments) -> Result<Status, Failure> {
    let (config, patience) = (load_config(&common.config)?, Duration::from_secs(wait.wait));
    if let Some(result) =
        live::attempt(&config, &common.config, async |it| live::audit(it, wait, common.json).await)
    {
        return result;
    }
    let audit = runtime::block_on(Session::run(&config, async |session| session.audit(patience).await))?;
    let decisions = plan(&audit, &config.recovery.policy).decisions;
    if common.json {
        let mut object = json!(audit);
        object["plan"] = as_json(&decisions);
        output::print_json(&object)?;
    } else {
        output::print(format_args!("{}\n{}", text::audit(&audit), text::plan(&decisions)))?;
    }
    Ok(findings(&audit, &decisions))
}

pub(crate) fn run(Arguments { common, plan: arguments, from }: &Arguments) -> Result<Status, Failure> {
    // A warning about the configuration may be the first write to a file.
    runtime::block_on(async { runtime::survive_file_limit() })?;
    let config = load_config(&common.config)?;
    let through_switch = async |client: &_| live::recover(client, arguments, common.json).await;
    if from.is_none()
        && let Some(result) = live::attempt(&config, &common.config, through_switch)
    {
        return result;
    }
    let targets = Targets { clear: arguments.clear.clone(), call: arguments.call.clone() };
    let mut policy = config.recovery.policy.clone();
    if arguments.clear_foreign {
        policy = policy.clears_foreign(true);
    }
    let decide = |audit: &Audit| targets.plan(audit, &policy);
    let (audit, decisions) = match from {
        Some(path) => {
            let audit = read_saved(path)?;
            let decisions = decide(&audit)?.decisions;
            (audit, decisions)
        }
        None => runtime::block_on(Session::run(&config, async |session| {
            let audit = session.audit(Duration::from_secs(arguments.wait.wait)).await?;
            let plan = decide(&audit)?;
            if !arguments.apply {
                return Ok((audit, plan.decisions));
            }
            let mut bills = Bills::new(&config, &audit, common.json);
            bills.record_first(&plan.decisions).await?;
            let done = apply(session, plan).await?;
            bills.record_rest(&done).await?;
            Ok((audit, done))
        }))?,
    };
    if common.json {
        let silent: Vec<&str> = silent(&audit).collect();
        let object = json!({ "applied": arguments.apply, "silent": silent, "plan": as_json(&decisions) });
        // The records have opened the object already.
        output::print(&output::json_line(&object)[usize::from(arguments.apply)..])?;
    } else if arguments.apply {
        output::print(text::applied(&decisions))?;
    } else {
        output::print(text::plan(&decisions))?;
        if decisions.iter().any(is_action) {
            output::print("Nothing was changed. `--apply` carries the plan out.\n")?;
        }
    }
    Ok(findings(&audit, &decisions))
}

/// Adoption is left to the next controller, since this process would have to let go of the calls at once.
fn is_action(decision: &Decision) -> bool {
    matches!(decision.verdict, Verdict::Release | Verdict::Realign)
}

/// Gives what was done, and then what stays.
async fn apply(session: &Session, mut plan: recovery::Plan) -> Result<Vec<Decision>, Failure> {
    let staying: Vec<Decision>;
    (plan.decisions, staying) = plan.decisions.into_iter().partition(is_action);
    let mut done = session.apply(&plan).await?;
    // A call that shares a line with a released one is decided again with it.
    let is_new = |old: &Decision| done.iter().all(|it| it.terminations != old.terminations);
    let staying: Vec<Decision> = staying.into_iter().filter(is_new).collect();
    done.extend(staying);
    Ok(done)
}

fn read_saved(path: &Path) -> Result<Audit, Failure> {
    let file = Source::read(path)?;
    let text = str::from_utf8(file.bytes()).map_err(|error| mgc::recovery::AuditError::Json(error.into()));
    text.and_then(Audit::from_json).map_err(|source| Failure::SavedAudit { name: file.name().into(), source })
}

fn as_json(decisions: &[Decision]) -> Value {
    decisions.iter().map(report::decision).collect()
}

fn silent(audit: &Audit) -> impl Iterator<Item = &str> {
    audit.gateways.iter().filter(|it| !it.has_answered).map(|it| it.name.as_str())
}

fn findings(audit: &Audit, decisions: &[Decision]) -> Status {
    let left =
        decisions.iter().filter(|it| matches!(it.verdict, Verdict::LeaveAlone | Verdict::Wait)).count();
    warn(silent(audit), left)
}

/// Warns of what still needs the operator.
fn warn<'a>(silent: impl Iterator<Item = &'a str>, left: usize) -> Status {
    let warnings: Vec<String> = silent
        .map(|name| format!("{name} has not answered, so what it holds is unknown"))
        .chain((left > 0).then(|| format!("calls left alone: {left}; `mgc recover --clear` releases one")))
        .collect();
    warnings.iter().for_each(|warning| Diagnostic::warning(warning).emit());
    if warnings.is_empty() { Status::Success } else { Status::Failed }
}
