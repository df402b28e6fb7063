//! One line of a hex dump.

/// Bytes that a line without an offset must have to start a dump.
const MIN_BARE: usize = 8;

pub(super) struct Row<'a> {
    /// The digits of the offset, whose radix one row does not show.
    pub(super) offset: Option<&'a [u8]>,
    pub(super) bytes: Vec<u8>,
    /// Bytes in a group of digits.
    pub(super) group: usize,
}

pub(super) fn number(digits: &[u8], radix: u32) -> Option<usize> {
    usize::from_str_radix(str::from_utf8(digits).ok()?, radix).ok()
}

/// Whether an offset has this value in hexadecimal, octal or decimal.
fn is_offset(digits: &[u8], value: usize) -> bool {
    [16, 8, 10].iter().any(|radix| number(digits, *radix) == Some(value))
}

/// `expected` is the offset at which a dump would go on, if the line before was a row of it.
pub(super) fn parse(line: &[u8], expected: Option<usize>) -> Option<Row<'_>> {
    let offsets = pattern!(r"(?:^|[ \t])(?:0x)?[[:xdigit:]]{2,16}(?:h?:|h|\b)").find_iter(line);
    let mut rows = offsets.take(16).filter_map(|found| {
        let word = found.as_bytes().trim_ascii_start();
        let digits = word.strip_prefix(b"0x").unwrap_or(word);
        let digits = &digits[..digits.iter().take_while(|byte| byte.is_ascii_hexdigit()).count()];
        // After a log's prefix, only the right value shows that a number is an offset.
        let is_first = line[..found.start()].trim_ascii().is_empty();
        if !(is_first || is_offset(digits, 0) || expected.is_some_and(|it| is_offset(digits, it))) {
            return None;
        }
        let rest = line[found.end()..].split(|byte| b"\r\n".contains(byte)).next()?;
        let (bytes, group, width) = groups(rest, digits.len() == 7)
            .filter(|_| !is_characters(digits, rest))
            .or_else(|| characters(digits, rest))?;
        (digits.len() > width || word.ends_with(b":")).then_some(Row { offset: Some(digits), bytes, group })
    });
    rows.next().or_else(|| bare(line, expected.is_some()))
}

/// Groups of digits up to the column of characters, with the bytes and digits in a group.
fn groups(mut rest: &[u8], may_be_octal: bool) -> Option<(Vec<u8>, usize, usize)> {
    let (mut bytes, mut first) = (Vec::new(), None);
    loop {
        let gap = rest.iter().take_while(|byte| b" \t-".contains(byte)).count();
        let word = rest[gap..].split(|byte| b" \t-".contains(byte)).next()?;
        if gap == 0 || word.is_empty() || !word.iter().all(u8::is_ascii_hexdigit) {
            break;
        }
        let (width, first_gap) = *first.get_or_insert((word.len(), gap));
        if word.len() > width || gap > first_gap.max(3) || gap > 1 && shows(rest, &bytes) {
            break;
        }
        match word.len() {
            3 if may_be_octal => bytes.push(number(word, 8)? as u8),
            6 if may_be_octal => bytes.extend((number(word, 8)? as u16).to_be_bytes()),
            length if length % 2 == 0 => {
                bytes.extend(word.chunks(2).filter_map(|it| number(it, 16)).map(|it| it as u8))
            }
            _ => break,
        }
        rest = &rest[gap + word.len()..];
    }
    let (width, _) = first.filter(|_| !bytes.is_empty())?;
    Some((bytes, if may_be_octal && width % 3 == 0 { width / 3 } else { width / 2 }, width))
}

/// Whether the text is these bytes as characters.
fn shows(text: &[u8], bytes: &[u8]) -> bool {
    let shown = bytes
        .iter()
        .filter(|byte| **byte != b' ')
        .map(|byte| if byte.is_ascii_graphic() { byte } else { &b'.' });
    text.iter().filter(|byte| **byte != b' ').eq(shown)
}

fn is_characters(offset: &[u8], rest: &[u8]) -> bool {
    offset.len() == 7
        && pattern!(r"^(?: {3}.|  \\.| [0-3][0-7]{2})+$").is_match(rest)
        && rest.windows(2).any(|it| it == b"  ")
}

/// The cells of `od -c`.
fn characters(offset: &[u8], rest: &[u8]) -> Option<(Vec<u8>, usize, usize)> {
    let cell = |cell: &[u8]| match cell {
        [_, _, b'\\', name] => {
            b"0abtnvfr".iter().position(|it| it == name).map(|at| if at == 0 { 0 } else { at as u8 + 6 })
        }
        [_, b' ', _, character] => Some(*character),
        _ => number(&cell[1..], 8).map(|it| it as u8),
    };
    is_characters(offset, rest).then(|| Some((rest.chunks(4).map(cell).collect::<Option<_>>()?, 1, 1)))?
}

/// The longest run of bytes in one notation: a hex stream, pairs with separators, a C array or a C string.
fn bare(line: &[u8], continues: bool) -> Option<Row<'_>> {
    let runs = pattern!(
        r"[\s{(\[=]?(?:0x[[:xdigit:]]{1,2}\b[, ]*)+|(?:\\x[[:xdigit:]]{2})+",
        r#"|(?:^|[\s="'(\[<>{,]|[g-zG-Z]:|data:|payload:)(?:[[:xdigit:]]{2}(?:(?: {1,2}|, ?|[:-])[[:xdigit:]]{2})+"#,
        r"|[[:xdigit:]]{4}(?: [[:xdigit:]]{4})+(?: [[:xdigit:]]{2})?|[[:xdigit:]]{8}(?: (?:[[:xdigit:]]{2}){1,4})+",
        r"|(?:0x)?(?:[[:xdigit:]]{2})+)\b"
    );
    let line = pattern!(r"/\*.*|\|.{1,32}\|\s*$").find(line).map_or(line, |comment| &line[..comment.start()]);
    // The last row of a dump may be shorter than the numbers of a prefix.
    let run = runs
        .find_iter(line)
        .max_by_key(|run| run.len() + if continues && ends(&line[run.end()..]) { line.len() } else { 0 })?;
    let digits = pattern!(r"^(?:data|payload):|0x[[:xdigit:]]\b|0x|[[:xdigit:]]{2}");
    let bytes: Vec<u8> = digits
        .find_iter(run.as_bytes())
        .filter_map(|it| match it.as_bytes() {
            [b'0', b'x', digit @ ..] => number(digit, 16),
            pair => number(pair, 16),
        })
        .map(|it| it as u8)
        .collect();
    (bytes.len() >= MIN_BARE || continues && ends(&line[run.end()..])).then_some(Row {
        offset: None,
        bytes,
        group: 1,
    })
}

fn ends(rest: &[u8]) -> bool {
    rest.iter().all(|byte| b" \t\r\n\"',;)]}\\".contains(byte))
}
