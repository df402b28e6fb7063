//! Calls on gateways that lack something, in each way of refusing it. The controller is told nothing.
//!
//! A failure lists its cases. This runs one, and prints its messages (and with `RUST_LOG`, the log):
//!
//! ```sh
//! MGC_CASE='waiting move,silence' cargo test --test dialects one_case -- --ignored --nocapture
//! ```
//!
//! Every code is tried at the level of the command, and two at each other level. `MGC_WAYS=all` tries every code at
//! every level, and `MGC_WAYS=few` is quick.

mod case;
mod scenarios;
mod world;

use std::collections::HashSet;
use std::time::Duration;

use fastrand::Rng;
use mgc::Flow;
use mgc::message::{Request, TerminationId, Transaction, Verb};
use mgc_sim::Tone;
use tokio::task::LocalSet;
use tokio::time::sleep;

use case::Case;
use scenarios::SCENARIOS;
use world::{Plant, World};

type Outcome = Result<(), String>;

const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

const fn secs(count: u64) -> Duration {
    Duration::from_secs(count)
}

const CODES: [u16; 13] = [444, 400, 411, 430, 442, 446, 449, 454, 500, 501, 510, 511, 540];

// A `?` marks a lack that is also tried as ignored. The others then cannot be learned, and are for `Dialect::Plain`.
const MESSAGES: &str = "several_transactions? acknowledgements? several_actions? several_terminations?";
const EMBEDDING: &str = "embedding embedded_events embedded_signals";
const KEEP_ACTIVE: &str = "keep_active keep_active_on_events keep_active_on_signals";
const SIGNALS: &str = "signal_lists duration? bare_signals braced_signals signals_in_add events_in_add";
const PARAMETERS: &str =
    "strict? strict_exact? strict_state? strict_fail_wrong? idle_guard? digit_map_over=64";
const CONTEXTS: &str = "move shared_context";
const WILDCARDS: &str = "termination_wildcard context_wildcard context_listing";
const MEDIA: &str = "reserve_value? telephone_event? bare_choose";
const BLOCKS: &str = "package=MGCInfo package=MGCInfo@rtp package=MGCInfo@trunks package=MGCInfo@lines \
    item=MGCInfo/*? item=MGCInfo/*@rtp? item=MGCInfo/*@trunks data_block_over=16 data_block_over=40";
const PACKAGES: &str = "package=g package=root package=it package=nt package=rtp package=tdmc package=dg package=cg \
    package=cg@rtp package=cg@trunks package=xal package=alert package=andisp package=amet package=rbs package=oses \
    package=osext package=casblk";
const ITEMS: &str = "item=g/sc item=al/fl item=al/ri item=alert/ri item=alert/cw item=andisp/dwa item=xal/las \
    item=xal/nd item=amet/* item=amet/em item=amet/mpb item=amet/pr item=cg/dt item=cg/rt item=cg/bt item=cg/cw \
    item=cg/*@rtp item=nt/* item=tdmc/* item=bcas/casf item=bcasaddr/casf item=rbs/rbsfail item=oses/* item=osext/*";
/// These refuse nothing.
const HABITS: &str = "hook_transitions true_init action_comma audio_first unlisted=al unlisted=g unlisted=cg";
const FAMILIES: [&str; 12] = [
    MESSAGES,
    EMBEDDING,
    KEEP_ACTIVE,
    SIGNALS,
    PARAMETERS,
    CONTEXTS,
    WILDCARDS,
    MEDIA,
    BLOCKS,
    PACKAGES,
    ITEMS,
    HABITS,
];

/// Lacks that are also tried as run and never answered: a reply can be too large for its path, and what has run must not
/// run again.
const RUN_UNANSWERED: [&str; 7] =
    ["wildcard", "listing", "embed", "signal_lists", "_in_add", "duration", "move"];

/// Each run has a runtime of its own, so nothing but its case bears on it.
fn within<T>(case: &Case, plant: Plant, work: impl AsyncFnOnce(&World) -> T) -> T {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build();
    LocalSet::new().block_on(&runtime.unwrap(), async { work(&World::new(case, plant)).await })
}

