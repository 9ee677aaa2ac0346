//! `earfield feeds`

use earfield_control::Error;
use earfield_engine::{log, take_due};
use earfield_render::{FeedRenderer, SceneError};
use tracing::{info, warn};

use super::offline::{self, Conveyor, Prepared, Product};
use crate::audio::{Programme, deinterleave};
use crate::cli::Feeds;
use crate::failure::Result;

pub fn feeds(arguments: &Feeds) -> Result {
    // A real rig stands in a room of its own, so its layout is not made to fit a simulated one.
    let mut setup = arguments.scene.setup();
    setup.room.get_or_insert("anechoic".into());
    let Prepared { mut input, output, format, mut session, score, scenes } =
        offline::prepare(&arguments.job, setup, Product::Feeds)?;
    let (rate_hz, channels, mut cues) = (input.rate_hz(), input.channels(), score.cues());
    let outputs = scenes[0].layout().outputs();
    if let Some(other) = scenes.iter().find(|scene| scene.layout().outputs() != outputs) {
        let found = other.layout().outputs();
        let error = format!("the score goes from {outputs} feeds to {found}, and a file cannot");
        return Err(Error::new(error).into());
    }
    for cue in take_due(&mut cues, 0, rate_hz).0 {
        offline::take(&mut session, cue)?;
    }
    let mut renderer = FeedRenderer::new(session.scene(), rate_hz).map_err(explain)?;
    let (block, latency) = (renderer.block_frames(), renderer.latency_frames());
    if session.scene().input().head_locked.is_some() {
        info!("a real rig cannot follow the head, so the head-locked pair plays as a stereo mix");
    }
    let mut conveyor = Conveyor::new(&output, &input, latency)?;
    let mut file = offline::create(&output, format, outputs, &input)?;

    let [mut interleaved, mut inputs] = [(); 2].map(|()| vec![0.0; block * channels]);
    let mut feeds = vec![0.0; block * outputs];
    let (mut done, mut end, mut peak) = (0, u64::MAX, 0f32);
    while done < end {
        let (due, _) = take_due(&mut cues, done + block as u64 - 1, rate_hz);
        for cue in due {
            offline::take(&mut session, cue)?;
        }
        if let Some(cue) = due.last() {
            renderer.follow(session.scene()).map_err(|fault| score.blame(cue, explain(fault)))?;
        }
        let frames = input.fill(&mut interleaved)?;
        if frames < block && end == u64::MAX {
            let tail = if arguments.job.trim { 0 } else { renderer.tail_frames() };
            end = done + (frames + latency + tail) as u64;
        }
        deinterleave(&interleaved, &mut inputs, block);
        renderer.process(&mut inputs, &mut feeds);
        peak = feeds.iter().fold(peak, |peak, sample| peak.max(sample.abs()));
        let frames = (end - done).min(block as u64) as usize;
        file.write(conveyor.interleave(&feeds.chunks(block).collect::<Vec<_>>(), frames)?)?;
        done += block as u64;
    }
    conveyor.clear_progress();
    file.finish()?;
    log::report(&renderer.take_report());
    if peak > 1.0 {
        let db = 20.0 * peak.log10();
        let result = match format.is_integer() {
            true => "and are clipped; 32-bit WAV would hold that",
            false => "which the file holds, but a converter would clip",
        };
        warn!("the feeds peak at {db:+.1} dBFS, {result}");
    }
    Ok(())
}

fn explain(fault: SceneError) -> Error {
    Error::new(&fault).with_help(match fault {
        SceneError::NoSubwoofer => "add a speaker with lfe = true, or set bass.crossover_hz to 0",
        _ => "choose another objects.panner or ambisonics.decoder",
    })
}
