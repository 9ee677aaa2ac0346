//! The mix that a command plays, with its channels in the order of the scene's inputs.

use earfield_control::Error;
use earfield_hrtf::RATES_HZ;
use earfield_layout::MAX_SPEAKERS;
use earfield_media::{AudioFile, Content, Options};
use std::path::Path;

use super::Programme;
use crate::cli::Reading;
use crate::failure::Result;

pub struct InputFile {
    pub file: AudioFile,
    pub(super) content: Content,
    /// The input that each channel goes to, where that is not its own number.
    pub(super) inputs: Option<Vec<usize>>,
    pub(super) ignores_labels: bool,
    /// The ADM programme that the command line asks for.
    pub(super) programme: Option<String>,
}

impl InputFile {
    /// A pipe that is `read_once` is read as it comes, and cannot seek.
    pub fn open(path: &Path, reading: &Reading, read_once: bool) -> Result<Self> {
        let mut options = Options::default();
        (options.track, options.read_once) = (reading.track.map(usize::from), read_once);
        let file = AudioFile::open(path, options)?;
        if !RATES_HZ.contains(&file.rate_hz()) {
            let (rate_hz, (low, high)) = (file.rate_hz(), RATES_HZ.into_inner());
            let error = format!("has a rate of {rate_hz} Hz, outside {low} to {high} Hz");
            return Err(Error::in_file(file.path(), error).into());
        }
        let content = match file.content() {
            _ if reading.ignore_labels => Content::Unlabelled,
            // Plain stereo plays in order on any two speakers.
            Content::Labelled(labels)
                if labels.iter().map(|l| l.map(|l| l.name())).eq([Some("L"), Some("R")]) =>
            {
                Content::Unlabelled
            }
            content => content.clone(),
        };
        let (ignores_labels, programme) = (reading.ignore_labels, reading.programme.clone());
        Ok(Self { file, content, inputs: None, ignores_labels, programme })
    }

    /// The files that it is read from, as they were named.
    pub fn paths<'a>(&'a self, named: &'a Path) -> impl Iterator<Item = &'a Path> {
        self.file.stems().iter().map(|stem| &**stem).chain([named])
    }
}

impl Programme for InputFile {
    fn channels(&self) -> usize {
        self.file.channels()
    }

    fn rate_hz(&self) -> u32 {
        self.file.rate_hz()
    }

    fn frames(&self) -> Option<u64> {
        self.file.expected_frames()
    }

    fn read(&mut self, samples: &mut [f32]) -> Result<usize> {
        let frames = self.file.read(samples)?;
        if let Some(inputs) = &self.inputs {
            let mut in_file = [0.0; MAX_SPEAKERS];
            for frame in samples.chunks_exact_mut(inputs.len()).take(frames) {
                in_file[..frame.len()].copy_from_slice(frame);
                inputs.iter().zip(&in_file).for_each(|(&input, sample)| frame[input] = *sample);
            }
        }
        Ok(frames)
    }

    fn seek(&mut self, frame: u64) -> Result {
        Ok(self.file.seek(frame)?)
    }
}
