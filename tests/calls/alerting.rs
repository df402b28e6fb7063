//! Ringing, caller ID and display data (H.248.23).

use mgc::display::{Block, Format, Message};
use mgc::message::{ErrorCode, Verb};
use mgc::package::andisp::TerminalAlert;
use mgc::{Address, CallEvent, Cause, Error, RingPattern};
use mgc_sim::{Faults, Phone, SimGatewayBuilder, Tone};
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
    assert_eq!(lines.splash(phone.id()).await, Ok(true));
    assert!(matches!(lines.splash(&"*".parse().unwrap()).await, Err(Error::NotInGroup { .. })));
    assert!(
        matches!(lines.display(phone.id(), text.clone(), None).await, Err(Error::Refused { error, .. }) if error.code.0 == 440)
    );
    assert!(matches!(lines.splash(&"aln/9".parse().unwrap()).await, Err(Error::NotInGroup { .. })));
    let _call = answered_by(&lines, &phone).await;
    assert_eq!((lines.splash(phone.id()).await, phone.splashes()), (Ok(false), 1));

    phone.on_hook();
    sleep(secs(1)).await;
    let _ringing = lines.dial(address("5550001"));
    phone.until(Phone::is_ringing).await.unwrap();
    let mut sendings: Vec<_> = (0..18).map(|_| lines.display(phone.id(), text.clone(), None)).collect();
    assert!(matches!(sendings.pop().unwrap().await, Err(Error::Overloaded)));
}

#[tokio::test(start_paused = true)]
async fn a_refused_pattern_or_waiting_tone_costs_no_call_its_caller_id() {
    let mut rig = Rig::new();
    let config = line_config().caller_id(Format::Mdmf).call_waiting(true);
    let (lines, site) = rig.lines_with(2, config, |it| it).await;
    // The Add is sent again in a message of its own, and then without its signal, which is then refused alone.
    for verb in [Verb::Add, Verb::Add, Verb::Modify] {
        site.sim.refuse_next(verb, ErrorCode(513));
    }
    let _first = lines.dial(john_doe().with_detail(RingPattern::new(3).unwrap()));
    sleep(secs(5)).await;
    assert_eq!((site.phone(1).ring_pattern(), site.phone(1).display().name.is_some()), (Some(1), true));

    site.phone(1).off_hook();
    sleep(secs(1)).await;
    let _waiting = lines.dial(john_doe());
    sleep(secs(9)).await;
    site.sim.refuse_next(Verb::Modify, ErrorCode::NO_SUCH_SIGNAL);
    sleep(secs(2)).await;
    assert!(rig.take_commands().last().unwrap().contains("cg/cw"));
    let _other = lines.ring(site.phone(2).id(), john_doe());
    sleep(secs(5)).await;
    assert_eq!(site.phone(2).display().name.as_deref(), Some("John Doe"));
}

#[tokio::test(start_paused = true)]
async fn a_handset_that_was_up_before_the_ringing_is_busy_and_answers_nothing() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(1).await;
    let (phone, _first) = (site.phone(1), answered_by(&lines, &site.phone(1)).await);
    site.link.set_faults(Faults::new(1).delay(ms(100)..ms(101)));
    sleep(secs(1)).await;
    phone.on_hook();
    sleep(ms(150)).await;
    // The controller has heard of the hang-up, and its new events are still on their way.
    phone.off_hook();
    sleep(ms(100)).await;
    let record = soon(lines.dial(john_doe()).finished()).await;
    assert_eq!((record.answered_at, ending(&record).0), (None, Cause::USER_BUSY));
    hears_tone(&phone, Tone::Dial).await;
}

#[tokio::test(start_paused = true)]
async fn a_lift_that_crosses_the_ringing_answers_only_if_the_handset_stays_up() {
    for stays in [true, false] {
        let mut rig = Rig::new();
        let (lines, site) = rig.lines(1).await;
        let phone = site.phone(1);
        // This shows that the gateway's reports name their contexts.
        drop(answered_by(&lines, &phone).await);
        phone.on_hook();
        sleep(secs(1)).await;
        site.link.set_faults(Faults::new(1).delay(ms(100)..ms(101)));
        phone.off_hook();
        let call = lines.dial(john_doe());
        sleep(ms(50)).await;
        if !stays {
            phone.on_hook();
        }
        sleep(secs(5)).await;
        assert_eq!((call.record().answered_at.is_some(), phone.is_ringing()), (stays, !stays));
    }
}
