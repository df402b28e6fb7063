//! What terminals, mail, web pages and analysers change in a text, wherever its messages are.

use regex::bytes::Regex;

use super::HEADER;
use super::edited::Edits;

fn remove(pattern: &Regex, text: &[u8], edits: &mut Edits<'_>) {
    pattern.find_iter(text).for_each(|found| edits.replace(found.range(), b""));
}

/// Colours and other control sequences, raw or as a log spells them; pagers' prompts; `^M` and `^@`.
pub(super) fn terminal(text: &[u8], edits: &mut Edits<'_>) {
    let noise = pattern!(
        r"(?m)(?:\x1b|\^\[|#033|\\033|\\e|\\x1[bB]|\\u001[bB])\[[0-9;?]*[A-Za-z]|\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)",
        r"|\x1b\(B| ?--+ ?More ?--+[ \x08]*\x08| ?--More--|(?:\^[M@])+\r?$|\x0c|\xe2\x80\x8b"
    );
    remove(noise, text, edits);
}

/// Quoted-printable (RFC 2045 6.7), and the like encoding of URLs.
pub(super) fn encoding(text: &[u8], edits: &mut Edits<'_>) {
    let sign =
        pattern!(r"(?i)(?:\b|%0A|%20)(?:T|P|Transaction|Reply)(?: |%20)?[=%]3D(?: |%20)?\d").find(text);
    let code = match sign.map(|it| it.as_bytes().contains(&b'%')) {
        Some(true) => pattern!(r"%[[:xdigit:]]{2}"),
        Some(false) => pattern!(r"=(?:[0-9A-F]{2}|\r?\n)"),
        None => return,
    };
    for found in code.find_iter(text) {
        let byte = super::row::number(&found.as_bytes()[1..], 16).map(|it| it as u8);
        edits.replace(found.range(), byte.as_slice());
    }
}

/// Entities and line breaks of HTML and XML.
pub(super) fn html(text: &[u8], edits: &mut Edits<'_>) {
    let markup = pattern!(
        r"&(?:lt|gt|amp|quot|nbsp|#\d{1,3}|#x[[:xdigit:]]{1,2});|<br ?/?>(?:\r?\n)?|</(?:p|div|pre|code)>"
    );
    for found in markup.find_iter(text) {
        let byte = match found.as_bytes() {
            b"&lt;" => b'<',
            b"&gt;" => b'>',
            b"&amp;" => b'&',
            b"&nbsp;" | b"&#160;" => b' ',
            b"&quot;" => b'"',
            [b'&', b'#', b'x', digits @ .., _] => super::row::number(digits, 16).unwrap_or(0) as u8,
            [b'&', b'#', digits @ .., _] => super::row::number(digits, 10).unwrap_or(0) as u8,
            _ => b'\n',
        };
        edits.replace(found.range(), &[byte]);
    }
}

/// The quotation marks and dashes of word processors, where the grammar has plain ones.
pub(super) fn typography(text: &[u8], edits: &mut Edits<'_>) {
    let marks = pattern!(
        r#"[={] *(?:(\xe2\x80[\x9c\x9e])[^"\r\n]{0,512}?(\xe2\x80[\x9c\x9d])|(\xe2\x80[\x93\x94]))"#
    );
    for found in marks.captures_iter(text) {
        for (mark, plain) in found.iter().skip(1).zip([b"\"", b"\"", b"-"]) {
            mark.into_iter().for_each(|mark| edits.replace(mark.range(), plain));
        }
    }
}

/// The `$` at the end of each line of `cat -A`.
pub(super) fn dollars(text: &[u8], edits: &mut Edits<'_>) {
    if pattern!(r"(?imR)(?:MEGACO|!)/\d+ [^\s{]+\$$|\}(?:\^M)?\$$").is_match(text) {
        remove(pattern!(r"(?mR)\$$"), text, edits);
    }
}

/// A TPKT header, raw or with dots for its first two bytes, and the packet headers that `tcpdump -A` prints.
pub(super) fn framing(text: &[u8], edits: &mut Edits<'_>) {
    let framed = pattern!(
        r"((?m:^[^\n{}]*\.\.[^\n]*?\.[^ \n][^\n]{2})|(?:\.\.|\x03\x00)(?s:.|\xef\xbf\xbd){2})",
        HEADER
    );
    for found in framed.captures_iter(text).filter_map(|it| it.get(1)) {
        edits.replace(found.range(), b"\n");
    }
}

/// Dots for carriage returns and tabs, as `ngrep -W byline` prints them.
pub(super) fn dots(text: &[u8], edits: &mut Edits<'_>) {
    let sign = pattern!(r"(?im)^(?:(?:MEGACO|!)/\d+ \S+|v=0)\.\r?$|\{\.?\r?\n\.+\w");
    if sign.is_match(text) {
        remove(pattern!(r"(?mR)^\.+|\.$"), text, edits);
    }
}
