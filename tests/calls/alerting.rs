//! Ringing, caller ID and display data (H.248.23).

use mgc::display::{Block, Format, Message};
use mgc::package::andisp::TerminalAlert;
use mgc::{Address, CallEvent, Error, RingPattern};
use mgc_sim::{Phone, SimGatewayBuilder};
use tokio::time::sleep;

use crate::rig::*;

fn john_doe() -> Address {
    address("5550001").with_calling("9195550000".parse().unwrap()).with_calling_name("John Doe")
}

#[tokio::test(start_paused = true)]
async fn ringing_with_caller_id_is_the_signal_of_clause_6_5() {
    let mut rig = Rig::new();
    // The rig's clock starts on 14 November at 22:13:20, which this makes 18 May at 16:15.
    let config = line_config().caller_id(Format::Mdmf).utc_offset(|_| -(180 * 86_400 + 21_500));
    let (lines, site) = rig.lines_with(1, config, |it| it).await;
    rig.take_commands();
    let _call = lines.dial(john_doe());
    sleep(secs(5)).await;
    let signal =
        "andisp/dwa{ddb=802001083035313831363135020A3931393535353030303007084A6F686E20446F65D8,pattern=1";
    let commands = rig.take_commands();
    assert!(commands[0].contains(signal), "{commands:?}");
    let display = site.phone(1).display();
    assert_eq!((display.number.as_deref(), display.name.as_deref()), (Some("9195550000"), Some("John Doe")));
    sleep(secs(170)).await;
    assert!(site.phone(1).is_ringing());
}

#[tokio::test(start_paused = true)]
async fn every_format_shows_the_number_or_that_it_is_private() {
    for format in [Format::Sdmf, Format::Mdmf, Format::Etsi] {
        let mut rig = Rig::new();
        let (lines, site) = rig.lines_with(1, line_config().caller_id(format), |it| it).await;
        for is_private in [false, true] {
            let call = lines.dial(john_doe().with_withheld(is_private));
            sleep(secs(5)).await;
            let display = site.phone(1).display();
            assert_eq!(
                (display.number.is_none(), display.is_private),
                (is_private, is_private),
                "{format:?}"
            );
            assert_eq!(display.name.is_some(), !is_private && format != Format::Sdmf);
            drop(call);
        }
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_call_arrives_with_as_much_as_the_gateway_can_do_and_a_lack_is_found_only_once() {
    type Equip = fn(SimGatewayBuilder) -> SimGatewayBuilder;
    let gateways: [(Equip, u32, bool); 3] = [
        (|it| it, 3, true),
        (|it| it.without_package("andisp"), 3, false),
        (|it| it.without_package("andisp").without_package("alert"), 1, false),
    ];
    for (equip, pattern, shows) in gateways {
        let mut rig = Rig::new();
        let (lines, site) =
            rig.lines_with(1, line_config().caller_id(Format::Mdmf).call_waiting(true), equip).await;
        let (phone, address) = (site.phone(1), john_doe().with_detail(RingPattern::new(3).unwrap()));
        let mut call = lines.dial(address.clone());
        assert_eq!(next(&mut call).await, CallEvent::Alerting);
        sleep(secs(5)).await;
        assert_eq!((phone.ring_pattern(), phone.display().name.is_some()), (Some(pattern), shows));
        phone.off_hook();
        assert_eq!(next(&mut call).await, CallEvent::Answered);
        let refusals = site.sim.refusals().len();
        assert_eq!(next(&mut lines.dial(address)).await, CallEvent::Alerting);
        assert_eq!((phone.call_waiting_tones(), site.sim.refusals().len()), (1, refusals));
    }
}

#[tokio::test(start_paused = true)]
async fn data_goes_with_each_terminal_alert_one_block_after_another() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(1).await;
    let (phone, alerts) = (
        site.phone(1),
        [TerminalAlert::DualTone, TerminalAlert::RingPulse, TerminalAlert::LineReversal, TerminalAlert::None],
    );
    let blocks = [0u8, 1, 2, 3].map(|octet| Block::new(0x84, &[octet; 255]).unwrap());
    let sendings: Vec<_> = blocks
        .iter()
        .zip(alerts)
        .map(|(block, alert)| lines.display(phone.id(), block.clone(), Some(alert)))
        .collect();
    for sending in sendings {
        sending.await.unwrap();
    }
    assert_eq!(phone.blocks(), blocks.map(|block| block.as_bytes().to_vec()));
    let commands = rig.take_commands().concat();
    assert!(["dt", "rp", "lr", "nt"].iter().all(|tas| commands.contains(&format!("tas={tas}"))));
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn a_lamp_message_that_a_call_breaks_into_still_arrives() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(1).await;
    let phone = site.phone(1);
    let lamp = lines.message_waiting(phone.id(), true);
    sleep(ms(100)).await;
    let call = lines.dial(address("5550001"));
    sleep(secs(10)).await;
    assert!(!phone.display().message_waiting);
    phone.off_hook();
    lamp.await.unwrap();
    assert!(phone.display().message_waiting);
    drop(call);
    phone.on_hook();
    rig.assert_clean().await;
    assert_eq!(phone.blocks().len(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_splash_rings_only_an_idle_line_and_a_notice_that_cannot_go_is_an_error() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines_with(1, line_config(), |it| it.without_package("andisp")).await;
    let (phone, text) = (site.phone(1), Message::Text("hi".into()).to_block(Format::Etsi));
    lines.splash(phone.id()).await.unwrap();
    assert!(
        matches!(lines.display(phone.id(), text.clone(), None).await, Err(Error::Refused { error, .. }) if error.code.0 == 440)
    );
    assert!(matches!(lines.splash(&"aln/9".parse().unwrap()).await, Err(Error::NotInGroup { .. })));
    let _call = answered_by(&lines, &phone).await;
    lines.splash(phone.id()).await.unwrap();
    assert_eq!(phone.splashes(), 1);

    phone.on_hook();
    sleep(secs(1)).await;
    let _ringing = lines.dial(address("5550001"));
    phone.until(Phone::is_ringing).await.unwrap();
    let mut sendings: Vec<_> = (0..18).map(|_| lines.display(phone.id(), text.clone(), None)).collect();
    assert!(matches!(sendings.pop().unwrap().await, Err(Error::Overloaded)));
}
