//! The demo: each speaker plays in turn, then all play while the listener turns and walks.

use earfield_control::Score;
use earfield_dsp::raised_cosine;
use earfield_layout::Layout;
use std::f32::consts::TAU;
use std::fmt::Write;

use super::Programme;
use crate::failure::Result;

const RATE_HZ: u32 = 48_000;
const NOTE_SECONDS: f64 = 1.2;
const TOGETHER_SECONDS: f64 = 12.0;

/// A pentatonic scale, in semitones, so that any notes agree.
const SCALE: [i32; 10] = [0, 3, 5, 7, 10, 12, 15, 17, 19, 22];

struct Note {
    input: usize,
    start: usize,
    /// Which of the tour's sounds it plays.
    sound: usize,
    gain: f32,
}

pub struct Tour {
    channels: usize,
    sounds: Vec<Vec<f32>>,
    notes: Vec<Note>,
    /// When the speakers start to play together.
    together_seconds: f64,
    captions: Vec<(f64, String)>,
    at: usize,
}

impl Tour {
    pub fn new(layout: &Layout) -> Self {
        let speakers = layout.speakers();
        let turn_seconds = (18.0 / speakers.len() as f64).min(0.9);
        let together_seconds = 0.5 + turn_seconds * speakers.len() as f64;
        let mut notes = Vec::new();
        let mut play = |speaker: usize, seconds: f64, step: usize, gain| {
            let sound = if speakers[speaker].lfe { SCALE.len() } else { step % SCALE.len() };
            let start = (seconds * f64::from(RATE_HZ)) as usize;
            notes.push(Note { input: speakers[speaker].input, start, sound, gain });
        };
        let mut captions = Vec::new();
        for (index, speaker) in speakers.iter().enumerate() {
            let seconds = 0.2 + turn_seconds * index as f64;
            captions.push((seconds, format!("speaker {}", speaker.name)));
            play(index, seconds, index, 1.0);
            play(index, seconds + turn_seconds / 3.0, index + 2, 0.8);
        }
        let mut random = fastrand::Rng::with_seed(7);
        for beat in 0..(TOGETHER_SECONDS * 5.0) as usize {
            // Every other note is on the first speaker, as a landmark to hear the motion by.
            let seconds = together_seconds + beat as f64 / 5.0;
            match beat % 2 {
                0 => play(0, seconds, beat / 2 % 3 * 2, 0.9),
                _ => play(random.usize(..speakers.len()), seconds, random.usize(3..10), 0.6),
            }
        }
        captions
            .push((together_seconds, "all speakers, while the head turns left and right".into()));
        captions.push((together_seconds + TOGETHER_SECONDS / 2.0, "walking in a circle".into()));
        let mut sounds: Vec<_> = SCALE
            .iter()
            .map(|&semitones| pluck(220.0 * (semitones as f32 / 12.0).exp2()))
            .collect();
        sounds.push(thump());
        Self { channels: layout.inputs(), sounds, notes, together_seconds, captions, at: 0 }
    }

    /// What is heard from when.
    pub fn captions(&self) -> &[(f64, String)] {
        &self.captions
    }

    /// The listener's motion, in a circle of `radius_m`.
    pub fn score(&self, radius_m: f64) -> Score {
        const STEPS: u32 = 600;
        let mut text = String::new();
        for step in 0..=STEPS {
            let share = f64::from(step) / f64::from(STEPS);
            let turn = self.together_seconds + share * TOGETHER_SECONDS / 2.0;
            let walk = turn + TOGETHER_SECONDS / 2.0;
            let (sin, cos) =
                (std::f64::consts::TAU * f64::from(raised_cosine(share as f32))).sin_cos();
            let _ = writeln!(text, "{turn} /listener/yaw {}", 75.0 * sin);
            let _ = writeln!(
                text,
                "{walk} /listener/position {} {} 0",
                radius_m * (1.0 - cos),
                radius_m * sin
            );
        }
        Score::parse(&text, "demo".as_ref()).expect("the lines are well formed")
    }
}

fn sound(sample_at: impl FnMut(f32) -> f32) -> Vec<f32> {
    let times =
        (0..(NOTE_SECONDS * f64::from(RATE_HZ)) as usize).map(|n| n as f32 / RATE_HZ as f32);
    let edges = |t: f32| raised_cosine(t / 0.003) * raised_cosine((NOTE_SECONDS as f32 - t) / 0.2);
    times.clone().map(sample_at).zip(times).map(|(sample, t)| sample * edges(t)).collect()
}

/// A string with a breath of noise. The treble is what the ear tells front, back and height by.
fn pluck(hz: f32) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(hz as u64);
    let partials: Vec<_> = (1..=24).map(|n| (n as f32, TAU * random.f32())).collect();
    sound(|t| {
        let partial = |(n, phase): &(f32, f32)| {
            (TAU * hz * n * t + phase).sin() / n * (-t * (3.0 + 0.8 * n)).exp()
        };
        0.2 * partials.iter().map(partial).sum::<f32>()
            + 0.25 * (random.f32() - 0.5) * (-t * 25.0).exp()
    })
}

fn thump() -> Vec<f32> {
    sound(|t| 0.2 * (TAU * 55.0 * t).sin() * (-t * 5.0).exp())
}

impl Programme for Tour {
    fn channels(&self) -> usize {
        self.channels
    }

    fn rate_hz(&self) -> u32 {
        RATE_HZ
    }

    fn frames(&self) -> Option<u64> {
        Some(
            ((self.together_seconds + TOGETHER_SECONDS + NOTE_SECONDS) * f64::from(RATE_HZ)) as u64,
        )
    }

    fn read(&mut self, samples: &mut [f32]) -> Result<usize> {
        let frames = (samples.len() / self.channels)
            .min((self.frames().unwrap_or(0) as usize).saturating_sub(self.at));
        samples.fill(0.0);
        for note in &self.notes {
            let sound = self.sounds[note.sound].iter().skip(self.at.saturating_sub(note.start));
            let output =
                samples.chunks_exact_mut(self.channels).skip(note.start.saturating_sub(self.at));
            output.zip(sound).for_each(|(frame, sample)| frame[note.input] += note.gain * sample);
        }
        self.at += frames;
        Ok(frames)
    }

    fn seek(&mut self, frame: u64) -> Result {
        self.at = frame as usize;
        Ok(())
    }
}
