//! Impulse responses in WAV files.

use audioadapter_buffers::direct::InterleavedSlice;
use std::io::BufReader;
use std::path::Path;
use waveadapter::WavReader;

use crate::HrtfError;

/// Whether a file that starts with these bytes is some kind of WAV.
pub fn is_wav(start: &[u8]) -> bool {
    [b"RIFF", b"RF64", b"BW64"].iter().any(|kind| start.starts_with(*kind))
}

/// Reads a WAV file's sample rate and channels. Fails if it is longer than `most_frames`.
pub fn read_wav(path: &Path, most_frames: usize) -> Result<(u32, Vec<Vec<f32>>), HrtfError> {
    let unreadable = |cause: &dyn std::error::Error| HrtfError::Wav { reason: cause.to_string() };
    let file = std::fs::File::open(path)?;
    let bytes = file.metadata()?.len();
    let mut reader = WavReader::new(BufReader::new(file)).map_err(|cause| unreadable(&cause))?;
    let (channels, params) = (reader.channels().max(1), reader.params());
    HrtfError::check_rate(reader.sample_rate() as f64)?;
    let held = bytes.saturating_sub(params.data_offset);
    let length = if params.length_is_unknown() { held } else { params.data_length.min(held) };
    let found = length / params.frame_bytes().max(1) as u64;
    HrtfError::check_count("samples a channel", found, most_frames as u64)?;
    HrtfError::check_size([found, channels as u64, 8])?;
    let mut samples = vec![0f32; found as usize * channels];
    let mut buffer = InterleavedSlice::new_mut(&mut samples, channels, found as usize)
        .map_err(|cause| unreadable(&cause))?;
    reader.read_into_float(&mut buffer).map_err(|cause| unreadable(&cause))?;
    let channel = |first| samples.iter().skip(first).step_by(channels).copied().collect();
    Ok((reader.sample_rate() as u32, (0..channels).map(channel).collect()))
}
