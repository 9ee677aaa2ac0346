//! `earfield render`

use earfield_control::{Cue, Error, HrtfChoice, Score, Session};
use earfield_hrtf::Hrtf;
use earfield_render::{Format, Renderer, Scene, Stage};
use std::path::Path;

use super::offline::{self, Output, Prepared};
use crate::audio::Programme;
use crate::cli::Render;
use crate::failure::Result;

pub fn render(arguments: &Render) -> Result {
    let Prepared { mut input, session, score, .. } =
        offline::prepare(&arguments.job, arguments.scene.setup())?;
    write(&mut input, session, &score, arguments.block as usize, &arguments.job.output)
}

/// A renderer that follows a score.
struct Performance<'a> {
    session: Session,
    score: &'a Score,
    cues: &'a [Cue],
    format: Format,
    renderer: Renderer,
    /// What the present stage was built from.
    staged: Scene,
    hrtf: (HrtfChoice, Hrtf),
}

impl<'a> Performance<'a> {
    /// What happens at time 0 is how the scene starts, and not a movement.
    fn new(mut session: Session, score: &'a Score, rate_hz: u32) -> Result<Self> {
        let (opening, cues) =
            score.cues().split_at(score.cues().partition_point(|cue| cue.seconds == 0.0));
        let mut hrtf = (session.hrtf().clone(), session.hrtf().load(rate_hz)?);
        for cue in opening {
            take_cue(&mut session, &mut hrtf, cue).map_err(|error| score.blame(cue, error))?;
        }
        let (staged, format) = (session.scene().clone(), Format::any_period(rate_hz));
        let renderer = Renderer::new(Stage::new(&staged, &hrtf.1, format));
        Ok(Self { session, score, cues, format, renderer, staged, hrtf })
    }

    /// Takes the cues that are due, and says how many frames there are until the next.
    fn advance_to(&mut self, frame: u64) -> Result<u64> {
        let (due, next) = offline::due(&mut self.cues, frame, self.format.rate_hz());
        let mut new_hrtf = false;
        for cue in due {
            new_hrtf |= take_cue(&mut self.session, &mut self.hrtf, cue)
                .map_err(|error| self.score.blame(cue, error))?;
        }
        if !due.is_empty() {
            let scene = self.session.scene();
            if new_hrtf || !scene.shares_stage_with(&self.staged) {
                while self.renderer.take_retired().is_some() {}
                self.renderer.swap(Stage::new(scene, &self.hrtf.1, self.format));
                self.staged = scene.clone();
            }
            self.renderer.follow(scene);
        }
        Ok(next - frame)
    }
}

/// Says whether the cue changed the HRTF set.
fn take_cue(
    session: &mut Session,
    hrtf: &mut (HrtfChoice, Hrtf),
    cue: &Cue,
) -> Result<bool, Error> {
    offline::take(session, cue)?;
    let changed = hrtf.0 != *session.hrtf();
    if changed {
        *hrtf = (session.hrtf().clone(), session.hrtf().load(hrtf.1.rate_hz())?);
    }
    Ok(changed)
}

/// Renders a programme and the room's tail to a file.
pub fn write(
    programme: &mut dyn Programme,
    session: Session,
    score: &Score,
    block: usize,
    path: &Path,
) -> Result {
    let (rate_hz, channels) = (programme.rate_hz(), programme.channels());
    let mut performance = Performance::new(session, score, rate_hz)?;
    let skipped = performance.renderer.buffering_frames();
    let mut output = Output::create(path, programme, 2, skipped)?;

    let mut interleaved = vec![0.0; block * channels];
    let mut inputs = vec![Vec::new(); channels];
    let (mut left, mut right) = (vec![0.0; block], vec![0.0; block]);
    let (mut done, mut end) = (0, u64::MAX);
    while done < end {
        let mut frames = performance.advance_to(done)?.min(end - done).min(block as u64) as usize;
        if end == u64::MAX {
            frames = programme.read(&mut interleaved[..frames * channels])?;
            for (channel, input) in inputs.iter_mut().enumerate() {
                input.clear();
                input.extend(
                    interleaved.chunks_exact(channels).take(frames).map(|frame| frame[channel]),
                );
            }
            if frames == 0 {
                end = done + (skipped + performance.renderer.tail_frames()) as u64;
            }
        }
        performance.renderer.process(&inputs, [&mut left[..frames], &mut right[..frames]]);
        output.write(&[&left, &right], frames)?;
        done += frames as u64;
    }
    output.finish()?;
    crate::log::report(&performance.renderer.take_report());
    Ok(())
}
