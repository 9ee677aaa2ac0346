//! Renders a WAV file to binaural, with its channels on a layout's speakers in order.
//!
//!     cargo run --release --example render_file -- mix.wav 5.1 out.wav

use earfield_engine::{Controller, Format, Mode, Processor, Session};
use hound::{SampleFormat, WavReader, WavSpec, WavWriter};
use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let [_, input, layout, output] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: render_file IN.wav LAYOUT OUT.wav".into());
    };
    let (spec, mut inputs) = read(input)?;

    let session = Session::from_toml(&format!("layout.preset = {layout:?}"))?;
    if session.scene().inputs() != inputs.len() {
        return Err(format!("{layout} takes {} channels", session.scene().inputs()).into());
    }
    let mut controller = Controller::new(session);
    let format = Format::any_period(spec.sample_rate);
    let mut processor = Processor::prepare(&mut controller, format, Mode::Offline)?;

    // Silence after the end lets the room ring out, and the latency is cut off the start.
    let latency = processor.latency_frames();
    let frames = inputs[0].len() + latency + processor.tail_frames();
    inputs.iter_mut().for_each(|input| input.resize(frames, 0.0));
    let (mut left, mut right) = (vec![0.0; frames], vec![0.0; frames]);
    processor.process(&inputs, [&mut left, &mut right]);

    let spec =
        WavSpec { channels: 2, bits_per_sample: 32, sample_format: SampleFormat::Float, ..spec };
    let mut writer = WavWriter::create(output, spec)?;
    for (left, right) in left.into_iter().zip(right).skip(latency) {
        writer.write_sample(left)?;
        writer.write_sample(right)?;
    }
    Ok(writer.finalize()?)
}

/// The file's format, and the samples of each channel.
fn read(path: &str) -> hound::Result<(WavSpec, Vec<Vec<f32>>)> {
    let mut reader = WavReader::open(path)?;
    let spec = reader.spec();
    let full_scale = 2f32.powi(i32::from(spec.bits_per_sample) - 1);
    let samples: Vec<f32> = match spec.sample_format {
        SampleFormat::Float => reader.samples().collect::<Result<_, _>>()?,
        SampleFormat::Int => {
            let scaled = reader.samples::<i32>().map(|sample| Ok(sample? as f32 / full_scale));
            scaled.collect::<hound::Result<_>>()?
        }
    };
    let count = usize::from(spec.channels);
    let channel = |first| samples.iter().skip(first).step_by(count).copied().collect();
    Ok((spec, (0..count).map(channel).collect()))
}
