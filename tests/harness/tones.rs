//! Files in which channel k, from 0, has a tone of 40 + 10·k Hz, and finding those tones again.

use std::f64::consts::TAU;

use super::{Folder, Wav};

/// In a tenth of a second, each tone has a whole number of cycles.
const WINDOW: usize = 4800;

pub fn tone(channel: usize, frames: usize) -> Vec<f32> {
    let hz = 40.0 + 10.0 * channel as f64;
    (0..frames).map(|n| (0.1 * (TAU * hz * n as f64 / 48e3).sin()) as f32).collect()
}

pub fn tones(channels: usize, frames: usize) -> Vec<Vec<f32>> {
    (0..channels).map(|channel| tone(channel, frames)).collect()
}

/// A WAV file with one more chunk at its end.
pub fn with_chunk(mut wav: Vec<u8>, id: &[u8; 4], body: &[u8]) -> Vec<u8> {
    wav.extend([id, &(body.len() as u32).to_le_bytes(), body].concat());
    wav.resize(wav.len().next_multiple_of(2), 0);
    let size = wav.len() as u32 - 8;
    wav[4..8].copy_from_slice(&size.to_le_bytes());
    wav
}

impl Wav {
    /// The gain of a channel's tone in one of this file's channels, around a time.
    pub fn tone_gain(&self, channel: usize, tone: usize, seconds: f64) -> f64 {
        let window = &self.channels[channel][(seconds * 48e3) as usize..][..WINDOW];
        let part = |wave: fn(f64) -> f64| {
            let phase = |n: usize| TAU * (40.0 + 10.0 * tone as f64) * n as f64 / 48e3;
            window.iter().enumerate().map(|(n, x)| f64::from(*x) * wave(phase(n))).sum::<f64>()
        };
        part(f64::sin).hypot(part(f64::cos)) / (0.05 * WINDOW as f64)
    }

    /// The tones in each channel, in the middle of the file, with the gains that are not 1.
    pub fn tones(&self) -> String {
        let seconds = (self.frames() - WINDOW) as f64 / 2.0 / 48e3;
        let of = |channel| {
            let gains = (0..24).map(|tone| (tone, self.tone_gain(channel, tone, seconds)));
            let heard = gains.filter(|(_, gain)| *gain > 0.15);
            let heard: Vec<_> =
                heard.map(|(tone, gain)| format!("{tone}*{gain:.1}").replace("*1.0", "")).collect();
            if heard.is_empty() { "-".into() } else { heard.join("+") }
        };
        (0..self.channels.len()).map(of).collect::<Vec<_>>().join(" ")
    }
}

impl Folder {
    /// Has ffmpeg write half a second of the tones, in one of its layouts. `output` may start with
    /// options.
    #[track_caller]
    pub fn encode_tones(&self, channels: usize, layout: &str, output: &str) {
        self.write_wav("tones.wav", 48_000, &tones(channels, 24_000));
        let map = (0..channels).map(|channel| channel.to_string()).collect::<Vec<_>>().join("|");
        self.run(&format!(
            "ffmpeg -v error -y -i tones.wav -af channelmap={map}:{layout} {output}"
        ));
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// The tones on each speaker, and what was said.
    #[track_caller]
    pub fn routed(&self, arguments: &str) -> (String, String) {
        let said = self.run(&format!("earfield feeds {arguments} -o feeds.wav")).err;
        (self.wav("feeds.wav").tones(), said)
    }
}
