//! Ogg Vorbis. Symphonia 0.6 undoes the coupling of channels in the wrong order, which mixes up
//! those of 5.1, so lewton decodes it.

use earfield_layout::Label;
use lewton::inside_ogg::OggStreamReader;
use lewton::samples::InterleavedSamples;
use ogg::PacketReader;
use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use super::{Content, Fault, Opened, Pending, Samples, Unsupported, coded, vorbis_sizes};

/// The channels' labels for each count from 3 up, as bits of a WAV mask.
const LABELS: [&[u32]; 6] = [
    &[0, 2, 1],
    &[0, 1, 4, 5],
    &[0, 2, 1, 4, 5],
    &[0, 2, 1, 4, 5, 3],
    &[0, 2, 1, 9, 10, 8, 3],
    &[0, 2, 1, 9, 10, 4, 5, 3],
];

/// A seek aims this early. Only the end of a page tells the time, and a page may be long.
const RUN_UP_FRAMES: u64 = 1 << 18;

struct Vorbis {
    path: PathBuf,
    reader: OggStreamReader<BufReader<File>>,
    pending: Pending,
}

pub(super) fn open(file: File, path: &Path) -> Result<Opened, Fault> {
    let mut packets = PacketReader::new(BufReader::new(file));
    let first = packets.read_packet_expected()?;
    if first.data.starts_with(b"\x7fFLAC") {
        return coded::open(path);
    } else if !first.data.starts_with(b"\x01vorbis") {
        return Err(Unsupported.into());
    }
    let (mut frames, mut headers) = (0, Vec::new());
    while let Ok(Some(packet)) = packets.read_packet() {
        if packet.stream_serial() != first.stream_serial() {
            return Err(Unsupported.into());
        }
        frames = packet.absgp_page();
        if headers.len() < 2 {
            headers.push(packet.data);
        }
    }
    if !matches!(&headers[..], [comments, setup] if vorbis_sizes::are_sound(comments, setup)) {
        return Err("its Vorbis headers are damaged".into());
    }
    let vorbis = Vorbis::new(path)?;
    let channels = usize::from(vorbis.reader.ident_hdr.audio_channels);
    let labels = LABELS.get(channels.wrapping_sub(3));
    let labelled = |bits: &&[u32]| bits.iter().map(|&bit| Label::of_mask_bit(bit)).collect();
    let content = labels.map(labelled).map_or(Content::Unlabelled, Content::Labelled);
    let rate_hz = vorbis.reader.ident_hdr.audio_sample_rate.into();
    Ok(Opened { content, ..Opened::new(vorbis, channels, rate_hz, Some(frames)) })
}

impl Vorbis {
    fn new(path: &Path) -> Result<Self, Fault> {
        let reader = OggStreamReader::new(BufReader::new(File::open(path)?))?;
        Ok(Self { path: path.into(), reader, pending: Pending::default() })
    }

    /// Decodes the next packet, and says whether there was one.
    fn advance(&mut self) -> Result<bool, Fault> {
        let packet = self.reader.read_dec_packet_generic::<InterleavedSamples<f32>>()?;
        Ok(packet
            .map(|packet| self.pending = Pending { samples: packet.samples, given: 0 })
            .is_some())
    }

    fn channels(&self) -> usize {
        self.reader.ident_hdr.audio_channels.into()
    }
}

impl Samples for Vorbis {
    fn read(&mut self, samples: &mut [f32]) -> Result<usize, Fault> {
        while self.pending.is_empty() && self.advance()? {}
        Ok(self.pending.give(samples) / self.channels())
    }

    fn seek(&mut self, frame: u64) -> Result<(), Fault> {
        *self = Self::new(&self.path)?;
        let mut end = Some(0);
        if frame > RUN_UP_FRAMES {
            self.reader.seek_absgp_pg(frame - RUN_UP_FRAMES)?;
            end = None;
        }
        while end.is_none_or(|end| end < frame) && self.advance()? {
            let frames = (self.pending.samples.len() / self.channels()) as u64;
            end = end.map(|end| end + frames).or(self.reader.get_last_absgp());
        }
        let wanted = end.unwrap_or(0).saturating_sub(frame) as usize * self.channels();
        self.pending.given = self.pending.samples.len().saturating_sub(wanted);
        Ok(())
    }
}
