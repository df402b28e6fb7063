//! Signals for a line that cross its reports, or that get no reply.

use mgc::display::{Format, Message};
use mgc::{Address, Call, CallEvent, Cause, Lines};
use mgc_sim::{Lack, Phone, Refusing, SimGatewayBuilder, Tone};
use tokio::time::{sleep, timeout};

use crate::rig::*;
use crate::sieve::*;

fn always_says_init(builder: SimGatewayBuilder) -> SimGatewayBuilder {
    builder.lacks(Lack::TrueInit, Refusing::Ignoring)
}

async fn assert_busy(mut call: Call, phone: &Phone) {
    sleep(secs(2)).await;
    assert_eq!(call.record().answered_at, None);
    assert_eq!(end_of(&mut call).await.0, Cause::USER_BUSY);
    hears_tone(phone, Tone::Dial).await;
}

/// The phone hangs up, and is lifted again before the command that asks for that has reached the gateway.
async fn lift_before_it_is_listened_for(phone: &Phone, sieve: &Sieve) {
    sieve.catch(Way::ToGateway, "al/of", Fate::Hold);
    phone.on_hook();
    sleep(ms(10)).await;
    phone.off_hook();
}

#[tokio::test(start_paused = true)]
async fn a_handset_that_is_found_up_before_the_ringing_is_sent_answers_nothing() {
    let (_rig, lines, site, sieve) = sieved_line(line_config(), always_says_init).await;
    let phone = site.phone(1);
    phone.off_hook();
    hears_tone(&phone, Tone::Dial).await;
    // The ringing waits for this reply, which the report of the handset overtakes.
    sieve.hold_reply_to("al/of");
    phone.on_hook();
    sleep(ms(10)).await;
    let call = lines.ring(phone.id(), Address::default());
    sleep(ms(10)).await;
    phone.off_hook();
    sleep(ms(100)).await;
    sieve.open().await;
    assert_busy(call, &phone).await;
}

#[tokio::test(start_paused = true)]
async fn a_handset_that_was_found_up_outside_the_calls_context_answers_nothing() {
    let (_rig, lines, site, sieve) = sieved_line(line_config(), always_says_init).await;
    let phone = site.phone(1);
    // This shows that the gateway's reports name their contexts.
    let _first = answered_by(&lines, &phone).await;
    sleep(secs(1)).await;
    lift_before_it_is_listened_for(&phone, &sieve).await;
    // The report of the handset is then held until the ringing has been sent.
    sieve.hold_report("al/of");
    sleep(secs(2)).await;
    let call = lines.ring(phone.id(), Address::default());
    sleep(ms(100)).await;
    sieve.open().await;
    assert_busy(call, &phone).await;
}

#[tokio::test(start_paused = true)]
async fn a_handset_that_was_up_at_a_restart_answers_nothing_however_late_its_report() {
    for delay in [ms(100), secs(5)] {
        let (mut rig, sieve) = (Rig::new(), Sieve::default());
        let site = sieve.site(&mut rig, |it| it.lines("aln/1"));
        let phone = site.phone(1);
        phone.off_hook();
        sieve.hold_report("al/of");
        let lines = Lines::attach(&site.gateway, "aln/1", line_config()).unwrap();
        soon(lines.ready()).await.unwrap();
        let call = lines.ring(phone.id(), Address::default());
        sleep(delay).await;
        sieve.open().await;
        assert_busy(call, &phone).await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_late_report_of_a_handset_that_is_down_again_neither_answers_nor_stops_the_ringing() {
    let (_rig, lines, site, sieve) = sieved_line(line_config(), |it| it).await;
    let phone = site.phone(1);
    // This shows that the gateway's reports name their contexts.
    drop(answered_by(&lines, &phone).await);
    phone.on_hook();
    sleep(secs(1)).await;
    sieve.hold_report("al/of");
    phone.off_hook();
    sleep(ms(100)).await;
    phone.on_hook();
    let mut call = lines.ring(phone.id(), Address::default());
    phone.until(Phone::is_ringing).await.unwrap();
    sieve.open().await;
    sleep(secs(5)).await;
    assert_eq!((call.record().answered_at, phone.is_ringing()), (None, true));
    phone.off_hook();
    until_event(&mut call, CallEvent::Answered).await;
}

#[tokio::test(start_paused = true)]
async fn a_display_notice_that_gets_no_reply_is_an_error_and_holds_up_no_other() {
    let (_rig, lines, site, sieve) = sieved_line(line_config(), |it| it).await;
    let phone = site.phone(1);
    let [first, lost, last] = ["1", "2", "3"].map(|text| Message::Text(text.into()).to_block(Format::Etsi));
    lines.display(phone.id(), first.clone(), None).await.unwrap();
    sieve.catch(Way::ToGateway, "", Fate::Lose);
    let result = timeout(secs(30), lines.display(phone.id(), lost, None)).await;
    assert!(matches!(result, Ok(Err(_))), "{result:?}");
    sieve.open().await;
    sleep(secs(60)).await;
    soon(lines.display(phone.id(), last.clone(), None)).await.unwrap();
    assert_eq!(phone.blocks(), [first.as_bytes(), last.as_bytes()]);
}
