//! `earfield render`

use earfield_control::{Cue, Error, Event, Files, HrtfChoice, Request, Score, Session};
use earfield_hrtf::Hrtf;
use earfield_layout::Layout;
use earfield_render::{Format, Renderer, Scene, Stage};
use indicatif::{ProgressBar, ProgressStyle};
use std::path::Path;

use crate::audio::{self, Programme, WavInput, WavOutput};
use crate::cli::Render;
use crate::failure::{Failure, Result};
use crate::stop::Stop;

/// More than any room's tail, for telling whether the output needs RF64.
const LONGEST_TAIL_SECONDS: u64 = 60;

pub fn render(arguments: &Render) -> Result {
    let mut input = WavInput::open(&arguments.input)?;
    let mut session = input.session(arguments.scene.setup())?;
    let read = [Some(&*arguments.input), arguments.score.as_deref()];
    audio::keep_apart(&arguments.output, &session, &read)?;
    let mut score = Score::default();
    if let Some(path) = &arguments.score {
        score = Score::read(path)?;
        session.set_files(Files::beside(path));
    }
    input.route_to(&rehearse(session.clone(), &score)?)?;
    write(&mut input, session, &score, arguments.block as usize, &arguments.output)
}

/// Finds a score's faults before any time is spent on sound, and returns the layouts that it uses.
fn rehearse(mut session: Session, score: &Score) -> Result<Vec<Layout>> {
    let mut layouts = vec![session.scene().layout().clone()];
    for cue in score.cues() {
        let events = session.handle(&cue.message).map_err(|error| score.blame(cue, error))?;
        if events.iter().any(|event| matches!(event, Event::Request(Request::Save(_)))) {
            return Err(score.blame(cue, Error::new("a score cannot save the config")).into());
        }
        if !Session::is_urgent(&cue.message) && layouts.last() != Some(session.scene().layout()) {
            // One that is replaced at the very start is never heard.
            layouts.truncate(if cue.seconds == 0.0 { 0 } else { layouts.len() });
            layouts.push(session.scene().layout().clone());
        }
    }
    Ok(layouts)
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
        let due = |cue: &Cue| (cue.seconds * f64::from(self.format.rate_hz())).round() as u64;
        let (count, mut new_hrtf) =
            (self.cues.iter().take_while(|cue| due(cue) <= frame).count(), false);
        for cue in self.cues.split_off(..count).unwrap_or_default() {
            new_hrtf |= take_cue(&mut self.session, &mut self.hrtf, cue)
                .map_err(|error| self.score.blame(cue, error))?;
        }
        if count > 0 {
            let scene = self.session.scene();
            if new_hrtf || !scene.shares_stage_with(&self.staged) {
                while self.renderer.take_retired().is_some() {}
                self.renderer.swap(Stage::new(scene, &self.hrtf.1, self.format));
                self.staged = scene.clone();
            }
            self.renderer.follow(scene);
        }
        Ok(self.cues.first().map_or(u64::MAX, |cue| due(cue) - frame))
    }
}

/// Says whether the cue changed the HRTF set.
fn take_cue(
    session: &mut Session,
    hrtf: &mut (HrtfChoice, Hrtf),
    cue: &Cue,
) -> Result<bool, Error> {
    session.handle(&cue.message)?;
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
    let stop = Stop::on_signals()?;
    let mut output = WavOutput::create(
        path,
        rate_hz,
        programme.frames() + LONGEST_TAIL_SECONDS * u64::from(rate_hz),
    )?;
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left")
        .map_err(Failure::other)?;
    let progress = ProgressBar::new(programme.frames())
        .with_style(style)
        .with_finish(indicatif::ProgressFinish::AndClear);

    let mut interleaved = vec![0.0; block * channels];
    let mut inputs = vec![Vec::new(); channels];
    let (mut left, mut right) = (vec![0.0; block], vec![0.0; block]);
    // The file lines up with its input: the renderer's buffering is left out of it.
    let skipped = performance.renderer.buffering_frames() as u64;
    let (mut done, mut end) = (0, u64::MAX);
    while done < end {
        if stop.is_asked() {
            return Err(Failure::other(format_args!("stopped; {} is as it was", path.display())));
        }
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
                end = done + skipped + performance.renderer.tail_frames() as u64;
            }
        }
        performance.renderer.process(&inputs, [&mut left[..frames], &mut right[..frames]]);
        let ears = left.iter().zip(&right).take(frames).map(|(&left, &right)| [left, right]);
        output.ears.write(ears.skip(skipped.saturating_sub(done) as usize))?;
        done += frames as u64;
        progress.set_position(done);
    }
    drop(progress);
    crate::log::report(&performance.renderer.take_report());
    output.finish()
}
