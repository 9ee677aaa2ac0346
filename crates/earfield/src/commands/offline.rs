//! What the commands that turn one file into another have in common.

use earfield_control::{Cue, Error, Event, Files, Request, Score, Session, Setup};
use earfield_media::{DASH, FileFormat};
use earfield_render::Scene;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::path::{Path, PathBuf};

use crate::audio::{InputFile, OutputFile, Programme};
use crate::cli::Job;
use crate::failure::{Failure, Result};
use crate::overwrite;
use crate::stop::Stop;

/// More than any room's tail, for telling whether the output needs RF64.
const LONGEST_TAIL_SECONDS: u64 = 60;

/// What a command makes of its input.
#[derive(Clone, Copy, PartialEq)]
pub enum Product {
    Binaural,
    Feeds,
}

/// All that is read, checked before any time is spent on sound.
pub struct Prepared {
    pub input: InputFile,
    pub output: PathBuf,
    pub format: FileFormat,
    pub session: Session,
    pub score: Score,
    /// One for each layout and format that is heard.
    pub scenes: Vec<Scene>,
}

pub fn prepare(job: &Job, setup: Setup, product: Product) -> Result<Prepared> {
    let output = output_of(job, product)?;
    let format = FileFormat::of(&output, job.bits)?;
    let mut input = InputFile::open(&job.input, &job.reading, true)?;
    overwrite::refuse_inputs(&output, input.paths(&job.input))?;
    if !job.overwrite.force {
        overwrite::refuse_sibling(&output, &input.file, product == Product::Feeds)?;
    }
    let mut session = input.session(setup)?;
    overwrite::keep_apart(&output, &session, job.score.as_deref())?;
    let mut score = Score::default();
    if let Some(path) = &job.score {
        score = Score::read(path)?;
        session.set_files(Files::beside(path));
    }
    let unrouted = rehearse(session.clone(), &score)?;
    input.route_to(&mut session, &unrouted)?;
    let scenes = match score.cues().iter().all(|cue| Session::is_urgent(&cue.message)) {
        true => vec![session.scene().clone()],
        false => rehearse(session.clone(), &score)?,
    };
    scenes.iter().for_each(earfield_engine::log::routes);
    crate::log::scene(&session);
    overwrite::confirm(&output, job.overwrite.force)?;
    Ok(Prepared { input, output, format, session, score, scenes })
}

/// The name that the user gave, or else one beside the input.
fn output_of(job: &Job, product: Product) -> Result<PathBuf> {
    match (&job.output, &job.named_output, &job.extra[..]) {
        (Some(output), None, []) | (None, Some(output), _) => return Ok(output.clone()),
        (None, None, _) => {}
        _ => {
            let error = Error::new("there are more names than one input and one output");
            return Err(error
                .with_help("to play stems together, give their folder as the input")
                .into());
        }
    }
    let kind = job.input.metadata().ok().filter(|_| *job.input != *DASH);
    if *job.input == *DASH || kind.is_some_and(|kind| !kind.is_file() && !kind.is_dir()) {
        let error = Error::new("a pipe has no name to call the output by");
        return Err(error.with_help("name the output, or give - for another pipe").into());
    }
    let suffix = if product == Product::Feeds { "feeds.wav" } else { "binaural.wav" };
    let output = match job.input.canonicalize().ok().filter(|input| input.is_dir()) {
        // A folder's name may have dots, as in "mix 5.1", and no extension.
        Some(folder) => {
            let named = if job.input.file_name().is_some() { &job.input } else { &folder };
            let mut name = named.file_name().unwrap_or_default().to_owned();
            name.push(format!(".{suffix}"));
            named.with_file_name(name)
        }
        None => job.input.with_extension(suffix),
    };
    if !job.overwrite.force && overwrite::is_foreign(&output) {
        let error = Error::in_file(&output, "is there already, and was not written by earfield");
        return Err(error.with_help("name the output, or add --force").into());
    }
    Ok(output)
}

fn rehearse(mut session: Session, score: &Score) -> Result<Vec<Scene>> {
    let mut scenes = vec![session.scene().clone()];
    for cue in score.cues() {
        let events = take(&mut session, cue).map_err(|error| score.blame(cue, error))?;
        if events
            .iter()
            .any(|event| matches!(event, Event::Request(Request::Save(_) | Request::SaveProfile)))
        {
            return Err(score
                .blame(cue, Error::new("a score cannot save the config or the profile"))
                .into());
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

/// Opens the output for a programme and its tail.
pub fn create(
    path: &Path,
    format: FileFormat,
    channels: usize,
    programme: &dyn Programme,
) -> Result<OutputFile> {
    format.check_channels(path, channels)?;
    let rate_hz = programme.rate_hz();
    // A container's estimate of its length may be far out.
    let most_frames = programme.frames().map_or(u64::MAX, |frames| frames.saturating_mul(16));
    let most_frames = most_frames.saturating_add(LONGEST_TAIL_SECONDS * u64::from(rate_hz));
    OutputFile::create(path, format, channels, rate_hz, most_frames)
}

/// Takes rendered channels to an output: drops the latency, shows the progress and minds Ctrl-C.
pub struct Conveyor<'a> {
    path: &'a Path,
    progress: ProgressBar,
    stop: Stop,
    /// The frames at the start that are only latency, so that the file lines up with its input.
    unwanted_frames: usize,
    interleaved: Vec<f32>,
}

impl<'a> Conveyor<'a> {
    pub fn new(path: &'a Path, programme: &dyn Programme, unwanted_frames: usize) -> Result<Self> {
        let style = ProgressStyle::with_template(match programme.frames() {
            None => "{spinner} {human_pos} frames",
            Some(_) => "{wide_bar} {percent:>3}%  {eta} left",
        });
        let progress = ProgressBar::new(programme.frames().unwrap_or(u64::MAX))
            .with_style(style.map_err(Failure::other)?)
            .with_finish(ProgressFinish::AndClear);
        Ok(Self {
            path,
            progress,
            stop: Stop::on_signals()?,
            unwanted_frames,
            interleaved: Vec::new(),
        })
    }

    /// Fails once Ctrl-C has been pressed.
    pub fn poll(&self) -> Result {
        match self.stop.is_asked() {
            true => {
                Err(Failure::other(format_args!("stopped; {} is as it was", self.path.display())))
            }
            false => Ok(()),
        }
    }

    /// What is to be written of the first `frames` of each channel.
    pub fn interleave(&mut self, channels: &[&[f32]], frames: usize) -> Result<&[f32]> {
        self.poll()?;
        self.interleaved.resize(frames * channels.len(), 0.0);
        for (channel, samples) in channels.iter().enumerate() {
            let frames = self.interleaved.chunks_exact_mut(channels.len());
            frames.zip(*samples).for_each(|(frame, sample)| frame[channel] = *sample);
        }
        let skipped = self.unwanted_frames.min(frames);
        self.unwanted_frames -= skipped;
        self.progress.inc(frames as u64);
        Ok(&self.interleaved[skipped * channels.len()..])
    }

    pub fn clear_progress(&self) {
        self.progress.finish_and_clear();
    }
}
