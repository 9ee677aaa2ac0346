//! Loudness normalisation: one gain for a whole programme, and a true-peak limiter if that needs it.

use earfield_dsp::{TruePeakLimiter, gain_of_db};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::Path;

use crate::{Loudness, LoudnessMeter};

/// The true peak that a normalised programme stays under, in dBTP, as EBU R 128 asks.
pub const TRUE_PEAK_CEILING_DB: f64 = -1.0;

/// Meters differ by about this much, and dither adds a little.
const MARGIN_DB: f64 = 0.1;

/// The search for the gain ends this near to the target, or after so many passes.
const CLOSE_ENOUGH_LU: f64 = 0.02;
const MOST_PASSES: usize = 10;

/// How much gain may be added to make up for what the limiter takes.
const MOST_MAKE_UP_DB: f64 = 12.0;

const CHUNK_FRAMES: usize = 1 << 14;

/// Keeps a stereo programme in a temporary file, since its gain is known only at its end.
pub struct Normaliser {
    spool: File,
    frames: u64,
    rate_hz: u32,
    meter: LoudnessMeter,
    gain_db: f64,
    ceiling_db: f64,
}

impl Normaliser {
    /// The temporary file goes in `folder`, and takes 8 bytes a frame.
    pub fn new(folder: &Path, rate_hz: u32) -> io::Result<Self> {
        Ok(Self {
            spool: tempfile::tempfile_in(folder)?,
            frames: 0,
            rate_hz,
            meter: LoudnessMeter::new(rate_hz),
            gain_db: 0.0,
            ceiling_db: TRUE_PEAK_CEILING_DB - MARGIN_DB,
        })
    }

    /// Takes the programme's next frames.
    pub fn add(&mut self, frames: &[[f32; 2]]) -> io::Result<()> {
        self.meter.add(frames);
        self.frames += frames.len() as u64;
        let bytes: Vec<_> = frames.as_flattened().iter().map(|x| x.to_le_bytes()).collect();
        self.spool.write_all(bytes.as_flattened())
    }

    /// Finds the gain in dB that comes nearest to a loudness, or `None` if the programme has no
    /// loudness. `poll` is called often, and can end the search with an error.
    pub fn find_gain(
        &mut self,
        target_lufs: f64,
        mut poll: impl FnMut() -> io::Result<()>,
    ) -> io::Result<Option<f64>> {
        let Some(lufs) = self.meter.loudness().integrated_lufs else { return Ok(None) };
        self.gain_db = target_lufs - lufs;
        let (most_db, mut earlier) = (self.gain_db + MOST_MAKE_UP_DB, None::<(f64, f64)>);
        for passes_left in (0..MOST_PASSES).rev() {
            let mut meter = LoudnessMeter::new(self.rate_hz);
            self.replay(|frames| {
                meter.add(frames);
                poll()
            })?;
            let Loudness { integrated_lufs, true_peak_db } = meter.loudness();
            let over_db = true_peak_db - (TRUE_PEAK_CEILING_DB - MARGIN_DB / 2.0);
            if over_db > 0.0 {
                self.ceiling_db -= over_db + MARGIN_DB / 2.0;
            }
            let lufs = integrated_lufs.unwrap_or(target_lufs);
            let short_lu = target_lufs - lufs;
            let is_stuck = short_lu > 0.0 && self.gain_db >= most_db;
            if passes_left == 0
                || (over_db <= 0.0 && (short_lu.abs() < CLOSE_ENOUGH_LU || is_stuck))
            {
                break;
            }
            // The secant method: under the limiter, a decibel of gain gives less than one LU.
            let moved = earlier.replace((self.gain_db, lufs)).filter(|(db, _)| *db != self.gain_db);
            let slope = moved.map_or(1.0, |(db, before)| (lufs - before) / (self.gain_db - db));
            self.gain_db = (self.gain_db + short_lu / slope.clamp(0.05, 1.0)).min(most_db);
        }
        Ok(Some(self.gain_db))
    }

    /// Gives the whole programme at the gain that was found. Returns the most that the limiter
    /// took off, in dB.
    pub fn replay(
        &mut self,
        mut take: impl FnMut(&[[f32; 2]]) -> io::Result<()>,
    ) -> io::Result<f64> {
        self.spool.rewind()?;
        let ceiling = gain_of_db(self.ceiling_db) as f32;
        let mut limiter = TruePeakLimiter::new(self.rate_hz.into(), ceiling);
        let (gain, mut unwanted) = (gain_of_db(self.gain_db) as f32, limiter.latency_frames());
        let mut spool = BufReader::new(&self.spool).chain(io::repeat(0));
        let (mut left, mut lowest) = (self.frames + unwanted as u64, 1f32);
        let mut bytes = vec![[[0; 4]; 2]; CHUNK_FRAMES];
        while left > 0 {
            let bytes = &mut bytes[..left.min(CHUNK_FRAMES as u64) as usize];
            spool.read_exact(bytes.as_flattened_mut().as_flattened_mut())?;
            let louder = |frame: &[[u8; 4]; 2]| frame.map(|word| gain * f32::from_le_bytes(word));
            let mut frames: Vec<_> = bytes.iter().map(louder).collect();
            lowest = lowest.min(limiter.process(&mut frames));
            let skipped = unwanted.min(frames.len());
            take(&frames[skipped..])?;
            (left, unwanted) = (left - frames.len() as u64, unwanted - skipped);
        }
        Ok(-20.0 * f64::from(lowest).log10())
    }
}
