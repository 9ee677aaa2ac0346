//! The last steps of a render: measuring its loudness, and normalising it if that is asked for.

use earfield_control::Error;
use earfield_media::{DASH, Loudness, LoudnessMeter, Normaliser, TRUE_PEAK_CEILING_DB};
use std::io;
use tracing::{info, warn};

use super::OutputFile;
use crate::failure::{Failure, Result};

/// A result further than this from its target is worth a warning.
const TOLERANCE_LU: f64 = 0.1;

/// A binaural file that is being written.
pub struct Master {
    file: OutputFile,
    meter: LoudnessMeter,
    /// With the target in LUFS.
    normaliser: Option<(Normaliser, f64)>,
}

impl Master {
    pub fn new(file: OutputFile, rate_hz: u32, target_lufs: Option<f64>) -> Result<Self> {
        let normaliser =
            target_lufs.map(|lufs| Ok((Normaliser::new(&file.scratch_folder(), rate_hz)?, lufs)));
        let normaliser = normaliser
            .transpose()
            .map_err(|cause: io::Error| Failure::writing(&file.path, cause))?;
        Ok(Self { file, meter: LoudnessMeter::new(rate_hz), normaliser })
    }

    pub fn write(&mut self, frames: &[[f32; 2]]) -> Result {
        match &mut self.normaliser {
            Some((normaliser, _)) => {
                normaliser.add(frames).map_err(|cause| Failure::writing(&self.file.path, cause))
            }
            None => {
                self.meter.add(frames);
                self.file.write(frames.as_flattened())
            }
        }
    }

    /// Completes the file and prints its loudness. `poll` is called often, and can stop the work.
    pub fn finish(mut self, poll: impl Fn() -> Result) -> Result {
        let target_lufs = self.normaliser.as_ref().map(|(_, lufs)| *lufs);
        if let Some((normaliser, lufs)) = self.normaliser.take() {
            self.normalise(normaliser, lufs, poll)?;
        }
        let path = self.file.path.clone();
        self.file.finish()?;
        let Loudness { integrated_lufs, true_peak_db, .. } = self.meter.loudness();
        if let Some((lufs, target)) = integrated_lufs.zip(target_lufs)
            && (lufs - target).abs() > TOLERANCE_LU
        {
            warn!(
                "{target} LUFS cannot be reached under {TRUE_PEAK_CEILING_DB} dBTP without crushing the mix"
            );
        }
        let name =
            if *path == *DASH { "standard output".into() } else { path.display().to_string() };
        let lufs = integrated_lufs.unwrap_or(f64::NEG_INFINITY);
        let why = integrated_lufs.map_or(" (too quiet or too short to measure)", |_| "");
        info!("{name}: loudness {lufs:.1} LUFS{why}, true peak {true_peak_db:.1} dBTP");
        Ok(())
    }

    fn normalise(
        &mut self,
        mut normaliser: Normaliser,
        lufs: f64,
        poll: impl Fn() -> Result,
    ) -> Result {
        let path = self.file.path.clone();
        let fail = |cause: io::Error| {
            cause.downcast().unwrap_or_else(|cause| Failure::writing(&path, cause))
        };
        let found = normaliser.find_gain(lufs, || poll().map_err(io::Error::other));
        let gain_db = found.map_err(fail)?.ok_or_else(|| {
            Error::new("the render is silent or shorter than 0.4 s, so it has no loudness to set")
                .with_help("leave out --loudness")
        })?;
        let write = |frames: &[[f32; 2]]| {
            poll().and_then(|()| self.write(frames)).map_err(io::Error::other)
        };
        let limited_db = normaliser.replay(write).map_err(fail)?;
        match limited_db < 0.05 {
            true => info!("a gain of {gain_db:+.1} dB sets the loudness"),
            false => warn!(
                "a gain of {gain_db:+.1} dB sets the loudness, and the limiter took up to {limited_db:.1} dB off the peaks; a lower --loudness needs less"
            ),
        }
        Ok(())
    }
}
