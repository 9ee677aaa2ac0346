//! What Symphonia decodes: FLAC, Apple Lossless and ADPCM.

use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::codecs::audio::well_known::CODEC_ID_ALAC;
use symphonia::core::errors::Error;
use symphonia::core::formats::{FormatReader, SeekMode, SeekTo, Track, TrackType};
use symphonia::core::io::MediaSourceStream;
use symphonia::core::packet::Packet;
use symphonia::core::units::Timestamp;

use super::{Content, Fault, Opened, Pending, Samples, Unsupported};

/// FLAC keeps any channel layout but its default in this comment.
const MASK_TAG: &str = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK";

/// For each count from 3 up, which of Apple Lossless's channels comes at each place of a WAV mask.
const ALAC_ORDERS: [&[usize]; 6] = [
    &[1, 2, 0],
    &[1, 2, 0, 3],
    &[1, 2, 0, 3, 4],
    &[1, 2, 0, 5, 3, 4],
    &[1, 2, 0, 6, 3, 4, 5],
    &[3, 4, 0, 7, 5, 6, 1, 2],
];

/// Puts something for each channel of Apple Lossless in the order that it is decoded in.
pub(super) fn from_alac_order<T: Copy>(channels: &[T]) -> Vec<T> {
    let order = ALAC_ORDERS.get(channels.len().wrapping_sub(3));
    order.map_or(channels.to_vec(), |order| order.iter().map(|&from| channels[from]).collect())
}

struct Coded {
    path: PathBuf,
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: Track,
    channels: usize,
    pending: Pending,
    /// After a seek, the frame that was asked for.
    sought: Option<i64>,
}

pub(super) fn open(path: &Path) -> Result<Opened, Fault> {
    let mut coded = Coded::new(path)?;
    let mask = coded.mask();
    let parameters = coded.decoder.codec_params();
    let placed = match &parameters.channels {
        Some(Channels::Positioned(places)) => places.bits() as u32,
        _ => 0,
    };
    let mut warnings = Vec::new();
    let content = Content::of_mask(mask.unwrap_or(placed), coded.channels, &mut warnings);
    let rate_hz = parameters.sample_rate.unwrap_or(0).into();
    // A stream that was written to a pipe has no length in its header.
    let frames = match coded.track.num_frames.filter(|frames| *frames > 0) {
        Some(frames) => frames,
        None => Coded::new(path)?.count()?,
    };
    // ffmpeg counts the last packet of Apple Lossless in CAF as a full one.
    let slack_frames =
        if coded.is_alac() { parameters.max_frames_per_packet.unwrap_or(4096) } else { 0 };
    let channels = coded.channels;
    Ok(Opened {
        content,
        warnings,
        slack_frames,
        ..Opened::new(coded, channels, rate_hz, Some(frames))
    })
}

/// What Symphonia does not know, ffmpeg may.
fn fault(cause: Error) -> Fault {
    match cause {
        Error::Unsupported(_) => Unsupported.into(),
        cause => cause.into(),
    }
}

impl Coded {
    fn new(path: &Path) -> Result<Self, Fault> {
        let stream = MediaSourceStream::new(Box::new(File::open(path)?), Default::default());
        let probe = symphonia::default::get_probe();
        let format = probe
            .probe(&Default::default(), stream, Default::default(), Default::default())
            .map_err(fault)?;
        let track = format.default_track(TrackType::Audio).ok_or(Unsupported)?.clone();
        let parameters = track.codec_params.as_ref().and_then(|parameters| parameters.audio());
        let codecs = symphonia::default::get_codecs();
        let decoder = codecs
            .make_audio_decoder(parameters.ok_or(Unsupported)?, &Default::default())
            .map_err(fault)?;
        let channels = decoder.codec_params().channels.as_ref().map_or(0, Channels::count);
        let (path, pending) = (path.into(), Pending::default());
        Ok(Self { path, format, decoder, track, channels, pending, sought: None })
    }

    fn is_alac(&self) -> bool {
        self.decoder.codec_params().codec == CODEC_ID_ALAC
    }

    fn mask(&mut self) -> Option<u32> {
        let mut metadata = self.format.metadata();
        let tags = &metadata.skip_to_latest()?.media.tags;
        let tag = tags.iter().find(|tag| tag.raw.key.eq_ignore_ascii_case(MASK_TAG))?;
        let text = tag.raw.value.to_string().to_ascii_lowercase();
        u32::from_str_radix(text.trim().trim_start_matches("0x"), 16).ok()
    }

    fn packet(&mut self) -> Result<Option<Packet>, Fault> {
        loop {
            match self.format.next_packet() {
                Ok(Some(packet)) if packet.track_id != self.track.id => {}
                Err(Error::IoError(cause)) if cause.kind() == ErrorKind::UnexpectedEof => {
                    return Ok(None);
                }
                Err(Error::ResetRequired) => return Err("another stream is chained to it".into()),
                other => return Ok(other?),
            }
        }
    }

    fn count(mut self) -> Result<u64, Fault> {
        let mut frames = 0;
        while let Some(packet) = self.packet()? {
            frames += packet.dur.get();
        }
        Ok(frames)
    }
}

impl Samples for Coded {
    fn read(&mut self, samples: &mut [f32]) -> Result<usize, Fault> {
        let is_alac = self.is_alac();
        while self.pending.is_empty() {
            let Some(packet) = self.packet()? else { return Ok(0) };
            let block = self.decoder.decode(&packet)?;
            if block.spec().channels().count() != self.channels {
                return Err("its number of channels changes".into());
            }
            self.pending.samples.resize(block.samples_interleaved(), 0.0);
            block.copy_to_slice_interleaved(&mut self.pending.samples);
            // Symphonia puts the surrounds of 6.1 and 7.1 last, and labels them as if it had not.
            if is_alac && self.channels > 6 {
                let frames = self.pending.samples.chunks_exact_mut(self.channels);
                frames.for_each(|frame| frame[4..].rotate_right(2));
            }
            let early =
                self.sought.map_or(0, |frame| frame.saturating_sub(packet.pts.get()).max(0));
            self.pending.given = (early as usize).min(block.frames()) * self.channels;
        }
        self.sought = None;
        Ok(self.pending.give(samples) / self.channels)
    }

    fn seek(&mut self, frame: u64) -> Result<(), Fault> {
        // Afresh, since a reader that has met the end of its file may not come back from there.
        *self = Self::new(&self.path)?;
        if frame > 0 {
            let ts = Timestamp::new(*self.sought.insert(frame as i64));
            self.format
                .seek(SeekMode::Accurate, SeekTo::Timestamp { ts, track_id: self.track.id })?;
        }
        Ok(())
    }
}
