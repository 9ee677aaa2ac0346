//! A room as it is stored, before any setting says how to read it.

use earfield_layout::{Orientation, Vec3};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::assignment::{Assignment, Channels};
use super::folder::{self, Folder};
use super::wav_formats::WavRoom;
use super::{MeasuredRoom, Note, RoomReading, Samples, Take, hesuvi};
use crate::sofa::{self, RoomFile};
use crate::wav::{self, Marks, Wav};
use crate::{HrtfError, is_wav};

/// What tells a file or a folder from others, and from its own earlier versions.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Stamp {
    pub path: PathBuf,
    files: Vec<(PathBuf, Option<(SystemTime, u64)>)>,
}

impl Stamp {
    fn of(path: &Path, files: &[PathBuf]) -> Self {
        let version = |file: &PathBuf| {
            let metadata = file.metadata().ok();
            (file.clone(), metadata.and_then(|it| Some((it.modified().ok()?, it.len()))))
        };
        Self { path: path.into(), files: files.iter().map(version).collect() }
    }
}

#[derive(Debug)]
enum Content {
    Sofa(Arc<RoomFile>, Vec<Take>),
    /// One WAV file, or those of a folder.
    Wav {
        rate_hz: u32,
        channels: Arc<[Vec<f32>]>,
        marks: Marks,
        folder: Option<Folder>,
    },
}

/// A room's file or folder. [`Self::room`] reads no file, so settings can change at any time.
#[derive(Debug)]
pub struct StoredRoom {
    stamp: Stamp,
    content: Content,
}

impl PartialEq for StoredRoom {
    fn eq(&self, other: &Self) -> bool {
        self.stamp == other.stamp
    }
}

impl StoredRoom {
    /// `may_read` is asked about each file in a folder, which may be a link to anywhere.
    pub fn open(path: &Path, may_read: &dyn Fn(&Path) -> bool) -> Result<Self, HrtfError> {
        let of_wav = |Wav { rate_hz, channels, marks }, folder| Content::Wav {
            rate_hz,
            channels: channels.into(),
            marks,
            folder,
        };
        if path.is_dir() {
            let files = folder::list(path)?;
            let stamp = Stamp::of(path, &files);
            let (folder, wav) = Folder::read(&files, may_read)?;
            return Ok(Self { stamp, content: of_wav(wav, Some(folder)) });
        }
        let (stamp, start) = (Stamp::of(path, &[path.into()]), sofa::start_of(path)?);
        let content = if is_wav(&start) {
            of_wav(wav::read_room(path)?, None)
        } else if is_coded_audio(&start) {
            return Err(HrtfError::Mix { sign: "it is audio that is neither SOFA nor WAV".into() });
        } else {
            let (file, takes) = RoomFile::open(path)?;
            Content::Sofa(file.into(), takes)
        };
        Ok(Self { stamp, content })
    }

    /// Whether a file or a folder seems to hold a room, and not an HRTF set.
    pub fn is_at(path: &Path) -> bool {
        match sofa::start_of(path) {
            Ok(start) => is_wav(&start) || RoomFile::is_at(path),
            Err(_) => folder::list(path).is_ok_and(|files| !files.is_empty()),
        }
    }

    /// Whether [`RoomReading::layout`] can make a difference.
    pub fn may_be_ear_pairs(&self) -> bool {
        matches!(self.content, Content::Wav { folder: None, .. })
    }

    /// The room that it is, if it is read in this way.
    pub fn room(&self, reading: &RoomReading) -> Result<MeasuredRoom, HrtfError> {
        let turned = |take: Take| if reading.mirrored { mirrored(take) } else { take };
        let mut room = match &self.content {
            Content::Sofa(file, takes) => {
                let room = MeasuredRoom::of_takes(
                    (file.rate_hz, file.taps, file.receivers),
                    takes.iter().cloned().map(turned).collect(),
                    file.mean_free_path_m,
                    Samples::InFile(file.clone()),
                )?;
                MeasuredRoom { is_rendered: file.is_own, ..room }
            }
            Content::Wav { rate_hz, channels: all, marks, folder } => {
                let channels = Channels { all, rate: f64::from(*rate_hz) };
                let mut assignment = match folder {
                    Some(folder) => folder.assign(channels, reading.mirrored)?,
                    None => WavRoom { channels, marks: *marks, reading }.assign()?,
                };
                assignment.drop_silent(all);
                let Assignment { takes, receivers, is_hesuvi, notes } = assignment;
                if takes.is_empty() {
                    return Err(HrtfError::only_silence());
                }
                let (takes, indices) = takes.into_iter().map(|(t, own)| (turned(t), own)).unzip();
                let taps = all.iter().map(Vec::len).max().unwrap_or(0);
                let samples = Samples::InMemory(all.clone(), indices);
                let mut room =
                    MeasuredRoom::of_takes((channels.rate, taps, receivers), takes, None, samples)?;
                for source in room.sources.iter_mut().filter(|_| is_hesuvi) {
                    let others = hesuvi::other_names(&source.spot.names[0]);
                    source.spot.names.extend(others.iter().map(|name| name.to_string()));
                }
                MeasuredRoom { notes, is_rendered: marks.is_own, ..room }
            }
        };
        if reading.mirrored {
            room.notes.push(Note::Taken("turned round, as room.measured_mirrored says".into()));
        }
        Ok(MeasuredRoom { file: Some(self.stamp.clone()), ..room })
    }
}

/// The take with left and right exchanged. A speaker that changes sides loses its name.
fn mirrored(take: Take) -> Take {
    let flip = |place: Vec3| place.with_y(-place.y);
    let [w, x, y, z] = take.head.quaternion();
    Take {
        name: if take.source.y.abs() < 0.01 { take.name } else { String::new() },
        source: flip(take.source),
        listener: flip(take.listener),
        head: Orientation::from_quaternion([w, -x, y, -z]).unwrap_or_default(),
    }
}

/// Whether a file starts as FLAC, Ogg, MP3, AIFF, CAF, Matroska, AC-3 or MP4 does.
fn is_coded_audio(start: &[u8]) -> bool {
    let marks: [&[u8]; 7] =
        [b"fLaC", b"OggS", b"ID3", b"FORM", b"caff", b"\x1a\x45\xdf\xa3", b"\x0b\x77"];
    marks.iter().any(|mark| start.starts_with(mark)) || start.ends_with(b"ftyp")
}
