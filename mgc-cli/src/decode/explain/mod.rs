//! Finds the values in a message that nobody can read as they are.

mod block;
mod display;
mod r2;
mod values;

pub(super) use self::values::timestamp;

use mgc::message::{
    Action, Body, Descriptor, Embed, ErrorDescriptor, Events, ItemName, Message, NotifyBehaviour, Parameter,
    Signals, Transaction, Value,
};

/// Says what a value means, or why it means nothing.
type Explainer = fn(&Value) -> Result<String, String>;

/// By item and parameter.
const PARAMETERS: [(&str, &str, Explainer); 5] = [
    ("andisp/dwa", "ddb", display::explain),
    ("andisp/data", "db", display::explain),
    ("icascgen/gdi", "dem", r2::event_map),
    ("icascgen/gdi", "des", r2::event_string),
    ("icascgen/gdi", "gsm", r2::signal_map),
];
const DATA_BLOCK: &str = "MGCInfo/db";

/// A line for each such value. The lines hold a gateway's text, and are not yet safe to show.
pub(super) fn message(message: &Message) -> Vec<String> {
    let mut notes = Notes::default();
    if let Body::Error(error) = &message.body {
        notes.error(error);
    }
    for transaction in message.transactions() {
        match transaction {
            Transaction::Request(request) => request.actions.iter().for_each(|it| notes.action(it)),
            Transaction::Reply(reply) => {
                reply.actions.iter().for_each(|it| notes.action(it));
                reply.error.iter().for_each(|it| notes.error(it));
            }
            _ => {}
        }
    }
    notes.0
}

#[derive(Default)]
struct Notes(Vec<String>);

impl Notes {
    fn action(&mut self, action: &Action) {
        action.commands.iter().flat_map(|it| &it.descriptors).for_each(|it| self.descriptor(it));
        action.error.iter().for_each(|it| self.error(it));
    }

    fn descriptor(&mut self, descriptor: &Descriptor) {
        match descriptor {
            Descriptor::Media(media) => {
                let controls = media.streams.iter().flat_map(|it| &it.control).flat_map(|it| &it.properties);
                let properties = media.state.iter().flat_map(|it| &it.properties).chain(controls);
                for property in properties.filter(|it| it.name.as_str().eq_ignore_ascii_case(DATA_BLOCK)) {
                    self.value(DATA_BLOCK, property, block::explain);
                }
            }
            Descriptor::Events(events) => self.events(events),
            Descriptor::Signals(signals) => self.signals(signals),
            Descriptor::ObservedEvents(all) => {
                all.events.iter().for_each(|it| self.item(&it.name, &it.parameters))
            }
            Descriptor::EventBuffer(all) => all.iter().for_each(|it| self.item(&it.name, &it.parameters)),
            Descriptor::Error(error) => self.error(error),
            _ => {}
        }
    }

    fn events(&mut self, events: &Events) {
        for event in &events.events {
            self.item(&event.name, &event.parameters);
            event.embed.iter().for_each(|it| self.embed(it));
            if let Some(NotifyBehaviour::Regulated(Some(embed))) = &event.notify {
                self.embed(embed);
            }
        }
    }

    fn embed(&mut self, embed: &Embed) {
        embed.signals.iter().for_each(|it| self.signals(it));
        embed.events.iter().for_each(|it| self.events(it));
    }

    fn signals(&mut self, signals: &Signals) {
        signals.iter().for_each(|it| self.item(&it.name, &it.parameters));
    }

    fn item(&mut self, item: &ItemName, parameters: &[Parameter]) {
        for (known, name, explainer) in
            PARAMETERS.iter().filter(|it| item.as_str().eq_ignore_ascii_case(it.0))
        {
            for parameter in parameters.iter().filter(|it| it.name.as_str().eq_ignore_ascii_case(name)) {
                self.value(&format!("{known} {name}"), parameter, *explainer);
            }
        }
    }

    fn value(&mut self, label: &str, parameter: &Parameter, explainer: Explainer) {
        for value in parameter.value.values() {
            let meaning = explainer(value).unwrap_or_else(|reason| format!("unreadable: {reason}"));
            self.0.push(format!("{label}: {meaning}"));
        }
    }

    fn error(&mut self, error: &ErrorDescriptor) {
        self.0.push(format!(
            "error {}: {}",
            error.code.0,
            error.code.meaning().unwrap_or("not a known code")
        ));
    }
}
