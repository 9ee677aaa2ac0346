//! `earfield feeds`

use earfield_control::Error;
use earfield_render::{FeedRenderer, SceneError};
use tracing::warn;

use super::offline::{self, Output, Prepared};
use crate::audio::Programme;
use crate::cli::Feeds;
use crate::failure::Result;

pub fn feeds(arguments: &Feeds) -> Result {
    // A real rig stands in a room of its own, so its layout is not made to fit a simulated one.
    let mut setup = arguments.scene.setup();
    setup.room.get_or_insert("anechoic".into());
    let Prepared { mut input, mut session, score, scenes } =
        offline::prepare(&arguments.job, setup)?;
    let (rate_hz, channels, mut cues) = (input.rate_hz(), input.channels(), score.cues());
    let outputs = scenes[0].layout().outputs();
    if let Some(other) = scenes.iter().find(|scene| scene.layout().outputs() != outputs) {
        let found = other.layout().outputs();
        let error = format!("the score goes from {outputs} feeds to {found}, and a file cannot");
        return Err(Error::new(error).into());
    }
    for cue in offline::due(&mut cues, 0, rate_hz).0 {
        offline::take(&mut session, cue)?;
    }
    let mut renderer = FeedRenderer::new(session.scene(), rate_hz).map_err(explain)?;
    let (block, latency) = (renderer.block_frames(), renderer.latency_frames());
    let mut output = Output::create(&arguments.job.output, &input, outputs, latency)?;

    let [mut interleaved, mut inputs] = [(); 2].map(|()| vec![0.0; block * channels]);
    let mut rows = vec![0.0; block * outputs];
    let (mut done, mut end, mut peak) = (0, u64::MAX, 0f32);
    while done < end {
        let (due, _) = offline::due(&mut cues, done + block as u64 - 1, rate_hz);
        for cue in due {
            offline::take(&mut session, cue)?;
        }
        if let Some(cue) = due.last() {
            renderer.follow(session.scene()).map_err(|fault| score.blame(cue, explain(fault)))?;
        }
        let frames = input.fill(&mut interleaved)?;
        if frames < block && end == u64::MAX {
            end = done + (frames + latency + renderer.tail_frames()) as u64;
        }
        for (index, sample) in interleaved.iter().enumerate() {
            inputs[index % channels * block + index / channels] = *sample;
        }
        renderer.process(&mut inputs, &mut rows);
        peak = rows.iter().fold(peak, |peak, sample| peak.max(sample.abs()));
        output.write(
            &rows.chunks(block).collect::<Vec<_>>(),
            (end - done).min(block as u64) as usize,
        )?;
        done += block as u64;
    }
    output.finish()?;
    crate::log::report(&renderer.take_report());
    if peak > 1.0 {
        let db = 20.0 * peak.log10();
        warn!("the feeds peak at {db:+.1} dBFS: the file holds that, but a converter would clip");
    }
    Ok(())
}

fn explain(fault: SceneError) -> Error {
    Error::new(&fault).with_help(match fault {
        SceneError::NoSubwoofer => "add a speaker with lfe = true, or set bass.crossover_hz to 0",
        _ => "choose another objects.panner or ambisonics.decoder",
    })
}
