//! A phone's reading of display blocks: Telcordia SDMF and MDMF, and ETSI EN 300 659-3.
//!
//! The layouts follow other implementations, not the text of those standards.

const SINGLE_CALL: u8 = 0x04;
const SINGLE_LAMP: u8 = 0x06;
const MULTIPLE_CALL: u8 = 0x80;
const MULTIPLE_LAMP: u8 = 0x82;

const TIME: u8 = 0x01;
const NUMBER: u8 = 0x02;
const WHY_NO_NUMBER: u8 = 0x04;
const NAME: u8 = 0x07;
const LAMP: u8 = 0x0B;

/// What a [`Phone`](crate::Phone) shows: the latest caller, and the message lamp.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Display {
    /// The caller's number.
    pub number: Option<String>,
    /// The caller's name.
    pub name: Option<String>,
    /// When the call came, as the eight digits `MMDDHHMM`.
    pub time: Option<String>,
    /// The number is withheld, and not merely unavailable.
    pub is_private: bool,
    /// The lamp is lit.
    pub message_waiting: bool,
}

impl Display {
    /// A block with a wrong checksum or length, or of another type, changes nothing.
    pub(crate) fn read(&mut self, block: &[u8]) {
        let [kind, length, body @ .., _] = block else { return };
        if usize::from(*length) != body.len() || block.iter().fold(0u8, |sum, it| sum.wrapping_add(*it)) != 0
        {
            return;
        }
        match (*kind, body) {
            (SINGLE_CALL, _) => {
                let Some((time, rest)) = body.split_at_checked(8) else { return };
                // That a lone letter stands for a missing number is UNCONFIRMED.
                let is_absent = matches!(rest, b"" | b"O" | b"P");
                self.show_caller(&[(TIME, time), (if is_absent { WHY_NO_NUMBER } else { NUMBER }, rest)]);
            }
            (SINGLE_LAMP, [0x42, 0x42, 0x42]) => self.message_waiting = true,
            (SINGLE_LAMP, [0x6F, 0x6F, 0x6F]) => self.message_waiting = false,
            (MULTIPLE_CALL, _) => {
                if let Some(fields) = fields(body) {
                    self.show_caller(&fields);
                }
            }
            (MULTIPLE_LAMP, _) => match fields(body).and_then(|fields| find(&fields, LAMP)) {
                Some([0xFF]) => self.message_waiting = true,
                Some([0x00]) => self.message_waiting = false,
                _ => {}
            },
            _ => {}
        }
    }

    fn show_caller(&mut self, fields: &[(u8, &[u8])]) {
        let text = |id| find(fields, id).map(|value| String::from_utf8_lossy(value).into_owned());
        (self.number, self.name, self.time) = (text(NUMBER), text(NAME), text(TIME));
        self.is_private = find(fields, WHY_NO_NUMBER) == Some(b"P");
    }
}

/// The types and values of a multiple-data body, if their lengths add up.
fn fields(mut body: &[u8]) -> Option<Vec<(u8, &[u8])>> {
    let mut fields = Vec::new();
    while let [id, length, rest @ ..] = body {
        let (value, rest) = rest.split_at_checked(usize::from(*length))?;
        fields.push((*id, value));
        body = rest;
    }
    body.is_empty().then_some(fields)
}

fn find<'a>(fields: &[(u8, &'a [u8])], id: u8) -> Option<&'a [u8]> {
    fields.iter().find(|(other, _)| *other == id).map(|(_, value)| *value)
}
