//! A phone calls a leg that is only SDP, as a SIP stack would give. That leg rings, answers, holds and hangs up.
//!
//! `cargo run --example sip_leg`

mod common;

use common::{Outcome, controller, simulate};
use mgc::message::Mode;
use mgc::sdp::Sdp;
use mgc::{Call, CallRecord, Cause, LineConfig, Lines};
use mgc_sim::Tone;
use tokio::sync::{mpsc, oneshot};

/// What your SIP stack tells of its dialog.
enum Sip {
    Ringing,
    Ok(Sdp),
    ReInvite(Sdp, oneshot::Sender<Option<Sdp>>),
    Bye,
}

async fn carry(mut call: Call, mut sent: Sdp, mut dialog: mpsc::Receiver<Sip>) -> CallRecord {
    loop {
        tokio::select! {
            // Here your stack sends CANCEL or BYE, if the dialog is not over yet.
            _ = call.released() => return call.finished().await,
            Some(news) = dialog.recv() => match news {
                Sip::Ringing => call.alert(),
                Sip::Ok(answer) => match call.set_remote_sdp(answer).await {
                    Ok(_) => call.answer(),
                    Err(error) => call.release(error.cause()),
                },
                Sip::ReInvite(offer, reply) => {
                    let answer = call.answer_offer(offer).await.ok().map(|answer| answer.following(&sent));
                    sent = answer.clone().unwrap_or(sent);
                    reply.send(answer).ok();
                }
                Sip::Bye => call.release(Cause::NORMAL_CLEARING),
            },
        }
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let controller = controller().await?;
    let (gateway, phones) = simulate(&controller, |it| it.lines("aln/1")).await?;
    let lines = Lines::attach(&gateway, "aln/1", LineConfig::new("xxxx")?)?;
    let phone = phones.phone("aln/1")?;
    phone.off_hook();
    phone.until(|it| it.tone() == Some(Tone::Dial)).await?;
    phone.dial("2000");

    let call = lines.incoming().await.ok_or("the controller has stopped")?;
    let offer = call.local_sdp().await?;
    println!("INVITE {}\n{offer}", call.address().called());
    let (sip, dialog) = mpsc::channel(1);
    let call = tokio::spawn(carry(call, offer, dialog));

    let theirs: Sdp =
        "v=0\no=- 1 1 IN IP4 127.0.0.9\ns=-\nc=IN IP4 127.0.0.9\nt=0 0\nm=audio 4000 RTP/AVP 0".parse()?;
    sip.send(Sip::Ringing).await?;
    phone.until(|it| it.tone() == Some(Tone::Ringback)).await?;
    sip.send(Sip::Ok(theirs.clone())).await?;
    let (reply, answer) = oneshot::channel();
    sip.send(Sip::ReInvite(theirs.with_direction(Mode::SendOnly), reply)).await?;
    println!("200 OK to the hold\n{}", answer.await?.ok_or("the hold was refused")?);
    sip.send(Sip::Bye).await?;

    let record = call.await?;
    println!("answered at {:?}", record.answered_at.ok_or("it was never answered")?);
    Ok(())
}

#[test]
fn runs() -> Outcome {
    main()
}
