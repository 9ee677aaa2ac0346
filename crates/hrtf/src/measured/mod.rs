//! Measured rooms: BRIRs or ambisonic room impulse responses, by loudspeaker and listener pose. The
//! samples stay in their file until [`MeasuredRoom::prepare`] reads those of the loudspeakers that
//! are played.

mod assignment;
mod bass;
mod convention;
mod cues;
mod file_names;
mod folder;
mod hesuvi;
mod level;
mod matching;
mod prepare;
mod reading;
mod ssr;
mod stored;
mod walk;
mod wav_formats;

pub(crate) use assignment::USUAL_DISTANCE_M;
pub use bass::{BassImpulse, EVEN_BASS_HZ};
pub use hesuvi::hesuvi_channels;
pub use prepare::RoomResponses;
pub use reading::{Note, RoomFormat, RoomReading};
pub use stored::StoredRoom;
pub use walk::{Place, SourceResponses};

use earfield_layout::ambisonics::{Convention, Signal};
use earfield_layout::{Orientation, SPEED_OF_SOUND, Speaker, Vec3};
use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::sync::Arc;

use crate::HrtfError;
use crate::sofa::RoomFile;
use matching::{NamedPosition, WITHIN_REASON_DEG};
use stored::Stamp;

pub(crate) const LONGEST_SECONDS: u64 = 30;

/// The most poses that one loudspeaker may be heard from.
const MAX_POSES: u64 = 4096;

/// Positions and orientations closer than these count as the same.
const SAME_M: f64 = 0.005;
const SAME_DEG: f64 = 0.3;

/// Where a loudspeaker and the listener were for one measurement.
#[derive(Clone, Debug)]
pub struct Take {
    /// The loudspeaker's name, which may be empty.
    pub name: String,
    /// Where the loudspeaker stood.
    pub source: Vec3,
    /// Where the head or the microphone was.
    pub listener: Vec3,
    /// The orientation of the head or the microphone.
    pub head: Orientation,
}

/// One measurement.
#[derive(Clone, Debug)]
pub struct Recording {
    /// The positions that it was measured with.
    pub take: Take,
    /// The BRIRs of the left and the right ear, or an impulse response for each ambisonic
    /// component.
    pub responses: Vec<Vec<f32>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Receivers {
    Ears,
    /// Ambisonic channels: their number, and their convention if the file names it.
    Field(usize, Option<Convention>),
}

impl Receivers {
    pub fn channels(self) -> usize {
        if let Self::Field(channels, _) = self { channels } else { 2 }
    }
}

#[derive(Debug)]
enum Samples {
    /// Channels, and for each take the channel of each response. `None` is a response that is zero.
    InMemory(Arc<[Vec<f32>]>, Vec<Vec<Option<usize>>>),
    InFile(Arc<RoomFile>),
}

/// A loudspeaker, and each listener pose that it was measured from, with the index of that take.
#[derive(Debug)]
struct Source {
    spot: NamedPosition,
    poses: Vec<(Vec3, Orientation, usize)>,
}

/// A room's measured BRIRs or ambisonic impulse responses, with positions relative to its sweet
/// spot.
///
/// The sweet spot is the measured listener position nearest to the mean of them all. Front is along
/// x if any measurement faced that way, and otherwise the measured orientation nearest to the mean.
#[derive(Debug)]
pub struct MeasuredRoom {
    /// Two rooms are equal if they are from the same file, unchanged and read in the same way.
    file: Option<Stamp>,
    rate_hz: f64,
    taps: usize,
    receivers: Receivers,
    sources: Vec<Source>,
    /// The length of a response's early part, from its onset.
    early_seconds: f64,
    samples: Samples,
    /// Whether earfield wrote it. Its start then holds no noise.
    is_rendered: bool,
    notes: Vec<Note>,
}

impl PartialEq for MeasuredRoom {
    fn eq(&self, other: &Self) -> bool {
        let same_spots =
            || self.sources.iter().map(|it| &it.spot).eq(other.sources.iter().map(|it| &it.spot));
        let same_file = self.file.is_some() && self.file == other.file;
        std::ptr::eq(self, other) || (same_file && self.notes == other.notes && same_spots())
    }
}

impl MeasuredRoom {
    /// Opens a SOFA file, of which only the metadata is read, a WAV file in any [`RoomFormat`], or
    /// a folder with a WAV file for each speaker.
    pub fn open(path: &Path) -> Result<Self, HrtfError> {
        Self::open_as(path, &RoomReading::default())
    }

    /// As [`Self::open`], for a file that would otherwise be misread.
    pub fn open_as(path: &Path, reading: &RoomReading) -> Result<Self, HrtfError> {
        StoredRoom::open(path, &|_| true)?.room(reading)
    }

    /// A room of these recordings, which all have the same channels.
    pub fn new(rate_hz: u32, recordings: Vec<Recording>) -> Result<Self, HrtfError> {
        let channels = recordings.first().map_or(0, |first| first.responses.len());
        let is_field = Signal::of_count(Convention::Ambix, channels).is_some();
        if !(is_field || channels == 2) || recordings.iter().any(|r| r.responses.len() != channels)
        {
            return Err(HrtfError::Unsupported {
                expected: "two ears, or the 4, 9, 16 or more of an ambisonic field",
                found: format!("{channels} channels"),
            });
        }
        let receivers = if is_field { Receivers::Field(channels, None) } else { Receivers::Ears };
        let own = |take| (take * channels..(take + 1) * channels).map(Some).collect();
        let indices = (0..recordings.len()).map(own).collect();
        let (takes, samples): (_, Vec<_>) =
            recordings.into_iter().map(|r| (r.take, r.responses)).unzip();
        let taps = samples.iter().flatten().map(Vec::len).max().unwrap_or(0);
        let samples = Samples::InMemory(samples.into_iter().flatten().collect(), indices);
        Self::of_takes((rate_hz.into(), taps, receivers), takes, None, samples)
    }

