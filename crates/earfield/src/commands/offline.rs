//! What the commands that turn one file into another have in common.

use earfield_control::{Cue, Error, Event, Files, Request, Score, Session, Setup};
use earfield_render::Scene;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::path::Path;

use crate::audio::{AudioFile, Programme, UNKNOWN_FRAMES, WavOutput};
use crate::cli::Job;
use crate::failure::{Failure, Result};
use crate::stop::Stop;

/// More than any room's tail, for telling whether the output needs RF64.
const LONGEST_TAIL_SECONDS: u64 = 60;

/// All that is read, checked before any time is spent on sound.
pub struct Prepared {
    pub input: AudioFile,
    pub session: Session,
    pub score: Score,
    /// One for each layout and format that is heard.
    pub scenes: Vec<Scene>,
}

pub fn prepare(job: &Job, setup: Setup) -> Result<Prepared> {
    let mut input = AudioFile::open_to_read_once(&job.input)?;
    let mut session = input.session(setup)?;
    crate::replace::keep_apart(&job.output, &session, &[Some(&*job.input), job.score.as_deref()])?;
    let mut score = Score::default();
    if let Some(path) = &job.score {
        score = Score::read(path)?;
        session.set_files(Files::beside(path));
    }
    let scenes = rehearse(session.clone(), &score)?;
    input.route_to(&scenes)?;
    crate::log::scene(&session);
    Ok(Prepared { input, session, score, scenes })
}

fn rehearse(mut session: Session, score: &Score) -> Result<Vec<Scene>> {
    let mut scenes = vec![session.scene().clone()];
    for cue in score.cues() {
        let events = take(&mut session, cue).map_err(|error| score.blame(cue, error))?;
        if events.iter().any(|event| matches!(event, Event::Request(Request::Save(_)))) {
            return Err(score.blame(cue, Error::new("a score cannot save the config")).into());
        }
        let scene = session.scene();
        let is_known = |old: &Scene| old.layout() == scene.layout() && old.input() == scene.input();
        if !Session::is_urgent(&cue.message) && !scenes.iter().rev().any(is_known) {
            // One that is replaced at the very start is never heard.
            scenes.truncate(if cue.seconds == 0.0 { 0 } else { scenes.len() });
            scenes.push(scene.clone());
        }
    }
    Ok(scenes)
}

/// Carries out a cue at its time.
pub fn take(session: &mut Session, cue: &Cue) -> Result<Vec<Event>, Error> {
    session.set_seconds(cue.seconds);
    session.handle(&cue.message)
}

/// Takes from the front of `cues` those that are due by a frame, and says when the next is.
pub fn due<'a>(cues: &mut &'a [Cue], frame: u64, rate_hz: u32) -> (&'a [Cue], u64) {
    let due = |cue: &Cue| (cue.seconds * f64::from(rate_hz)).round() as u64;
    let count = cues.iter().take_while(|cue| due(cue) <= frame).count();
    (cues.split_off(..count).unwrap_or_default(), cues.first().map_or(u64::MAX, due))
}

/// An output file that is being made, with a progress bar.
pub struct Output<'a> {
    path: &'a Path,
    file: WavOutput,
    progress: ProgressBar,
    stop: Stop,
    /// The samples at the start that are only latency, so that the file lines up with its input.
    unwanted: usize,
    interleaved: Vec<f32>,
}

impl<'a> Output<'a> {
    pub fn create(
        path: &'a Path,
        programme: &dyn Programme,
        channels: usize,
        skipped_frames: usize,
    ) -> Result<Self> {
        let (rate_hz, stop) = (programme.rate_hz(), Stop::on_signals()?);
        let most_frames =
            programme.frames().saturating_add(LONGEST_TAIL_SECONDS * u64::from(rate_hz));
        let file = WavOutput::create(path, channels, rate_hz, most_frames)?;
        let style = ProgressStyle::with_template(match programme.frames() {
            UNKNOWN_FRAMES => "{spinner} {human_pos} frames",
            _ => "{wide_bar} {percent:>3}%  {eta} left",
        })
        .map_err(Failure::other)?;
        let progress = ProgressBar::new(programme.frames())
            .with_style(style)
            .with_finish(ProgressFinish::AndClear);
        Ok(Self {
            path,
            file,
            progress,
            stop,
            unwanted: skipped_frames * channels,
            interleaved: Vec::new(),
        })
    }

    /// Writes the first `frames` of each row.
    pub fn write(&mut self, rows: &[&[f32]], frames: usize) -> Result {
        if self.stop.is_asked() {
            return Err(Failure::other(format_args!(
                "stopped; {} is as it was",
                self.path.display()
            )));
        }
        self.interleaved.resize(frames * rows.len(), 0.0);
        for (channel, row) in rows.iter().enumerate() {
            let frames = self.interleaved.chunks_exact_mut(rows.len());
            frames.zip(*row).for_each(|(frame, sample)| frame[channel] = *sample);
        }
        self.file
            .write(self.interleaved.get(self.unwanted..).unwrap_or_default().iter().copied())?;
        self.unwanted = self.unwanted.saturating_sub(frames * rows.len());
        self.progress.inc(frames as u64);
        Ok(())
    }

    pub fn finish(self) -> Result {
        drop(self.progress);
        self.file.finish()
    }
}