fn run<T>(case: &Case, look: impl FnOnce(&World) -> T) -> (Outcome, T) {
    let (_, plant, play) = SCENARIOS.into_iter().find(|it| it.0 == case.scenario).expect("no such scenario");
    within(case, plant, async |world| (scenarios::play(world, play).await, look(world)))
}

/// The failures of one test. It fails when it is dropped with any.
#[derive(Default)]
struct Report {
    runs: usize,
    failures: Vec<String>,
}

impl Report {
    /// Returns whether a gateway has answered with an error for something that it lacks.
    fn run(&mut self, case: &str) -> bool {
        let is_refused = |world: &World| {
            world.sims.iter().flat_map(|it| it.refusals()).any(|it| it.detail.starts_with("lacks"))
        };
        let (outcome, is_refused) = run(&Case::parse(case), is_refused);
        self.runs += 1;
        self.failures.extend(outcome.err().map(|what| format!("MGC_CASE='{}'  {what}", case.trim())));
        is_refused
    }

    fn run_all(&mut self, rest: &str) {
        SCENARIOS.iter().for_each(|(scenario, ..)| _ = self.run(&format!("{scenario} {rest}")));
    }
}

impl Drop for Report {
    fn drop(&mut self) {
        let Self { runs, failures } = self;
        println!("{runs} cases");
        let is_sound = failures.is_empty() || std::thread::panicking();
        assert!(is_sound, "{} of {runs} cases fail:\n{}", failures.len(), failures.join("\n"));
    }
}

/// The first is an error. `turn` picks the codes of the levels that do not get all.
fn ways(lack: &str, turn: usize) -> Vec<String> {
    let (commands, count) = match std::env::var("MGC_WAYS").as_deref() {
        Ok("all") => (CODES.len(), CODES.len()),
        Ok("few") => (1, 1),
        _ => (CODES.len(), 2),
    };
    let mut ways: Vec<_> = CODES[..commands].iter().map(|code| format!("command:{code}")).collect();
    for (level, name) in ["first_command", "action", "transaction", "message"].into_iter().enumerate() {
        ways.extend(
            (0..count).map(|step| format!("{name}:{}", CODES[(turn + level + 4 * step) % CODES.len()])),
        );
    }
    ways.extend(
        ["silence"]
            .into_iter()
            .chain(RUN_UNANSWERED.iter().any(|it| lack.contains(it)).then_some("lost_reply"))
            .chain(lack.ends_with('?').then_some("ignoring"))
            .map(Into::into),
    );
    ways
}

fn each_alone(family: &str) {
    let mut report = Report::default();
    for lack in family.split_whitespace() {
        for (turn, (scenario, ..)) in SCENARIOS.iter().enumerate() {
            let case = |way: &String| format!("{scenario} {},{way}", lack.trim_end_matches('?'));
            let ways = ways(lack, turn);
            // Where the controller never uses what is lacking, every way gives the same run. A reply or an
            // acknowledgement can get no error, so for those that does not show.
            if report.run(&case(&ways[0])) || lack.starts_with("several_transactions") {
                ways[1..].iter().for_each(|way| _ = report.run(&case(way)));
            }
        }
    }
}

macro_rules! families {
    ($($test:ident: $family:ident,)*) => {$(
        #[test]
        fn $test() {
            each_alone($family);
        }
    )*};
}

families! {
    calls_need_no_more_than_one_of_anything_in_a_message: MESSAGES,
    calls_need_no_embedding: EMBEDDING,
    calls_need_no_keep_active: KEEP_ACTIVE,
    calls_need_no_optional_form_of_signals: SIGNALS,
    calls_need_no_optional_parameter_of_events: PARAMETERS,
    calls_need_no_move_and_no_shared_context: CONTEXTS,
    calls_need_no_wildcard: WILDCARDS,
    calls_need_no_optional_form_of_media: MEDIA,
    calls_need_no_data_block: BLOCKS,
    calls_need_no_optional_package: PACKAGES,
    calls_need_no_optional_item_of_a_listed_package: ITEMS,
    calls_survive_odd_reports_and_replies: HABITS,
}

