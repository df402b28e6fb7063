//! A ladder as a Mermaid sequence diagram.

use super::row::{Row, seconds, wrap};

const LABEL_WIDTH: usize = 60;

pub(super) fn draw(parties: &[String], rows: &[Row]) -> String {
    let participants = parties
        .iter()
        .enumerate()
        .map(|(index, name)| format!("    participant p{index} as {}\n", escape(name)));
    ["sequenceDiagram\n".to_owned()]
        .into_iter()
        .chain(participants)
        .chain(rows.iter().map(statement))
        .collect()
}

fn statement(Row { time, from, to, label }: &Row) -> String {
    let time = time.map_or(String::new(), |time| format!("{} s ", seconds(time)));
    let id = label.id.map_or(String::new(), |id| format!("[{id}] "));
    let lines = label.lines.iter().flat_map(|line| wrap(line, LABEL_WIDTH, ""));
    let text = lines.map(|line| escape(&line)).collect::<Vec<_>>().join("<br/>");
    match (from == to, label.is_response) {
        (true, _) => format!("    Note over p{from}: {time}{id}{text}\n"),
        (false, false) => format!("    p{from}->>p{to}: {time}{id}{text}\n"),
        (false, true) => format!("    p{from}-->>p{to}: {time}{id}{text}\n"),
    }
}

/// Writes an entity for all that Mermaid, HTML or a Markdown fence could take for syntax.
fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_alphanumeric() || " /.,:=()[]*-+_'\"?!|".contains(character) {
            escaped.push(character);
        } else {
            escaped.push_str(&format!("#{};", u32::from(character)));
        }
    }
    escaped
}
