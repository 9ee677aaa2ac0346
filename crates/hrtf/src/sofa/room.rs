//! Reading room impulse responses from a SOFA file. Only the samples that are needed are read, and
//! not until then.

use earfield_layout::Vec3;
use earfield_layout::ambisonics::{Convention, Signal};
use std::path::{Path, PathBuf};

use super::{MAX_MEASUREMENTS, Sofa, Variable, malformed, text};
use crate::HrtfError;
use crate::measured::{Receivers, Take, USUAL_DISTANCE_M};

/// About this many samples are decoded at a time.
const WINDOW: usize = 1 << 22;

/// Where the samples are. Take n is emitter n mod `emitters` of measurement n / `emitters`.
#[derive(Debug)]
pub(crate) struct RoomFile {
    path: PathBuf,
    shape: Vec<usize>,
    emitters: usize,
    /// How far apart a response's samples are, and how far apart two emitters' responses start.
    strides: [usize; 2],
    pub rate_hz: f64,
    pub taps: usize,
    pub receivers: Receivers,
    /// `Data.Delay`, indexed by measurement, receiver and emitter, and its number of measurements
    /// and of emitters. Either is 1 if all share a value.
    delays: (Vec<f64>, [usize; 2]),
    /// The mean free path, if the file gives the room's size.
    pub mean_free_path_m: Option<f64>,
    /// Whether earfield wrote it.
    pub is_own: bool,
}

impl RoomFile {
    pub fn open(path: &Path) -> Result<(Self, Vec<Take>), HrtfError> {
        let sofa = Sofa::open(path)?;
        let (dataset, shape) = sofa.responses()?;
        // Emitters came before the samples in the type FIRE, and come after them in FIR-E.
        let emitters_last = sofa.global("DataType") == "fir-e";
        let ([count, channels, emitters, taps], strides) = match shape[..] {
            [m, r, n] => ([m, r, 1, n], [1, 0]),
            [m, r, n, e] if emitters_last => ([m, r, e, n], [e, 1]),
            [m, r, e, n] => ([m, r, e, n], [1, n]),
            _ => ([0; 4], [0; 2]),
        };
        if [count, channels, emitters, taps].contains(&0) {
            let found = format!("responses of shape {shape:?}");
            return Err(HrtfError::Unsupported { expected: "positions × ears × samples", found });
        }
        HrtfError::check_count("measurements", (count * emitters) as u64, MAX_MEASUREMENTS)?;
        let scale = text(dataset.attrs().unwrap_or_default().get("Normalization"));
        let receivers = sofa.receivers(channels, count, &scale)?;
        let counts = [1, count, emitters, count * emitters].map(|each| each * channels);
        let delays =
            sofa.variable("Data.Delay", &counts)?.map_or((vec![0.0; channels], [1, 1]), |d| {
                let for_each = if d.shape.len() == 3 { d.shape[2] } else { 1 };
                let rows = d.numbers.len() / channels / for_each;
                (d.numbers, [rows.max(1), for_each])
            });
        let rate_hz = sofa.rate_hz(count)?;
        if !delays.0.iter().all(|frames| (0.0..=rate_hz).contains(frames)) {
            return Err(malformed("Data.Delay is not from 0 to 1 s"));
        }
        let mean_free_path_m = sofa.mean_free_path_m(count);
        let file = Self {
            path: path.into(),
            shape,
            emitters,
            strides,
            rate_hz,
            taps,
            receivers,
            delays,
            mean_free_path_m,
            is_own: sofa.global("APIName") == "earfield",
        };
        Ok((file, sofa.takes(count, emitters)?))
    }

    /// Whether a file names a convention for rooms, or has responses too long for a head alone.
    pub fn is_at(path: &Path) -> bool {
        let Ok(sofa) = Sofa::open(path) else { return false };
        let (convention, room) = (sofa.global("SOFAConventions"), sofa.global("RoomType"));
        let longest_seconds = if room == "free field" { 0.25 } else { 0.1 };
        let is_long = |(file, _): (Self, _)| file.taps as f64 / file.rate_hz > longest_seconds;
        convention.contains("room")
            || convention.contains("brir")
            || sofa.global("APIName") == "earfield"
            || Self::open(path).is_ok_and(is_long)
    }

