//! The flows in virtual time.

use mgc::text::Reader;
use mgc::transport::MemoryNetwork;

use super::*;

#[tokio::test(start_paused = true)]
async fn every_flow_ends_as_scripted_in_messages_that_the_grammar_allows() {
    for flow in all_flows() {
        let (stage, outcome) = play(flow, Network::Memory(MemoryNetwork::new())).await.unwrap();
        outcome.unwrap_or_else(|error| panic!("{}: {error}\n{}", flow.name, draw(&stage).to_text()));
        for entry in stage.entries() {
            if let Entry::Message { data, .. } = entry {
                Reader::Strict
                    .decode(&data)
                    .unwrap_or_else(|error| panic!("{error} in {}", data.escape_ascii()));
            }
        }
    }
}
