//! Measured rooms: BRIRs or ambisonic room impulse responses, by loudspeaker and listener pose. The
//! samples stay in their file until [`MeasuredRoom::prepare`] reads those of the loudspeakers that
//! are played.

mod hesuvi;
mod level;
mod matching;
mod prepare;
mod walk;

pub use hesuvi::hesuvi_channels;
pub use prepare::RoomResponses;
pub use walk::{Place, SourceResponses};

use earfield_layout::ambisonics::{Convention, Signal};
use earfield_layout::{Orientation, SPEED_OF_SOUND, Speaker, Vec3};
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::sofa::{self, RoomFile};
use crate::{HrtfError, RATES_HZ, is_wav, read_wav};
use matching::NamedPosition;

const LONGEST_SECONDS: f64 = 30.0;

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
    /// In memory: the channels of each take.
    InMemory(Vec<Vec<Vec<f32>>>),
    InFile(RoomFile),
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
    /// Two rooms are equal if they are from the same file, unchanged.
    file: Option<(PathBuf, Option<SystemTime>, u64)>,
    rate_hz: f64,
    taps: usize,
    receivers: Receivers,
    sources: Vec<Source>,
    /// The length of a response's early part, from its onset.
    early_seconds: f64,
    samples: Samples,
}

impl PartialEq for MeasuredRoom {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || (self.file.is_some() && self.file == other.file)
    }
}

impl MeasuredRoom {
    /// Opens a SOFA file, of which only the metadata is read, a HeSuVi file, or one ambisonic
    /// response in WAV.
    pub fn open(path: &Path) -> Result<Self, HrtfError> {
        let metadata = std::fs::metadata(path)?;
        let room = if is_wav(&sofa::start_of(path)?) {
            Self::of_wav(path)?
        } else {
            let (file, takes) = RoomFile::open(path)?;
            let (rate_hz, taps, path_m) = (file.rate_hz, file.taps, file.mean_free_path_m);
            Self::of_takes((rate_hz, taps, file.receivers), takes, path_m, Samples::InFile(file))?
        };
        Ok(Self { file: Some((path.into(), metadata.modified().ok(), metadata.len())), ..room })
    }

    /// A room of these recordings, which all have the same channels.
    pub fn new(rate_hz: u32, recordings: Vec<Recording>) -> Result<Self, HrtfError> {
        let channels = recordings.first().map_or(0, |first| first.responses.len());
        let is_field = Signal::of_count(Convention::Ambix, channels).is_some();
        if !(is_field || channels == 2) || recordings.iter().any(|r| r.responses.len() != channels)
        {
            return Err(HrtfError::Unsupported {
                expected: "the 14 of HeSuVi, or the 4, 9, 16 or more of an ambisonic field",
                found: format!("{channels} channels"),
            });
        }
        let receivers = if is_field { Receivers::Field(channels, None) } else { Receivers::Ears };
        let (takes, samples): (_, Vec<_>) =
            recordings.into_iter().map(|r| (r.take, r.responses)).unzip();
        let taps = samples.iter().flatten().map(Vec::len).max().unwrap_or(0);
        Self::of_takes((rate_hz.into(), taps, receivers), takes, None, Samples::InMemory(samples))
    }

    fn of_wav(path: &Path) -> Result<Self, HrtfError> {
        let (rate_hz, channels) =
            read_wav(path, LONGEST_SECONDS as usize * *RATES_HZ.end() as usize)?;
        if channels.len() == hesuvi::CHANNELS {
            let (recordings, names): (_, Vec<_>) = hesuvi::read(channels).unzip();
            let mut room = Self::new(rate_hz, recordings)?;
            for (source, names) in room.sources.iter_mut().zip(names) {
                source.spot.names = names.iter().map(|name| name.to_string()).collect();
            }
            return Ok(room);
        }
        if channels.len() == 2 {
            let expected = "SOFA or HeSuVi, which say where the speakers stood";
            return Err(HrtfError::Unsupported { expected, found: "one pair of ears".into() });
        }
        // The file does not say where its loudspeaker stood, so it is taken to be in front.
        let (source, listener) = (2.0 * Vec3::X, Vec3::ZERO);
        let take = Take { name: "C".into(), source, listener, head: Orientation::default() };
        Self::new(rate_hz, vec![Recording { take, responses: channels }])
    }

    fn of_takes(
        (rate_hz, taps, receivers): (f64, usize, Receivers),
        takes: Vec<Take>,
        mean_free_path_m: Option<f64>,
        samples: Samples,
    ) -> Result<Self, HrtfError> {
        HrtfError::check_rate(rate_hz)?;
        let seconds = (taps as f64 / rate_hz).ceil() as u64;
        HrtfError::check_count("seconds in a response", seconds, LONGEST_SECONDS as u64)?;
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
        Ok(Self { file: None, rate_hz, taps, receivers, sources, early_seconds, samples })
    }

    /// The index of the source that a speaker stands for: one within 10° of its direction, or else
    /// one of its name.
    pub fn source_for(&self, speaker: &Speaker) -> Option<usize> {
        let wanted =
            NamedPosition { names: vec![speaker.name.clone()], position: speaker.position };
        matching::best(&wanted, self.sources.iter().map(|source| &source.spot))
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
        self.file.as_ref().map(|file| &*file.0)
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