    fn of_takes(
        (rate_hz, taps, receivers): (f64, usize, Receivers),
        takes: Vec<Take>,
        mean_free_path_m: Option<f64>,
        samples: Samples,
    ) -> Result<Self, HrtfError> {
        HrtfError::check_rate(rate_hz)?;
        let seconds = (taps as f64 / rate_hz).ceil() as u64;
        HrtfError::check_count("seconds in a response", seconds, LONGEST_SECONDS)?;
        let is_placed = |take: &Take| take.source.length() + take.listener.length() < 1e7;
        if let Some(index) = takes.iter().position(|take| !is_placed(take)) {
            let fault = "has a position that is no place in a room";
            return Err(HrtfError::Measurement { number: index + 1, fault });
        }
        let (middle, front) = sweet_spot(&takes);
        let (mut sources, mut known) = (Vec::<Source>::new(), HashMap::new());
        for (index, Take { name, source, listener, head }) in takes.into_iter().enumerate() {
            let position = front.to_head(source - middle);
            let at = *known.entry((cell(source), name.clone())).or_insert(sources.len());
            if at == sources.len() {
                sources.push(Source {
                    spot: NamedPosition { names: vec![name], position },
                    poses: Vec::new(),
                });
            }
            sources[at].poses.push((front.to_head(listener - middle), head.seen_by(front), index));
        }
        for source in &sources {
            HrtfError::check_count("poses for one speaker", source.poses.len() as u64, MAX_POSES)?;
        }
        // The time of five reflections. A room of unknown size is taken for a large studio.
        let early_seconds = (5.0 * mean_free_path_m.unwrap_or(3.5) / SPEED_OF_SOUND).min(0.12);
        Ok(Self {
            file: None,
            rate_hz,
            taps,
            receivers,
            sources,
            early_seconds,
            samples,
            is_rendered: false,
            notes: Vec::new(),
        })
    }

    /// The index of the source that a speaker stands for: one within 10° of its direction, or else
    /// one of its name, or else the nearest within 25°.
    pub fn source_for(&self, speaker: &Speaker) -> Option<usize> {
        let wanted =
            NamedPosition { names: vec![speaker.name.clone()], position: speaker.position };
        matching::best(&wanted, self.sources.iter().map(|source| &source.spot), WITHIN_REASON_DEG)
    }

    /// Each source's name, which may be empty, and its position.
    pub fn sources(&self) -> impl ExactSizeIterator<Item = (&str, Vec3)> {
        self.sources.iter().map(|source| (&*source.spot.names[0], source.spot.position))
    }

    /// The listener positions that were measured.
    pub fn positions(&self) -> Vec<Vec3> {
        let mut known = BTreeSet::new();
        let all = self.sources.iter().flat_map(|source| &source.poses).map(|pose| pose.0);
        all.filter(|place| known.insert(cell(*place))).collect()
    }

    /// The most head orientations that any source has at its first listener position.
    pub fn orientations(&self) -> usize {
        let at_first =
            |s: &Source| s.poses.iter().filter(|p| p.0.distance(s.poses[0].0) < SAME_M).count();
        self.sources.iter().map(at_first).max().unwrap_or(0)
    }

    /// The order of its responses, if they are ambisonic.
    pub fn ambisonic_order(&self) -> Option<usize> {
        (self.receivers != Receivers::Ears).then(|| self.receivers.channels().isqrt() - 1)
    }

    /// The length of its responses.
    pub fn seconds(&self) -> f64 {
        self.taps as f64 / self.rate_hz
    }

    /// The file that it is from, if it is from one.
    pub fn path(&self) -> Option<&Path> {
        self.file.as_ref().map(|file| &*file.path)
    }

    /// How its file was read.
    #[doc(hidden)]
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }
}

/// Quantises a position. The offset keeps round numbers away from the edges of the cells.
fn cell(place: Vec3) -> [i64; 3] {
    (place / SAME_M + 0.37).floor().as_i64vec3().to_array()
}

fn sweet_spot(takes: &[Take]) -> (Vec3, Orientation) {
    let nearest =
        |off: &dyn Fn(&Take) -> f64| takes.iter().min_by(|a, b| off(a).total_cmp(&off(b)));
    let mean = takes.iter().map(|take| take.listener).sum::<Vec3>() / takes.len() as f64;
    let middle = nearest(&|take| take.listener.distance(mean)).map_or(mean, |take| take.listener);
    let view = |take: &Take| take.head.inverse().to_head(Vec3::X);
    let mean_view = takes.iter().map(view).sum::<Vec3>();
    let faces_x = takes.iter().any(|take| view(take).angle_between(Vec3::X) < 0.05);
    let front = nearest(&|take| -view(take).dot(mean_view)).filter(|_| !faces_x);
    (middle, front.map(|take| take.head).unwrap_or_default())
}
