use super::*;

#[tokio::test(start_paused = true)]
async fn no_call_is_lost_while_the_file_changes_under_traffic() {
    let file = |round: usize| {
        let keys =
            format!("call_waiting = {}\nmetering_interval_ms = {}", round.is_multiple_of(2), 1000 + round);
        let extra = round
            .is_multiple_of(3)
            .then(|| trunks("spare", "ds/2", "") + &route("8", 3 + round % 4, "trunks = 'spare'"));
        lines(&format!("aln/{{1..{}}}", 4 + round % 5), "21", &keys)
            + &trunks("city", "ds/1", &format!("guard_time_ms = {}", 100 + round))
            + &route("9", 3, "trunks = 'city'")
            + &extra.unwrap_or_default()
    };
    let mut rig = Rig::start(&file(0), "").await;
    let ([a, b, c], far) = (rig.phones(), rig.far("ds/1"));
    let reloading = async {
        for round in 1.. {
            rig.reload(&file(round), "").await.unwrap();
            sleep(Duration::from_millis(730)).await;
        }
    };
    let traffic = async {
        for call in 0..8 {
            let number = format!("91{call}");
            dial(&c, &number).await;
            connect(&a, "22", &b).await;
            far.until(|it| it.received() == number).await.unwrap();
            far.answer();
            pause(5).await;
            assert!(a.hears(&b) && far.hears(&c), "call {call}");
            hang_up(&[&a, &b, &c]).await;
        }
    };
    tokio::select! {
        () = reloading => {}
        () = traffic => {}
    }
    for _ in 0..16 {
        let record = rig.record().await;
        assert!(record["cause"] == 16 && record["duration_ms"].as_u64() > Some(4000), "{record}");
    }
}

#[tokio::test(start_paused = true)]
async fn subscribers_come_go_and_change_their_numbers_while_their_neighbours_talk() {
    let mut rig = Rig::start(LISTED, &sheet(&["", "", "", ""])).await;
    let [a, b, c, d, e] = rig.phones();
    connect(&a, "22", &b).await;
    rig.reload(LISTED, "termination,number\naln/1,21\naln/3,077\naln/4,24\naln/5,25").await.unwrap();
    pause(5).await;
    connect(&e, "077", &c).await;
    assert!(a.hears(&b));
    hang_up(&[&c, &e]).await;
    assert_eq!(rig.record().await["calling"], "25");
    hang_up(&[&a, &b]).await;
    b.off_hook();
    b.until(|it| it.tone() == Some(Tone::Congestion)).await.unwrap();
    hang_up(&[&b]).await;

    rig.reload(&lines("aln/{1..5}", "31", ""), "").await.unwrap();
    connect(&b, "34", &d).await;
    connect(&a, "35", &e).await;
}

#[tokio::test(start_paused = true)]
async fn a_group_that_changes_its_range_is_drained_and_then_comes_back() {
    let file = |range| {
        lines("aln/{1..3}", "21", "") + &trunks("city", range, "") + &route("9", 3, "trunks = 'city'")
    };
    let mut rig = Rig::start(&file("ds/1"), "").await;
    let ([a, b], first, second) = (rig.phones(), rig.far("ds/1"), rig.far("ds/2"));
    dial(&a, "911").await;
    first.until(|it| it.received() == "911").await.unwrap();
    first.answer();
    rig.reload(&file("ds/{1..2}"), "").await.unwrap();
    assert_eq!(rig.refusal(&b, "922").await, 34);
    assert!(first.hears(&a));
    hang_up(&[&a]).await;
    pause(10).await;
    dial(&a, "933").await;
    dial(&b, "933").await;
    second.until(|it| it.received() == "933").await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_gateway_is_added_changed_and_removed_and_its_calls_end_first() {
    let own = lines("aln/{1..2}", "21", "");
    let with = |keys| {
        format!("{own}[[gateway]]\nname = 'b'\nmid = '[127.0.0.1]:2'\n{keys}\n")
            + &lines("aln/1", "31", "").replace("'a'", "'b'")
    };
    let rig = Rig::start(&own, "").await;
    let (other, [a]) = (simulate(&rig.network, 2), rig.phones());
    let b = other.phone("aln/1").unwrap();
    let windows = async || -> Vec<_> {
        rig.switch.controller.gateways().await.unwrap().iter().skip(1).map(|it| it.profile().window).collect()
    };
    rig.reload(&with("window = 5"), "").await.unwrap();
    for (next, before, after) in [(with("window = 6"), 5, vec![6]), (own.clone(), 6, vec![])] {
        pause(30).await;
        connect(&a, "31", &b).await;
        rig.reload(&next, "").await.unwrap();
        pause(100).await;
        assert!(a.hears(&b) && windows().await == [before]);
        hang_up(&[&a, &b]).await;
        pause(15).await;
        assert_eq!(windows().await, after);
    }
}

#[tokio::test(start_paused = true)]
async fn a_wrong_file_changes_nothing_and_its_error_names_the_line() {
    let rig = Rig::start(&lines("aln/{1..2}", "21", ""), "").await;
    let gateway = |keys| format!("[[gateway]]\nname = 'b'\nmid = '[127.0.0.1]:2'\n{keys}\n");
    for (wrong, expected) in [
        (gateway("lacks = ['mvoe']"), "s.toml:10:9: `lacks`: "),
        (gateway("transport = 'tcp'"), "s.toml:10:13: `transport`: the first gateway on tcp cannot be added"),
        (
            "[records]\ndirectory = 'x'\n".into(),
            "s.toml:8:13: `directory`: it cannot be changed while the switch runs",
        ),
    ] {
        let error = rig.reload(&(wrong + &lines("aln/{1..2}", "31", "")), "").await.unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
    let moved = Config::parse("s.toml", HEAD.replace("2944", "2945")).unwrap();
    let error = rig.switch.office.reload(moved).await.unwrap_err().to_string();
    assert!(error.starts_with("s.toml:2:10: `listen`: it cannot be changed"), "{error}");
    let [a, b] = rig.phones();
    connect(&a, "22", &b).await;
}
