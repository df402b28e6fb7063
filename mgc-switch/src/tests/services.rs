use super::*;

async fn consult(phone: &Phone, number: &str, called: &Phone) {
    pause(2).await;
    phone.flash();
    connect(phone, number, called).await;
    pause(2).await;
}

#[tokio::test(start_paused = true)]
async fn a_three_way_call_outlasts_a_restart_as_two_calls() {
    let file = lines("aln/{1..3}", "21", "flash = 'three-way'");
    let mut rig = Rig::start(&file, "").await;
    let [a, b, c] = rig.phones();
    connect(&a, "22", &b).await;
    consult(&b, "23", &c).await;
    b.flash();
    a.until(|it| it.hears(&b) && it.hears(&c)).await.unwrap();
    pause(2).await;
    rig.restart(&file).await;
    assert!(a.hears(&b) && a.hears(&c) && c.hears(&b));
    hang_up(&[&a, &b, &c]).await;
    for _ in 0..2 {
        let record = rig.record().await;
        assert!(
            record["adopted"] == true && record["cause"] == 16 && record["outgoing"].is_object(),
            "{record}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn the_legs_that_a_transfer_has_left_outlast_a_restart() {
    let file = lines("aln/{1..3}", "21", "flash = 'hold'\ntransfers = true");
    for has_called in [false, true] {
        let mut rig = Rig::start(&file, "").await;
        let [a, b, c] = rig.phones();
        if has_called {
            connect(&b, "21", &a).await
        } else {
            connect(&a, "22", &b).await
        }
        consult(&b, "23", &c).await;
        hang_up(&[&b]).await;
        assert!(a.hears(&c));
        rig.restart(&file).await;
        assert!(a.hears(&c) && c.hears(&a));
        hang_up(&[&a]).await;
        assert_eq!(rig.record().await["adopted"], true);
        hang_up(&[&c]).await;
        assert_eq!(rig.gateway.contexts(), 0);
    }
}

#[tokio::test(start_paused = true)]
async fn dial_tone_tells_of_a_message_and_of_forwarding_until_a_reload_ends_them() {
    let file = |lit| {
        format!("{LISTED}stutter_dial_tone = true\nspecial_dial_tone = true\nmessage_waiting = [{lit}]")
    };
    let rig = Rig::start(&file("'21'"), &sheet(&["", "forward_always=23", ""])).await;
    let [a, b, c] = rig.phones();
    for tones in [[Tone::MessageWaiting, Tone::SpecialDial, Tone::Dial], [Tone::Dial; 3]] {
        assert_eq!(a.display().message_waiting, tones[0] != Tone::Dial);
        [&a, &b, &c].into_iter().for_each(Phone::off_hook);
        pause(1).await;
        assert_eq!([&a, &b, &c].map(Phone::tone), tones.map(Some));
        hang_up(&[&a, &b, &c]).await;
        rig.reload(&file(""), &sheet(&["", "", ""])).await.unwrap();
        pause(10).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_subscriber_has_its_own_name_and_features() {
    let sheet = "termination,number,name,features\naln/1,21,Ann,howler_s=9 tone_timeout_s=5\naln/2,07,,caller_id=mdmf";
    let rig = Rig::start(LISTED, sheet).await;
    let [a, b] = rig.phones();
    connect(&b, "21", &a).await;
    hang_up(&[&b]).await;
    a.until(|it| it.tone() == Some(Tone::Howler)).await.unwrap();
    hang_up(&[&a]).await;
    dial(&a, "07").await;
    b.until(|it| it.display().name.as_deref() == Some("Ann")).await.unwrap();
    assert_eq!(a.display().name, None);
}
