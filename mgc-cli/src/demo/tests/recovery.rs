//! The messages of the recovery flows, against H.248.45 5.6.4 and H.248.1 11.5.

use mgc::message::{Command, Verb};

use super::*;

/// Each command that follows the note, with the controller and the gateway between which it passed.
async fn commands_after(flow: &str, note: &str) -> Vec<(&'static str, &'static str, Command)> {
    let (stage, outcome) =
        play(find_flow(flow).unwrap(), Network::Memory(MemoryNetwork::new()), Encoding::Compact)
            .await
            .unwrap();
    outcome.unwrap_or_else(|error| panic!("{error}\n{}", draw(&stage).to_text()));
    let mut commands = Vec::new();
    for entry in
        stage.entries().skip_while(|it| !matches!(it, Entry::Note { text, .. } if text.contains(note)))
    {
        let Entry::Message { controller, peer, data, .. } = entry else { continue };
        for transaction in mgc::text::decode(&data).unwrap().transactions() {
            let Transaction::Request(request) = transaction else { continue };
            let all = request.actions.iter().flat_map(|action| &action.commands);
            commands.extend(all.map(|command| (controller, stage.name_of(peer), command.clone())));
        }
    }
    commands
}

#[tokio::test(start_paused = true)]
async fn a_release_audits_the_trunk_then_the_line_that_its_block_names_and_then_clears_both() {
    let commands = commands_after("release-unaudited", "ISUP REL").await;
    let mut steps: Vec<_> = commands.iter().map(|(_, gateway, command)| (command.verb, *gateway)).collect();
    steps.dedup();
    assert_eq!(steps[..2], [(Verb::AuditValue, "tgw"), (Verb::AuditValue, "agw")]);
    assert!(["tgw", "agw"].iter().all(|name| steps.contains(&(Verb::Subtract, name))), "{steps:?}");
}

#[tokio::test(start_paused = true)]
async fn adoption_moves_no_termination() {
    for (flow, note) in [("crash", "crashes"), ("standby", "hands its gateways off")] {
        let verbs: Vec<Verb> = commands_after(flow, note).await.iter().map(|it| it.2.verb).collect();
        let hang_up = verbs.iter().position(|verb| *verb == Verb::Notify).unwrap();
        let before = &verbs[..hang_up];
        assert!(before.contains(&Verb::AuditValue), "{verbs:?}");
        assert!(![Verb::Add, Verb::Move, Verb::Subtract].iter().any(|it| before.contains(it)), "{verbs:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_gateway_that_is_handed_off_registers_before_the_standby_sends_it_anything() {
    let commands = commands_after("standby", "hands its gateways off").await;
    for gateway in ["agw", "tgw"] {
        let first: Vec<_> =
            commands.iter().filter(|it| it.1 == gateway).map(|it| (it.0, it.2.verb)).take(2).collect();
        assert_eq!(first, [("mgc", Verb::ServiceChange), ("standby", Verb::ServiceChange)]);
    }
}
