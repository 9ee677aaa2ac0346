//! A room that is a folder, with a WAV file for each speaker.

use earfield_layout::{Mix, Vec3};
use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::assignment::{Assignment, Channels, USUAL_DISTANCE_M, pair};
use super::cues::is_programme;
use super::file_names::{self, Named};
use super::{Note, cell, ssr};
use crate::HrtfError;
use crate::wav::{self, Wav};

const MAX_FILES: u64 = 4096;

#[derive(Debug)]
struct SpeakerFile {
    file: String,
    named: Option<Named>,
    channels: Range<usize>,
}

/// The speakers of a folder. Their channels are kept apart from this, in one list.
#[derive(Debug)]
pub(super) struct Folder {
    speakers: Vec<SpeakerFile>,
    /// The WAV files whose names give no speaker.
    unused: Vec<String>,
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

/// The WAV files that lie directly in a folder, by name.
pub(super) fn list(folder: &Path) -> Result<Vec<PathBuf>, HrtfError> {
    let mut paths = Vec::new();
    for entry in folder.read_dir()? {
        let path = entry?.path();
        let is_wav = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("wav"));
        if is_wav && !file_name(&path).starts_with('.') {
            paths.push(path);
            HrtfError::check_count("WAV files", paths.len() as u64, MAX_FILES)?;
        }
    }
    paths.sort();
    Ok(paths)
}

impl Folder {
    /// Reads the files that [`list`] gave, into the channels of one WAV.
    pub fn read(
        paths: &[PathBuf],
        may_read: &dyn Fn(&Path) -> bool,
    ) -> Result<(Self, Wav), HrtfError> {
        if paths.iter().any(|path| file_name(path) == "hrir.wav") {
            let expected = "the file hrir.wav itself";
            return Err(HrtfError::Unsupported { expected, found: "Impulcifer's files".into() });
        }
        let mut folder = Self { speakers: Vec::new(), unused: Vec::new() };
        let (mut all, mut samples) = (Wav::default(), 0);
        for path in paths {
            let file = file_name(path);
            let named = file_names::parse(&path.file_stem().unwrap_or_default().to_string_lossy());
            let wav = match may_read(path) {
                true => read_speaker(path, named.as_ref(), all.rate_hz),
                false => Err(HrtfError::NotAllowed),
            };
            let blame = |cause| HrtfError::InFolder { file: file.clone(), cause: Box::new(cause) };
            let Some(wav) = wav.map_err(blame)? else {
                folder.unused.push(file);
                continue;
            };
            samples += wav.channels.iter().map(Vec::len).sum::<usize>() as u64;
            HrtfError::check_size([samples, 4])?;
            let channels = all.channels.len()..all.channels.len() + wav.channels.len();
            folder.speakers.push(SpeakerFile { file, named, channels });
            all.rate_hz = wav.rate_hz;
            all.channels.extend(wav.channels);
        }
        if folder.speakers.is_empty() {
            return Err(HrtfError::Unsupported {
                expected: "one for each, with a name that ends like M+030.wav, E0_A-30.wav or L.wav",
                found: "no WAV file that is named for a speaker".into(),
            });
        }
        Ok((folder, all))
    }

    pub fn assign(&self, channels: Channels, mirrored: bool) -> Result<Assignment, HrtfError> {
        let label = |speaker: &SpeakerFile| match speaker.named {
            Some(Named::Label(label)) => Some(Some(label)),
            _ => None,
        };
        let labels: Vec<_> = self.speakers.iter().filter_map(label).collect();
        let mix = Mix::labelled(&labels);
        let (layout, mut names) = (mix.own_layout(), mix.names());
        let mut next_labelled = || {
            let layout = layout.as_ref()?;
            Some(&layout.speakers()[layout.find(names.next()??)?])
        };
        let (mut takes, mut known) = (Vec::new(), HashMap::new());
        for SpeakerFile { file, named, channels: own } in &self.speakers {
            let (name, source) = match named {
                Some(Named::Angles(name, source)) => (&**name, *source),
                Some(Named::Label(_)) => {
                    let speaker = next_labelled().ok_or_else(|| repeated("one channel label"))?;
                    (&*speaker.name, speaker.position.normalize_or(Vec3::X) * USUAL_DISTANCE_M)
                }
                None => ("", ssr::locate(channels, own.clone(), mirrored)),
            };
            // Straight up and straight down have a name for every azimuth.
            match known.insert(cell(source), file) {
                Some(_) if source.truncate().length() < 1e-6 => {}
                Some(other) => return Err(repeated(&format!("one speaker ({other}, {file})"))),
                None if own.len() == 2 => takes.push(pair(name, source, [own.start, own.end - 1])),
                None => takes.extend(ssr::takes(name, source, own.clone())),
            }
        }
        let placed_by = match self.speakers.iter().all(|speaker| speaker.named.is_some()) {
            true => "that the files' names stand for",
            false => "that the files' names stand for, or else that they sound from",
        };
        let taken = format!("{} speakers, taken to be at the angles {placed_by}", known.len());
        let mut assignment = Assignment::of_ears(takes, Note::Taken(taken));
        if let [first, others @ ..] = &self.unused[..] {
            let more =
                if others.is_empty() { "".into() } else { format!(" and {} more", others.len()) };
            let left_out = format!("left out, as not named for a main speaker: {first}{more}");
            assignment.notes.push(Note::Taken(left_out));
        }
        Ok(assignment)
    }
}

fn repeated(what: &str) -> HrtfError {
    HrtfError::Unsupported { expected: "one for each", found: format!("two files for {what}") }
}

/// `None` for a file that is no speaker's. `rate_hz` is that of the files before it, or 0.
fn read_speaker(
    path: &Path,
    named: Option<&Named>,
    rate_hz: u32,
) -> Result<Option<Wav>, HrtfError> {
    let is_used = match named {
        Some(Named::Label(label)) => !label.name().starts_with("LFE"),
        Some(Named::Angles(..)) => true,
        None => wav::channel_count(path).is_some_and(|count| count == ssr::CHANNELS),
    };
    if !is_used {
        return Ok(None);
    }
    let wav = wav::read_room(path)?;
    if is_programme(&wav.channels, wav.rate_hz.into()) {
        return Err(HrtfError::Mix { sign: "its sound does not die away".into() });
    }
    if ![2, ssr::CHANNELS].contains(&wav.channels.len()) {
        let found = format!("{} channels", wav.channels.len());
        return Err(HrtfError::Unsupported { expected: "two ears, or SSR's 720", found });
    }
    if ![0, wav.rate_hz].contains(&rate_hz) {
        let found = format!("a rate of {} Hz after files at {rate_hz} Hz", wav.rate_hz);
        return Err(HrtfError::Unsupported { expected: "one rate", found });
    }
    Ok(Some(wav))
}
