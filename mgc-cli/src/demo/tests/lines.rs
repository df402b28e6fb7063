//! The messages of the line flows, against the procedures of H.248.23 and H.248.26.

use super::assert_flow;

#[tokio::test(start_paused = true)]
async fn the_display_signals_are_those_of_h248_23() {
    let john_doe = "> SG{andisp/dwa{ddb=80200108*020A3931393535353030303007084A6F686E20446F65*,pattern=1*";
    assert_flow("caller-id", "aln/1", &format!("{john_doe}\n< al/of*")).await;
    assert_flow(
        "message-waiting",
        "aln/1",
        "> SG{andisp/data{db=82030B01FF70}}\n> SG{andisp/data{db=82030B01006F}}",
    )
    .await;
}

#[tokio::test(start_paused = true)]
async fn whatever_follows_the_start_of_metering_lists_it_with_keep_active() {
    let lines = super::trace("payphone", "aln/1").await;
    let signals: Vec<_> = lines.iter().filter(|line| line.contains("amet/em")).collect();
    assert!(
        super::fits(signals[0], "> SG{xal/las,amet/em{pri=1000},amet/mpb{bpc=2,NC={TO}}} *"),
        "{lines:#?}"
    );
    assert_eq!(signals[1], "> SG{xal/las{KA},amet/em{pri=500,KA}}");
    assert_eq!(signals[2..], ["> SG{xal/las{KA},amet/em{pri=500,KA},amet/mpb{bpc=2,NC={TO}}}"]);
}
