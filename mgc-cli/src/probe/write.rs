//! The findings as a configuration file, with comments for all that is no key.

use std::fmt::Display;
use std::net::SocketAddr;

use mgc::message::{ContextId, Mid};
use mgc_switch::config::Transport;
use mgc_switch::source::printable;

use super::findings::{Findings, Group, Kind, Packages};
use super::ranges::fold;

const WIDTH: usize = 110;

#[derive(Default)]
struct File(String);

impl File {
    fn table(&mut self, heading: &str) {
        self.0 += &format!("\n{heading}\n");
    }

    fn comment(&mut self, text: impl Display) {
        let mut line = String::from("#");
        for word in printable(text.to_string().as_bytes(), &[]).split(' ') {
            if line.len() + word.len() >= WIDTH && line.len() > 3 {
                self.0 += &(std::mem::replace(&mut line, "#  ".into()) + "\n");
            }
            line += &format!(" {word}");
        }
        self.0 += &(line + "\n");
    }

    fn key(&mut self, key: &str, value: impl Display) {
        self.0 += &format!("{key} = {value}\n");
    }

    fn text(&mut self, key: &str, value: impl Display) {
        self.key(key, quoted(value));
    }

    fn guess(&mut self, key: &str, value: impl Display, why: &str) {
        self.key(key, format_args!("{}  # a guess: {why}", quoted(value)));
    }

    fn packages(&mut self, of: impl Display, packages: &Packages) {
        let name = |(name, version): &(String, Option<u16>)| {
            version.map_or(name.clone(), |it| format!("{name}-{it}"))
        };
        let names = if packages.is_empty() { "not known".into() } else { join(packages.iter().map(name)) };
        self.comment(format_args!("Packages of {of}: {names}"));
    }
}

/// TOML reads a string of JSON the same.
fn quoted(value: impl Display) -> String {
    serde_json::Value::from(value.to_string()).to_string()
}

fn join(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|it| it.to_string()).collect::<Vec<_>>().join(", ")
}

pub(super) fn configuration(listen: SocketAddr, mid: &Mid, gateways: &[Findings]) -> String {
    let mut file = File::default();
    file.comment(
        "Written by `mgc probe`, for `mgc switch --config FILE`. Check each line that is marked as a guess.",
    );
    file.table("[controller]");
    file.text("listen", listen);
    file.text("mid", mid);

    let lines = gateways.iter().flat_map(|it| &it.groups).filter(|it| it.kind == Kind::Line);
    let line_count: usize = lines.map(|it| it.members.len()).sum();
    // Numbers start with 1 to 7, which leaves 8 and 9 to the routes.
    let mut number = (3..).map(|power| 10_usize.pow(power)).find(|it| line_count < 7 * it).unwrap_or(0) + 1;
    let mut trunks = 0;
    for (index, findings) in gateways.iter().enumerate() {
        let name = findings.peer.name.clone().unwrap_or_else(|| format!("gw{}", index + 1));
        gateway(&mut file, &name, findings);
        for group in findings.groups.iter().filter(|it| !matches!(it.kind, Kind::Rtp | Kind::Other)) {
            for range in ranges(group) {
                file.table(if group.kind == Kind::Line { "[[lines]]" } else { "[[trunks]]" });
                file.packages("each", &group.packages);
                if group.kind != Kind::Line {
                    trunks += 1;
                    file.text("name", format_args!("trunks{trunks}"));
                }
                file.text("gateway", &name);
                match group.is_guess {
                    true => {
                        file.guess("terminations", &range, "their packages do not tell lines from trunks")
                    }
                    false => file.text("terminations", &range),
                }
                if group.kind == Kind::Line {
                    file.guess("first_number", number, "the others count up from it");
                    number += mgc::message::TerminationId::expand(&range).map_or(0, |ids| ids.len());
                } else {
                    signalling(&mut file, group, lacks_ids(findings));
                }
            }
        }
    }
    for group in 1..=trunks {
        let width = (trunks - 1_usize).to_string().len();
        let prefix = if group == 1 { "9".into() } else { format!("8{:0width$}", group - 1) };
        file.table("[[route]]");
        file.guess("prefix", &prefix, "add `length`, or dialling ends only after a pause");
        file.key("strip", prefix.len());
        file.text("trunks", format_args!("trunks{group}"));
    }
    file.0
}

fn ranges(group: &Group) -> Vec<String> {
    fold(group.members.iter().map(|it| it.id.as_str()))
}

/// No binary id is known for `mfd/ce` or for the items of `icas`.
fn lacks_ids(findings: &Findings) -> bool {
    findings.peer.is_binary == Some(true) && findings.peer.names_as_toml.is_none()
}