    /// The longest delay in `Data.Delay`.
    pub fn longest_delay_frames(&self) -> f64 {
        self.delays.0.iter().copied().fold(0.0, f64::max)
    }

    /// The delay to add before one response.
    pub fn delay_frames(&self, take: usize, channel: usize) -> f64 {
        let (delays, [rows, for_each]) = &self.delays;
        let row = take / self.emitters % rows * self.receivers.channels() + channel;
        delays.get(row * for_each + take % self.emitters % for_each).copied().unwrap_or(0.0)
    }

    /// Calls `give` with the responses of each of `takes`, which are in ascending order.
    pub fn read(
        &self,
        mut takes: &[usize],
        mut give: impl FnMut(usize, Vec<Vec<f32>>) -> Result<(), HrtfError>,
    ) -> Result<(), HrtfError> {
        let sofa = Sofa::open(&self.path)?;
        let (dataset, shape) = sofa.responses()?;
        if shape != self.shape {
            return Err(malformed("it has changed since it was opened"));
        }
        // Whole chunks at a time, or each would be unpacked again for every row in it.
        let (row, channel) = (shape[1..].iter().product::<usize>(), self.emitters * self.taps);
        let chunk = dataset.chunk_shape().ok().flatten().and_then(|c| c.first().copied());
        let rows = WINDOW.div_ceil(row).next_multiple_of(chunk.unwrap_or(1).max(1) as usize);
        while let Some(first) = takes.first().map(|take| take / self.emitters / rows * rows) {
            let samples = dataset.read_f32_rows(first as u64, rows as u64).map_err(malformed)?;
            let count = takes.partition_point(|take| take / self.emitters < first + rows);
            for &take in takes.split_off(..count).unwrap_or_default() {
                let own = samples.chunks_exact(row).nth(take / self.emitters - first);
                let channels =
                    own.ok_or_else(|| malformed("Data.IR is cut short"))?.chunks(channel);
                let start = take % self.emitters * self.strides[1];
                let response = |all: &[f32]| {
                    all[start..].iter().step_by(self.strides[0]).take(self.taps).copied().collect()
                };
                give(take, channels.map(response).collect())?;
            }
        }
        Ok(())
    }
}

impl Variable {
    /// Gives a distance to the spherical points that have none, so that they keep their angles.
    /// Each point's three numbers are `stride` apart.
    fn keep_angles(&mut self, stride: usize) {
        if self.kind == "spherical" {
            let distances = self.numbers.chunks_mut(stride).skip(2).step_by(3).flatten();
            distances.filter(|m| **m == 0.0).for_each(|m| *m = USUAL_DISTANCE_M);
        }
    }
}

impl Sofa {
    /// A global attribute, in lower case.
    fn global(&self, name: &str) -> String {
        text(self.0.root().attrs().unwrap_or_default().get(name))
    }

    fn receivers(
        &self,
        channels: usize,
        count: usize,
        scale: &str,
    ) -> Result<Receivers, HrtfError> {
        if channels == 2 {
            return Ok(Receivers::Ears);
        }
        let places = self
            .variable("ReceiverPosition", &[1, channels, 3, 3 * channels, 3 * channels * count])?;
        let are_harmonics = places.as_ref().is_some_and(|places| places.kind.contains("harmonics"));
        // A microphone array's capsules have different positions, and ambisonic components do not.
        let is_array = places.is_some_and(|places| {
            let rows = || places.numbers.chunks((places.numbers.len() / channels).max(3));
            !are_harmonics && rows().any(|row| Some(row) != rows().next())
        });
        let named =
            [("sn3d", Convention::Ambix), ("n3d", Convention::N3d), ("fuma", Convention::Fuma)];
        let convention = named.iter().find(|(name, _)| *name == scale).map(|(_, it)| *it);
        let convention = convention.or(are_harmonics.then_some(Convention::N3d));
        match Signal::of_count(Convention::Ambix, channels) {
            Some(_) if !is_array => Ok(Receivers::Field(channels, convention)),
            _ => Err(HrtfError::Unsupported {
                expected: "two ears, or an ambisonic field",
                found: format!("the responses of {channels} microphones"),
            }),
        }
    }