#[test]
fn a_gateway_that_lacks_nothing_carries_every_call() {
    Report::default().run_all("");
}

/// ETSI's access profile allows this.
#[test]
fn a_burst_that_has_run_without_a_reply_is_not_sent_again() {
    Report::default().run("metered item=amet/mpb,lost_reply");
}

#[test]
fn a_line_is_rung_where_the_audit_lists_alert_and_no_al() {
    let mut report = Report::default();
    for way in ["command:440", "command:452", "silence", "ignoring"] {
        report.run_all(&format!("unlisted=al,ignoring item=al/ri,{way}"));
    }
}

/// Whether a gateway with these lacks could still stop a signal and ring a phone.
fn is_usable(lacks: &[&str]) -> bool {
    let has = |name: &str| lacks.contains(&name);
    !(has("bare_signals") && has("braced_signals")
        || has("item=al/ri") && (has("item=alert/ri") || has("package=alert")))
}

fn all_lacks() -> Vec<&'static str> {
    FAMILIES.iter().flat_map(|family| family.split_whitespace()).collect()
}

#[test]
fn calls_survive_two_to_six_lacks_at_once() {
    let (mut report, mut lacks) = (Report::default(), all_lacks());
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        rng.shuffle(&mut lacks);
        let drawn = &lacks[..rng.usize(2..=6)];
        let with_way = |lack: &&str| {
            let way = rng.choice(ways(lack, seed as usize)).unwrap();
            format!("{},{way} ", lack.trim_end_matches('?'))
        };
        if is_usable(drawn) {
            report.run_all(&drawn.iter().map(with_way).collect::<String>());
        }
    }
}

fn each_with(lacks: &[&str], way: &str) -> String {
    lacks.iter().map(|lack| format!("{},{way} ", lack.trim_end_matches('?'))).collect()
}

#[test]
fn calls_survive_a_gateway_that_lacks_everything() {
    let (mut report, mut lacks) = (Report::default(), all_lacks());
    lacks.retain(|lack| !["braced_signals", "item=al/ri"].contains(lack));
    for way in ["command:444", "first_command:442", "action:501", "transaction:500", "message:400", "silence"]
    {
        report.run_all(&each_with(&lacks, way));
    }
}

/// The optional forms. The two spellings of an empty Signals descriptor are none, since one of them is needed.
fn forms() -> Vec<&'static str> {
    let families = [
        MESSAGES,
        EMBEDDING,
        KEEP_ACTIVE,
        PARAMETERS,
        CONTEXTS,
        WILDCARDS,
        "signal_lists duration reserve_value",
    ];
    families
        .iter()
        .flat_map(|family| family.split_whitespace())
        .filter(|it| !it.starts_with("digit_map"))
        .collect()
}

#[test]
fn the_plain_dialect_uses_no_optional_form() {
    let mut report = Report::default();
    for (scenario, ..) in SCENARIOS {
        let case = format!("{scenario} plain {}", each_with(&forms(), "command:444"));
        if report.run(&case) {
            report.failures.push(format!("MGC_CASE='{case}'  an optional form is sent"));
        }
    }
    report.run_all("plain");
    report.run_all(&format!("plain {}", each_with(&forms(), "ignoring")));
}

/// Each message that the controller has sent, with its gateway.
fn sent(world: &World) -> Vec<(usize, Vec<Transaction>)> {
    let log = world.log.lock().unwrap();
    let sent =
        log.iter().filter_map(|(_, message, data)| Some((message.filter(|it| it.0 == Flow::Sent)?.1, data)));
    sent.map(|(gateway, data)| (gateway, mgc::text::decode(data).unwrap().transactions().to_vec())).collect()
}

