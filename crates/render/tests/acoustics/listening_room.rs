//! The default room against ITU-R BS.1116, with an omnidirectional microphone at the sweet spot.

use earfield_hrtf::{Equalisation, Hrtf, MeasuredRoom};
use earfield_render::{RoomBass, Scene};
use std::sync::Arc;

use crate::measure::{db, echo_density, energy, octave, t30, thirds};
use crate::rig::{IMPULSES, KEMAR, as_shipped, corpus, response};

const MAINS_OF_5_1: [usize; 5] = [0, 1, 2, 4, 5];

fn at_the_microphone() -> [Vec<f32>; 5] {
    MAINS_OF_5_1
        .map(|input| response(&as_shipped("5.1", "studio", |_| ()), &IMPULSES, input)[0].clone())
}

/// From 50 Hz to 16 kHz, third octaves are within 3 dB of their mean. The lower limit falls by 2 dB
/// an octave below 250 Hz and by 1.5 dB an octave above 2 kHz, which this test does not need.
#[test]
fn the_response_is_within_the_tolerance() {
    for taps in at_the_microphone() {
        let levels: Vec<_> = thirds(&taps, 48_000)[2..].iter().map(|power| db(*power)).collect();
        let mean = levels.iter().sum::<f64>() / levels.len() as f64;
        let [low, high] =
            [f64::min, f64::max].map(|end| levels.iter().map(|db| db - mean).fold(0.0, end));
        println!("{low:.1} to {high:+.1} dB");
        assert!(low >= -3.0 && high <= 3.0);
    }
}

/// In the first 15 ms, reflections are at least 10 dB down from 1 to 8 kHz. Each octave of that
/// range is tested alone, since the highest would outweigh the others.
#[test]
fn early_reflections_are_10_db_down() {
    let dry = response(&as_shipped("5.1", "anechoic", |_| ()), &IMPULSES, 0)[0].clone();
    let onset = (0..dry.len()).max_by(|a, b| dry[*a].total_cmp(&dry[*b])).unwrap();
    for taps in at_the_microphone() {
        let split = onset + 48;
        let worst = [1414.0, 2828.0, 5657.0].map(|hz| {
            let loudest = |taps: &[f32]| {
                let filtered = octave(&[taps, &[0.0; 96]].concat(), hz);
                filtered.windows(48).map(energy).fold(0.0, f64::max)
            };
            db(loudest(&taps[split..onset + 720]) / loudest(&taps[..split]))
        });
        println!("{worst:.1?} dB");
        assert!(worst.iter().all(|db| *db <= -10.0));
    }
}

/// The mean from 200 Hz to 4 kHz is to be 0.25·(V/100 m³)^⅓ s. Each band is within 0.05 s of the
/// mean, and within 0.1 s above 4 kHz. There is no decay to judge under the even bass.
#[test]
fn the_decay_is_within_the_tolerance() {
    let nominal = 0.25 * (7.0 * 5.5 * 3.0 / 100f64).cbrt();
    for taps in at_the_microphone() {
        let times =
            [250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0].map(|hz| t30(&[octave(&taps, hz)]));
        let mean = times[..5].iter().sum::<f64>() / 5.0;
        println!("{times:.3?} s, mean {mean:.3} s for a nominal {nominal:.3} s");
        assert!((mean - nominal).abs() <= 0.05 && (times[5] - mean).abs() <= 0.1);
        assert!(times[..5].iter().all(|seconds| (seconds - mean).abs() <= 0.05));
    }
}

/// At 10, 20, 30, 50 and 100 ms after the direct sound, as a mean over the speakers and the ears.
/// The window of 20 ms has the direct sound left out.
fn density_profile(scene: &Scene, hrtf: &Hrtf) -> [f64; 5] {
    let ears = MAINS_OF_5_1.map(|input| response(scene, hrtf, input)).concat();
    [10, 20, 30, 50, 100].map(|ms| {
        let each = ears.iter().map(|ear| {
            let peak = ear.iter().fold(0f32, |most, x| most.max(x.abs()));
            let onset = ear.iter().position(|x| x.abs() > 0.1 * peak).unwrap();
            echo_density(&[&[0.0; 120], &ear[onset + 120..]].concat(), 48 * ms)
        });
        each.sum::<f64>() / ears.len() as f64
    })
}

#[test]
fn its_echo_density_builds_up_as_a_real_listening_rooms_does() {
    let studio = density_profile(&as_shipped("5.1", "studio", |_| ()), &KEMAR);
    let specular =
        as_shipped("5.1", "studio", |o| (o.bass, o.scattering) = (RoomBass::Physical, 0.0));
    let specular = density_profile(&specular, &KEMAR);
    println!("studio {studio:.2?}\nwith no scattering {specular:.2?}");
    assert!(studio[0] > specular[0] && studio[1] > specular[1] && studio[3] > 0.9);

    let Some(path) = corpus("rooms/bbc") else { return };
    let room = Arc::new(MeasuredRoom::open(&path).unwrap());
    let scene = as_shipped("5.1", "anechoic", |_| ()).with_measured(room.clone()).unwrap();
    let responses = room.prepare(&scene.measured_sources(), 48_000, None, &|_| ()).unwrap();
    let bbc = density_profile(
        &scene,
        &Hrtf::kemar(48_000, Equalisation::Diffuse).unwrap().with_room(responses),
    );
    println!("BBC {bbc:.2?}");
    assert!(studio.iter().zip(bbc).all(|(ours, real)| (ours - real).abs() < 0.2));
}