    fn takes(&self, count: usize, emitters: usize) -> Result<Vec<Take>, HrtfError> {
        let (orientations, listeners) =
            (self.orientations("Source", count)?, self.listeners(count)?);
        let sources = self.variable("SourcePosition", &[3, 3 * count])?;
        let mut sources = sources.ok_or_else(|| malformed("it has no SourcePosition"))?;
        let mut offsets =
            self.variable("EmitterPosition", &[3, 3 * emitters, 3 * emitters * count])?;
        // Some files give angles alone. Otherwise a distance of 0 is the origin, where a source may
        // be if its emitters or the listener are elsewhere.
        let is_zero = |all: &Variable| all.numbers.iter().all(|number| *number == 0.0);
        match offsets.as_mut().filter(|all| !is_zero(all)) {
            Some(all) if emitters > 1 => {
                all.keep_angles((all.numbers.len() / (3 * emitters)).max(1))
            }
            None if listeners.iter().all(|(place, _)| *place == Vec3::ZERO) => {
                sources.keep_angles(1)
            }
            _ => {}
        }
        let sources = sources.points(count);
        // Emitters are placed in the source's own frame, with the measurements as the last index.
        let offset = |measurement: usize, emitter: usize| {
            let Some(all) = &offsets else { return Vec3::ZERO };
            let each = (all.numbers.len() / (3 * emitters)).max(1);
            let at = |axis| ((3 * emitter + axis) * each + measurement % each) % all.numbers.len();
            orientations[measurement]
                .inverse()
                .to_head(all.point([0, 1, 2].map(|axis| all.numbers[at(axis)])))
        };
        let names = match emitters {
            1 if self.global("APIName") == "earfield" => self.names("SourceDescriptions", count),
            // With a single emitter the description is the loudspeaker's make.
            1 => None,
            _ => self.names("EmitterDescriptions", emitters),
        };
        let names = names.unwrap_or_default();
        let mut takes = Vec::new();
        for (measurement, (listener, head)) in listeners.into_iter().enumerate() {
            takes.extend((0..emitters).map(|emitter| {
                Take {
                    name: names
                        .get(if emitters == 1 { measurement } else { emitter })
                        .cloned()
                        .unwrap_or_default(),
                    source: sources[measurement] + offset(measurement, emitter),
                    listener,
                    head,
                }
            }));
        }
        Ok(takes)
    }

    /// A variable of so many names.
    fn names(&self, variable: &str, expected: usize) -> Option<Vec<String>> {
        let (dataset, shape) = self.dataset(variable).ok()??;
        let &[count, length @ (1..=1024)] = &shape[..] else { return None };
        let name = |row: &[u8]| String::from_utf8_lossy(row).trim_matches(['\0', ' ']).to_owned();
        let letters = (count == expected).then(|| dataset.read_raw().ok())??;
        Some(letters.chunks(length).map(name).collect())
    }

    fn mean_free_path_m(&self, count: usize) -> Option<f64> {
        let corner = |name| Some(self.points(name, count).ok()??[0]);
        let by_corners =
            corner("RoomCornerA").zip(corner("RoomCornerB")).map(|(a, b)| (a - b).abs());
        let by_corners = by_corners.filter(|size| size.min_element() >= 2.0);
        let volume = self.variable("RoomVolume", &[1, count]).ok().flatten().map(|v| v.numbers[0]);
        // 4V/S, which for a room of usual proportions is 0.62 of the side of a cube as large.
        let by_volume = volume.filter(|volume| *volume >= 8.0).map(|volume| 0.62 * volume.cbrt());
        by_corners.map(|size| 2.0 / size.recip().element_sum()).or(by_volume)
    }
}