/// H.248.1 Appendix I, steps 12 to 16.
#[test]
fn the_plain_dialect_sets_up_a_call_as_appendix_i_does() {
    let (outcome, messages) = run(&Case::parse("across plain"), sent);
    assert_eq!(outcome, Ok(()));
    let mut actions = Vec::new();
    for (gateway, transactions) in &messages {
        match &transactions[..] {
            [Transaction::Request(Request { actions: own, .. })] if own.len() == 1 => {
                actions.push((*gateway, &own[0]))
            }
            [Transaction::Reply(_)] => {}
            other => panic!("this is not one reply, or one request with one action: {other:?}"),
        }
    }
    let adds: Vec<_> =
        actions.iter().filter(|(_, it)| it.commands.iter().any(|it| it.verb == Verb::Add)).collect();
    assert_eq!(adds.iter().map(|it| it.0).collect::<Vec<_>>(), [0, 1, 0, 1], "the caller's side goes first");
    for (gateway, action) in adds {
        let [line, rtp] = &action.commands[..] else { panic!("{action}") };
        assert_eq!(
            (line.verb, rtp.verb, rtp.termination()),
            (Verb::Add, Verb::Add, Some(&TerminationId::CHOOSE))
        );
        assert_eq!(rtp.media().unwrap().streams[0].remote.is_some(), *gateway == 1, "{action}");
    }
    let rings = |action: &&mgc::message::Action| action.to_string().contains("al/ri");
    let ringing: Vec<_> = actions.iter().map(|it| it.1).filter(rings).collect();
    assert!(!ringing.is_empty());
    for action in ringing {
        assert!(matches!(&action.commands[..], [only] if only.verb == Verb::Modify), "{action}");
    }
}

#[test]
fn a_passing_error_ends_no_answered_call_and_leaves_no_line_out_of_use() {
    let mut report = Report::default();
    for level in ["command", "action", "transaction", "message"] {
        report.run_all(&format!("busy={level}:511"));
    }
}

#[test]
fn a_gateway_with_both_laws_talks_to_one_with_pcma_alone() {
    let mut report = Report::default();
    for (scenario, ..) in SCENARIOS.iter().filter(|it| it.1.gateways == 2) {
        for options in
            ["", "plain", "reserve_value,command:445", "reserve_value,ignoring", "reserve_value,silence"]
        {
            (0..2).for_each(|gateway| _ = report.run(&format!("{scenario} pcma={gateway} {options}")));
        }
    }
}

#[test]
fn ten_thousand_lines_are_armed_in_200_transactions_and_miss_no_lift() {
    let plant = Plant { gateways: 1, lines: 10_000, trunk: None, has_features: false };
    within(&Case::default(), plant, async |world| {
        let lift = async {
            // The first command arrives after 10 ms.
            for line in [9000, 5000] {
                sleep(ms(8)).await;
                world.phone(0, line).off_hook();
            }
        };
        tokio::join!(world.start(false), lift).0.unwrap();
        let requests =
            sent(world).into_iter().flat_map(|it| it.1).filter_map(|transaction| match transaction {
                Transaction::Request(request) => Some(request.id),
                _ => None,
            });
        let count = requests.collect::<HashSet<_>>().len();
        let phones = [1, 5000, 9000, 10_000].map(|line| world.phone(0, line));
        phones.iter().for_each(|phone| phone.off_hook());
        world
            .expect("dial tone", secs(1), || phones.iter().all(|it| it.tone() == Some(Tone::Dial)))
            .await
            .unwrap();
        assert!(count <= 200, "{count} transactions");
    });
}

#[test]
#[ignore = "it runs the case that MGC_CASE names"]
fn one_case() {
    tracing_subscriber::fmt()
        .with_env_filter(tracing_subscriber::EnvFilter::from_default_env())
        .without_time()
        .init();
    let case = Case::parse(&std::env::var("MGC_CASE").expect("MGC_CASE is set"));
    assert_eq!(run(&case, World::print).0, Ok(()), "{case}");
}