fn gateway(file: &mut File, name: &str, findings: &Findings) {
    let peer = &findings.peer;
    file.table("[[gateway]]");
    file.comment(format_args!("Version: {}", peer.version));
    file.comment(match peer.registration.as_ref().map(|it| &it.profile) {
        Some(Some(profile)) => format!("Profile: {}/{}", profile.name, profile.version),
        Some(None) => "Profile: none is named".into(),
        None => "Profile: not known, since only a registration names it".into(),
    });
    file.packages("ROOT", &findings.root_packages);
    file.packages("RTP terminations", &findings.rtp_packages);
    let count = |kinds: &[Kind]| -> usize {
        findings.groups.iter().filter(|it| kinds.contains(&it.kind)).map(|it| it.members.len()).sum()
    };
    let (lines, circuits, rtp) = (count(&[Kind::Line]), count(&[Kind::Cas, Kind::R2]), count(&[Kind::Rtp]));
    let busy = findings.terminations().filter(|it| it.context != ContextId::NULL).count();
    file.comment(format_args!(
        "Terminations: {lines} lines, {circuits} circuits and {rtp} for RTP; {busy} are in calls"
    ));
    for group in findings.groups.iter().filter(|it| it.kind == Kind::Other) {
        let ids = join(ranges(group));
        file.packages(
            format_args!("{ids}, which are left out for want of line or trunk signalling"),
            &group.packages,
        );
    }
    if !findings.takes.is_empty() {
        file.comment(format_args!("Dialect: it takes {}", join(&findings.takes)));
    }
    if !findings.lacks.is_empty() {
        let lacks = findings.lacks.iter().map(|(form, sign)| format!("{form} ({sign})"));
        file.comment(format_args!("Dialect: it lacks {}", join(lacks)));
    }
    file.comment("The switch learns any other form when it first needs it.");
    findings.notes.iter().for_each(|note| file.comment(note));

    file.text("name", name);
    peer.mid.iter().for_each(|mid| file.text("mid", mid));
    let in_mid = peer.mid.as_ref().and_then(Mid::socket_address).filter(|it| it.ip() == peer.address.ip());
    if peer.transport == Some(Transport::Tcp) {
        // The port of a connection that the gateway has opened need not be one that it listens on.
        file.text("address", in_mid.filter(|_| !peer.is_given).unwrap_or(peer.address));
        file.text("transport", "tcp");
    } else {
        file.text("address", peer.address);
        if peer.ports.iter().any(|port| *port != peer.address.port()) {
            file.key("any_port", true);
        }
    }
    if peer.ignores_own_address {
        file.key("follows_service_change_address", false);
    }
    file.key("version", peer.version);
    if peer.is_binary == Some(true) {
        file.text("encoding", "ber");
    }
    peer.names_as_toml.iter().for_each(|names| file.key("binary_names", names));
    let has = |package| findings.groups.iter().any(|it| it.kind == Kind::Cas && it.has(package));
    if has("bcasaddr") && (lacks_ids(findings) || !has("mfd") && !has("dd")) {
        file.text("trunk_digits", "bcasaddr");
    }
    findings.flags.iter().for_each(|flag| file.key(flag, true));
    findings.needs_plain.iter().for_each(|why| file.guess("dialect", "plain", why));
    file.key("lacks", format_args!("[{}]", join(findings.lacks.iter().map(|(form, _)| quoted(form)))));
    findings.rtp_name.iter().for_each(|name| file.text("rtp_name", name));
    if !findings.codecs.is_empty() {
        file.key("codecs", format_args!("[{}]", join(findings.codecs.iter().map(quoted))));
    }
}

fn signalling(file: &mut File, group: &Group, lacks_ids: bool) {
    const ASK: &str = "ask the far end's owner";
    if group.kind == Kind::Cas {
        file.guess("signalling", "wink", ASK);
        let has_only_dtmf = group.has("dd") && !group.has("mfd") && !group.has("bcasaddr") && !lacks_ids;
        return file.guess("digits", if has_only_dtmf { "dtmf" } else { "mf" }, ASK);
    }
    file.text("signalling", "r2");
    file.guess("variant", "itu", ASK);
    let registers =
        [("icasc", "en-bloc"), ("icasco", "overlap"), ("icasce", "end-to-end"), ("icascgen", "generic")];
    let register = registers.iter().find(|(package, _)| group.has(package));
    register.iter().for_each(|(_, register)| file.text("register", register));
    if lacks_ids || group.has("bcas") && !group.has("icas") {
        file.text("line_signals", "bcas");
    }
}
