//! Plays a pulsing chord from a virtual centre speaker on the default sound device. The processor
//! runs in the device's callback, while the main thread turns the head and changes the room.
//!
//!     cargo run --release --example live

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use earfield_engine::{Controller, Format, Mode, OscMessage, OscType, Processor, Session};
use std::error::Error;
use std::f32::consts::{PI, TAU};
use std::time::Duration;

const RATE_HZ: u32 = 48_000;
const SECONDS: f64 = 4.0;

/// Longer callbacks are rendered in pieces of this, so that the buffers can be on the stack.
const PIECE_FRAMES: usize = 512;

fn main() -> Result<(), Box<dyn Error>> {
    let mut controller = Controller::new(Session::from_toml("layout.preset = 'mono'")?);
    let mut processor =
        Processor::prepare(&mut controller, Format::any_period(RATE_HZ), Mode::Live)?;

    let mut tone = (0..RATE_HZ / 4).map(pulse).cycle();
    let callback = move |interleaved: &mut [f32], _: &_| {
        for piece in interleaved.chunks_mut(2 * PIECE_FRAMES) {
            let frames = piece.len() / 2;
            let [mut input, mut left, mut right] = [[0.0; PIECE_FRAMES]; 3];
            input[..frames].fill_with(|| tone.next().unwrap_or(0.0));
            processor.process(&[input], [&mut left[..frames], &mut right[..frames]]);
            for (index, frame) in piece.chunks_exact_mut(2).enumerate() {
                frame.copy_from_slice(&[left[index], right[index]]);
            }
        }
    };
    let device = cpal::default_host().default_output_device().ok_or("there is no sound device")?;
    let buffer_size = cpal::BufferSize::Fixed(PIECE_FRAMES as u32);
    let config = cpal::StreamConfig { channels: 2, sample_rate: RATE_HZ, buffer_size };
    let stream =
        device.build_output_stream(config, callback, |error| eprintln!("{error}"), None)?;
    stream.play()?;

    // Half-way through a full turn of the head, the room becomes a hall.
    let mut room = Some(message("/room/load", "hall"));
    while controller.statistics().seconds < SECONDS {
        let share = controller.statistics().seconds / SECONDS;
        controller.send(message("/listener/yaw", (360.0 * share) as f32));
        if let Some(message) = room.take_if(|_| share > 0.5) {
            controller.send(message);
        }
        for outcome in controller.update() {
            outcome.result?;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    controller.send(message("/output/mute", 1));
    controller.update();
    std::thread::sleep(Duration::from_millis(100));
    Ok(())
}

/// A quarter of a second of a chord that swells and fades. A single sine would be hard to locate in
/// a room, whose reflections can cancel it at either ear.
fn pulse(frame: u32) -> f32 {
    let seconds = frame as f32 / RATE_HZ as f32;
    let chord: f32 =
        (4u8..12).map(|partial| (TAU * 440.0 * f32::from(partial) * seconds).sin()).sum();
    0.03 * (4.0 * PI * seconds).sin().powi(2) * chord
}

fn message(address: &str, argument: impl Into<OscType>) -> OscMessage {
    OscMessage { addr: address.into(), args: vec![argument.into()] }
}
