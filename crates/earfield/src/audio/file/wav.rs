//! WAV, RF64, BW64 and `.amb`.

use audioadapter_buffers::direct::InterleavedSlice;
use earfield_layout::ambisonics::Convention;
use std::fs::File;
use std::io::BufReader;
use std::path::Path;
use waveadapter::WavReader;

use super::pcm::{Encoding, Pcm};
use super::{Content, Fault, Opened, Samples, coded};

/// What follows the format's code in the GUID of B-format.
const AMBISONIC: [u8; 14] = *b"\0\0\x21\x07\xd3\x11\x86\x44\xc8\xc1\xca\0\0\0";

pub(super) fn open(file: File, path: &Path) -> Result<Opened, Fault> {
    let bytes = file.metadata()?.len();
    let reader = WavReader::new(BufReader::with_capacity(1 << 16, file))?;
    let (params, channels) = (reader.params().clone(), reader.channels());
    let guid = params.fmt.sub_format();
    let code = guid.map_or(params.fmt.format_code, |guid| u16::from_le_bytes([guid[0], guid[1]]));
    let frame_bytes = params.frame_bytes().max(1);
    let samples: Box<dyn Samples> = match (reader.sample_format(), code) {
        // The library converts a sample at a time, and knows neither B-format nor 20 bits. It keeps
        // the single bytes, which are unsigned or companded, and 24 bits at the bottom of 32.
        (Some(format), _)
            if format.bytes_per_sample() == 1
                || (params.fmt.bits_per_sample, format.bytes_per_sample()) == (24, 4) =>
        {
            Box::new(reader)
        }
        (_, 1 | 3) => {
            let bytes = frame_bytes / channels.max(1);
            let encoding = Encoding { bytes, float: code == 3, big_endian: false };
            Box::new(Pcm::new(reader.into_inner(), params.data_offset, channels, encoding)?)
        }
        _ => return coded::open(path),
    };
    let promised = (!params.length_is_unknown()).then_some(params.data_length / frame_bytes as u64);
    let held = bytes.saturating_sub(params.data_offset) / frame_bytes as u64;
    Ok(Opened {
        samples,
        channels,
        rate_hz: params.sample_rate() as f64,
        frames: held.min(promised.unwrap_or(held)),
        promised_frames: promised,
        content: match guid {
            Some(guid) if guid[2..] == AMBISONIC => Content::Field(Convention::Fuma),
            _ => params.channel_mask().map_or(Content::Unlabelled, Content::of_mask),
        },
    })
}

impl Samples for WavReader<BufReader<File>> {
    fn read(&mut self, samples: &mut [f32]) -> Result<usize, Fault> {
        let (channels, frames) = (self.channels(), samples.len() / self.channels());
        Ok(self.read_into_float(&mut InterleavedSlice::new_mut(samples, channels, frames)?)?)
    }

    fn seek(&mut self, frame: u64) -> Result<(), Fault> {
        Ok(self.seek_to_frame(frame as usize)?)
    }
}
