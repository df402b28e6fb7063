//! A generation signal map (H.248.29 B.2.1) as it is sent.

pub(super) struct SignalMap {
    /// What is still to go.
    rest: String,
    expected: char,
    /// What has gone, as `gss` has it.
    pub(super) sent: String,
}

/// The alternatives of the bracket that `text` starts with, each followed by what comes after the bracket.
fn alternatives(text: &str) -> Vec<String> {
    let (mut depth, mut start, mut found) = (0, 1, Vec::new());
    for (at, letter) in text.char_indices() {
        if depth == 1 && matches!(letter, '|' | ')') {
            found.push(&text[start..at]);
            start = at + 1;
        }
        depth += i32::from(letter == '(') - i32::from(letter == ')');
        if depth == 0 {
            break;
        }
    }
    found.into_iter().map(|alternative| [alternative, &text[start..]].concat()).collect()
}

impl SignalMap {
    pub(super) fn new(text: &str) -> Self {
        Self { rest: text.to_uppercase().replace(' ', ""), expected: '1', sent: String::new() }
    }

    pub(super) fn is_over(&self) -> bool {
        self.rest.is_empty()
    }

    pub(super) fn next_tone(&mut self) -> char {
        let tone = self.rest.remove(0);
        assert!(matches!(tone, '0'..='9' | 'B'..='F'), "{tone:?} after {}", self.sent);
        self.sent.push(tone);
        tone
    }

    /// Takes the branch for a backward tone. False if there is none.
    pub(super) fn follow(&mut self, reply: char) -> bool {
        let branches = match self.rest.chars().next() {
            Some('(') => alternatives(&self.rest),
            Some('<') => vec![self.rest.clone()],
            _ => return reply == self.expected,
        };
        let mark = format!("<{reply}>");
        let Some(rest) = branches.iter().find_map(|branch| branch.strip_prefix(&mark)) else { return false };
        (self.rest, self.expected) = (rest.into(), reply);
        self.sent += &mark;
        true
    }
}
