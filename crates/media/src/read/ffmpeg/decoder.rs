//! A running `ffmpeg`, which writes one track to a pipe as float WAV.

use std::fs::File;
use std::io::{BufRead, BufReader, Seek};
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};
use waveadapter::WavParams;

use super::super::pipe::{self, Stream};
use super::super::{Fault, Samples};
use super::{command, not_started};

/// A seek starts to decode this early, since a codec needs some packets to settle.
const RUN_UP_SECONDS: f64 = 0.5;

pub(super) struct Decoder {
    track: Track,
    process: Process,
    stream: Stream,
    /// The channels and the rate.
    shape: (usize, usize),
    warnings: Vec<String>,
}

struct Track {
    path: PathBuf,
    index: usize,
    is_ac3: bool,
}

struct Process {
    child: Child,
    /// A file, and no pipe, so that ffmpeg never waits for it to be read.
    log: File,
}

impl Decoder {
    /// Starts at the beginning of an audio track, counted from 0.
    pub fn start(path: &Path, index: usize, codec: &str) -> Result<(Self, WavParams), Fault> {
        let track = Track { path: path.into(), index, is_ac3: ["ac3", "eac3"].contains(&codec) };
        let (process, stream, params) = track.decode_from(0.0)?;
        let shape = (params.channels(), params.sample_rate());
        Ok((Self { track, process, stream, shape, warnings: Vec::new() }, params))
    }
}

impl Track {
    fn decode_from(&self, seconds: f64) -> Result<(Process, Stream, WavParams), Fault> {
        let early = (seconds - RUN_UP_SECONDS).max(0.0);
        let [coarse, fine] = [early, seconds - early].map(|seconds| format!("{seconds:.6}"));
        let mut options = vec!["-nostdin", "-nostats", "-loglevel", "level+info"];
        if early > 0.0 {
            options.extend(["-ss", &coarse]);
        }
        // The mix is wanted as it was made, without the compression meant for small speakers.
        if self.is_ac3 {
            options.extend(["-drc_scale", "0"]);
        }
        let mut command = command("ffmpeg", &options, &self.path)?;
        if seconds > 0.0 {
            command.args(["-ss", &fine]);
        }
        command.args(["-map", &format!("0:a:{}", self.index), "-map_metadata", "-1"]);
        command.args(["-c:a", "pcm_f32le", "-f", "wav", "pipe:1"]);
        let log = tempfile::tempfile()?;
        let child = command.stdout(Stdio::piped()).stderr(log.try_clone()?).spawn();
        let mut process =
            Process { child: child.map_err(|cause| not_started("ffmpeg", &cause))?, log };
        let mut output = process.child.stdout.take().ok_or("ffmpeg has no output")?;
        let start = pipe::read_start(&mut output)?;
        let Some((params, encoding)) = pipe::plain_header(&start) else {
            drop(output);
            process.finish()?;
            return Err("ffmpeg decodes no sound from it".into());
        };
        Ok((process, Stream::new(start, output, &params, encoding), params))
    }
}

impl Process {
    /// Waits for ffmpeg, and returns what the user should know of its work.
    fn finish(&mut self) -> Result<Vec<String>, Fault> {
        let status = self.child.wait()?;
        self.log.rewind()?;
        let (mut first_error, mut has_changed) = (None, false);
        for line in BufReader::new(&self.log).split(b'\n') {
            let line = String::from_utf8_lossy(&line?).into_owned();
            let error = ["[error] ", "[fatal] "].iter().find_map(|level| line.split_once(level));
            first_error = first_error
                .or(error.map(|(_, text)| format!("{:?}", format!("{:.200}", text.trim()))));
            has_changed |=
                line.contains("frame changed from") || line.contains("audio parameters changed");
        }
        if !status.success() {
            return Err(format!(
                "ffmpeg failed with {}",
                first_error.unwrap_or(status.to_string())
            )
            .into());
        }
        let damage =
            first_error.map(|error| format!("is cut short or damaged: ffmpeg says {error}"));
        let change = "its channels or rate change on the way, and ffmpeg has converted all to those at its start";
        Ok(damage.into_iter().chain(has_changed.then(|| change.into())).collect())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Samples for Decoder {
    fn read(&mut self, samples: &mut [f32]) -> Result<usize, Fault> {
        let frames = self.stream.read(samples)?;
        if frames == 0 {
            self.warnings = self.process.finish()?;
        }
        Ok(frames)
    }

    fn seek(&mut self, frame: u64) -> Result<(), Fault> {
        let (process, stream, params) =
            self.track.decode_from(frame as f64 / self.shape.1 as f64)?;
        if (params.channels(), params.sample_rate()) != self.shape {
            return Err("its channels or rate are others at that place".into());
        }
        (self.process, self.stream) = (process, stream);
        Ok(())
    }

    fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }
}
