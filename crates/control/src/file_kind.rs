//! What a file is for, judged by what it holds. Mixes, rooms and headphone corrections can all be
//! WAV files, and HRTF sets, rooms and headphone measurements all SOFA files.

use earfield_hrtf::{HrtfError, HrtfSet, StoredRoom, read_wav};
use earfield_layout::MAX_SPEAKERS;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::formats::{headphones, import, text};
use crate::{Error, Files};

/// The endings of audio files that can only be mixes.
const MIX_ENDINGS: [&str; 24] = [
    "aac", "ac3", "aif", "aifc", "aiff", "bw64", "caf", "dts", "eac3", "ec3", "flac", "m4a", "mka",
    "mkv", "mov", "mp3", "mp4", "oga", "ogg", "opus", "rf64", "w64", "webm", "wv",
];

/// A longer WAV file is taken for a mix without being read. It is 30 s at 48 kHz.
const MOST_RESPONSE_FRAMES: usize = 1_440_000;

/// Nor is a larger one read. It is a room only if it has more channels than a mix may, as one with
/// a pair for each degree of the head's turn has.
const MOST_READ_BYTES: u64 = 64 << 20;

/// A headphone's response has nearly all its energy this close to its peak, and a room's has not.
const HEADPHONE_SECONDS: f64 = 0.02;

/// What a file can be loaded as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum FileKind {
    Mix,
    Layout,
    Room,
    Hrtf,
    /// A correction, for `output.headphone_eq`.
    HeadphoneEq,
    /// A measurement to invert, for `output.headphone_response`.
    HeadphoneResponse,
}

impl FileKind {
    /// Reads as much of a file or a folder as it takes to tell, which may be all of it.
    pub fn of(path: &Path, files: &Files) -> Result<Self, Error> {
        if path.is_dir() {
            return Self::of_folder(path, files);
        }
        match &*ending(path) {
            "sofa" => Self::of_sofa(path).map_err(|cause| Error::in_file(path, cause)),
            "wav" | "amb" => Self::of_wav(path).map_err(|cause| Error::in_file(path, cause)),
            "txt" => headphones::read(path, files).map(|_| Self::HeadphoneEq),
            "ambdec" | "json" => match import::read(path, &text::read(path, text::LIMIT_MIB)?) {
                Some(read) => read.map(|_| Self::Layout),
                None => Err(Error::in_file(path, "is neither an AmbDec preset nor IEM's JSON")),
            },
            ending if MIX_ENDINGS.contains(&ending) => Ok(Self::Mix),
            _ => Err(unknown(path)),
        }
    }

    /// Refuses a name whose ending is that of no kind of file.
    pub fn check_name(path: &Path) -> Result<(), Error> {
        let ending = ending(path);
        let others = ["sofa", "wav", "amb", "txt", "ambdec", "json"];
        match others.iter().chain(&MIX_ENDINGS).any(|known| *known == ending) {
            true => Ok(()),
            false => Err(unknown(path)),
        }
    }

    fn of_sofa(path: &Path) -> Result<Self, HrtfError> {
        if StoredRoom::is_at(path) {
            return Ok(Self::Room);
        }
        match HrtfSet::read_headphones(path) {
            Ok(_) => Ok(Self::HeadphoneResponse),
            Err(_) => HrtfSet::open(path).map(|_| Self::Hrtf),
        }
    }

    fn of_wav(path: &Path) -> Result<Self, HrtfError> {
        if path.metadata()?.len() > MOST_READ_BYTES {
            let is_room = channel_count(path).is_some_and(|count| count > MAX_SPEAKERS);
            return Ok(if is_room { Self::Room } else { Self::Mix });
        }
        let (rate_hz, channels) = match read_wav(path, MOST_RESPONSE_FRAMES) {
            Err(HrtfError::TooMany { .. } | HrtfError::TooLarge { .. }) => return Ok(Self::Mix),
            // The transport reads more kinds of WAV than a response may be.
            Err(HrtfError::Wav { .. }) if headphones::starts_as_wav(path).is_ok_and(|is| is) => {
                return Ok(Self::Mix);
            }
            read => read?,
        };
        let mut powers = vec![0.0; channels.first().map_or(0, Vec::len)];
        for channel in &channels {
            powers.iter_mut().zip(channel).for_each(|(sum, x)| *sum += f64::from(*x).powi(2));
        }
        let peak = (0..powers.len()).max_by(|&a, &b| powers[a].total_cmp(&powers[b])).unwrap_or(0);
        let energy =
            |from: usize, to: usize| powers[from..to.min(powers.len())].iter().sum::<f64>();
        let frames = |seconds: f64| (seconds * f64::from(rate_hz)) as usize;
        let (whole, near) = (energy(0, powers.len()), frames(HEADPHONE_SECONDS));
        let is_compact = energy(peak.saturating_sub(near), peak + near) > 0.99 * whole;
        // A room's response starts at once and dies away, though it may have been cut short.
        let dies_away = peak < frames(0.5)
            && energy(peak.saturating_sub(near), peak + frames(0.1)) > 0.15 * whole
            && energy(0, powers.len() / 2) > 0.85 * whole;
        Ok(match channels.len() {
            ..=2 if is_compact && powers.len() <= headphones::MOST_TAPS => Self::HeadphoneEq,
            count if count >= 2 && dies_away => Self::Room,
            _ => Self::Mix,
        })
    }

    /// A room has a file of responses for each speaker, and a mix a mono stem for each channel.
    fn of_folder(folder: &Path, files: &Files) -> Result<Self, Error> {
        let entries = folder.read_dir().map_err(|cause| Error::in_file(folder, cause))?;
        let mut wavs: Vec<PathBuf> = entries.filter_map(|entry| Some(entry.ok()?.path())).collect();
        wavs.retain(|path| ending(path) == "wav" && path.is_file() && files.allows(path));
        let first = wavs.iter().min().filter(|_| wavs.len() > 1);
        let is_room = || StoredRoom::open(folder, &|file| files.allows(file)).is_ok();
        match first.map(|path| (Self::of_wav(path), channel_count(path))) {
            Some((Ok(Self::Room | Self::HeadphoneEq), Some(2..))) if is_room() => Ok(Self::Room),
            Some((Ok(Self::Mix), Some(1))) => Ok(Self::Mix),
            _ => Err(Error::in_file(folder, "holds neither stems nor a room's responses")),
        }
    }
}

/// What the format chunk near the start of a WAV file says.
fn channel_count(path: &Path) -> Option<usize> {
    let mut start = Vec::new();
    std::fs::File::open(path).ok()?.take(1 << 16).read_to_end(&mut start).ok()?;
    let format = start.windows(12).find(|chunk| chunk.starts_with(b"fmt "))?;
    Some(u16::from_le_bytes(*format.last_chunk()?).into())
}

fn ending(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

fn unknown(path: &Path) -> Error {
    Error::in_file(path, "is no kind of file that earfield loads").with_help(
        "it takes SOFA, WAV and other audio, Equalizer APO's .txt, and layouts as .ambdec or .json",
    )
}
