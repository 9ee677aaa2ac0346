//! Making and reading sound files. Reading goes through ffmpeg, which so checks every header.

use waveadapter::{SampleFormat, WavSpec};

use super::Folder;

/// White, at −25 dBFS.
pub fn noise(frames: usize, seed: u64) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..frames).map(|_| 0.2 * (random.f32() - 0.5)).collect()
}

/// An impulse response's gain at one frequency.
pub fn gain_db_at(response: &[f32], hz: f64, rate_hz: u32) -> f64 {
    let step = std::f64::consts::TAU * hz / f64::from(rate_hz);
    let sum = |wave: fn(f64) -> f64| -> f64 {
        (0..).zip(response).map(|(n, x)| f64::from(*x) * wave(step * f64::from(n))).sum()
    };
    20.0 * sum(f64::cos).hypot(sum(f64::sin)).log10()
}

pub fn level_db(samples: &[f32]) -> f64 {
    10.0 * (samples.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>() / samples.len() as f64)
        .log10()
}

#[derive(PartialEq)]
pub struct Wav {
    pub rate_hz: usize,
    pub codec: String,
    pub channels: Vec<Vec<f32>>,
}

impl Wav {
    pub fn frames(&self) -> usize {
        self.channels[0].len()
    }

    /// The left ear over the right, between two times in seconds.
    pub fn balance_db(&self, from: f64, to: f64) -> f64 {
        let [from, to] =
            [from, to].map(|seconds| ((seconds * self.rate_hz as f64) as usize).min(self.frames()));
        level_db(&self.channels[0][from..to]) - level_db(&self.channels[1][from..to])
    }
}

impl Folder {
    /// A float file with no channel labels. Short channels are padded with silence.
    pub fn write_wav(&self, name: &str, rate_hz: usize, channels: &[Vec<f32>]) {
        let frames = 0..channels.iter().map(Vec::len).max().unwrap();
        let samples = frames
            .flat_map(|n| channels.iter().map(move |channel| *channel.get(n).unwrap_or(&0.0)));
        let bytes: Vec<_> = samples.flat_map(f32::to_le_bytes).collect();
        waveadapter::write_wav_file_raw(
            self.path(name),
            &bytes,
            WavSpec::new(channels.len(), rate_hz, SampleFormat::F32),
        )
        .unwrap();
    }

    pub fn wav(&self, name: &str) -> Wav {
        let probe = self.run(&format!("ffprobe -v error -show_entries stream=codec_name,sample_rate,channels -of csv=p=0 {name}"));
        let [codec, rate_hz, count] = probe.out.trim().split(',').collect::<Vec<_>>()[..] else {
            panic!("{probe:?}")
        };
        self.run(&format!("ffmpeg -v error -y -i {name} -f f32le samples.raw"));
        let (bytes, count) =
            (std::fs::read(self.path("samples.raw")).unwrap(), count.parse().unwrap());
        let channel = |index| {
            bytes
                .as_chunks()
                .0
                .iter()
                .skip(index)
                .step_by(count)
                .map(|b| f32::from_le_bytes(*b))
                .collect()
        };
        Wav {
            rate_hz: rate_hz.parse().unwrap(),
            codec: codec.into(),
            channels: (0..count).map(channel).collect(),
        }
    }

    /// The same for the speakers' feeds.
    #[track_caller]
    pub fn feeds(&self, input: &str, arguments: &str) -> Wav {
        self.run(&format!("earfield feeds {input} feeds.wav {arguments}"));
        self.wav("feeds.wav")
    }

    /// What a command prints with `--json`.
    #[track_caller]
    pub fn json(&self, arguments: &str) -> serde_json::Value {
        serde_json::from_str(&self.run(&format!("earfield {arguments} --json")).out).unwrap()
    }

    /// Renders `input` with some arguments, and reads the result.
    #[track_caller]
    pub fn render(&self, input: &str, arguments: &str) -> Wav {
        self.run(&format!("earfield render {input} rendered.wav {arguments}"));
        self.wav("rendered.wav")
    }
}
