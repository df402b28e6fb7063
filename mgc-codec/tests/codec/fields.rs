//! No text that the model accepts can break out of its field.

use mgc_codec::message::*;
use mgc_codec::sdp::Sdp;
use mgc_codec::text::{self, Style};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::seeded;

fn awkward_text() -> impl Strategy<Value = String> {
    let pieces = [
        "a", "al/of", "1", "\"", "}", "\\", "{", ",", ";", "=", " ", "\r", "\n", "\na=", "\0", "\x1b", "é",
        "[", ":", "#", "}},S=*{", "(", "|",
    ];
    vec(select(pieces.to_vec()), 0..5).prop_map(|pieces| pieces.concat())
}

fn assert_stays_inside(command: Command) {
    let reply = Reply::new(1, vec![Action::new(ContextId(1)).with(command)]);
    let message = Message::new(Version::V1, "mg".parse().unwrap(), vec![Transaction::Reply(reply)]);
    for style in [Style::COMPACT, Style::PRETTY] {
        assert_eq!(text::decode(&text::encode(&message, style)).as_ref(), Ok(&message));
    }
}

fn modify(descriptor: impl Into<Descriptor>) -> Command {
    Command::modify(TerminationId::ROOT).with(descriptor)
}

fn play(name: ItemName, value: impl Into<Value>) -> Command {
    modify(Signals::from(Signal::new(name).with(Parameter::new(Name::from_static("p"), value.into()))))
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn quoted_text_stays_in_its_quotes(text in awkward_text()) {
        assert_stays_inside(modify(ErrorDescriptor::new(ErrorCode(500), &text)));
        if let Ok(text) = text.parse::<Text>() {
            assert_stays_inside(play(ItemName::from_static("a/b"), text));
        }
    }

    #[test]
    fn a_name_stays_one_word(text in awkward_text()) {
        if let Ok(id) = text.parse() {
            assert_stays_inside(Command::modify(id));
        }
        if let Ok(name) = text.parse::<ItemName>() {
            assert_stays_inside(play(name.clone(), Name::from(name)));
        }
    }

    #[test]
    fn sdp_stays_in_its_braces(text in awkward_text()) {
        if let Ok(sdp) = format!("a={text}").parse::<Sdp>() {
            let mut stream = Stream::new(1);
            stream.remote = Some(sdp);
            assert_stays_inside(modify(Media::from(stream)));
        }
    }

    #[test]
    fn a_digit_map_stays_in_its_braces(text in awkward_text()) {
        if let Ok(map) = DigitMapValue::new(&text) {
            assert_stays_inside(modify(DigitMapDescriptor::from(map)));
        }
    }
}
