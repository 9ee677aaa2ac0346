//! What makes a comparison fair: matched rooms, the bypass, and equalised headphones.

use earfield_layout::{Layout, Vec3};
use earfield_render::{Band, BandShape, Format, HeadphoneEq, Options, Scene, Stage};
use earfield_room::Room;
use realfft::num_complex::Complex64;
use std::sync::Arc;

use crate::measure::{Ears, db, energy, noise, sine, span, spectrum, spill_db, thirds};
use crate::rig::{IMPULSES, KEMAR, exact, free_field, perform, response, response_to, speakers_at};

fn scene(layout: &str, room: &str, change: impl FnOnce(&mut Options)) -> Scene {
    let mut options = Options::default();
    change(&mut options);
    Scene::new(Layout::preset(layout, 1.7).unwrap(), Room::preset(room).unwrap(), options).unwrap()
}

#[test]
fn matched_rooms_are_equally_loud() {
    let loudness = |matched| {
        let of = move |room| {
            let scene = scene("5.0", room, |o| o.match_level = matched);
            let ears = (0..5).flat_map(|input| response(&scene, &KEMAR, input));
            // Pink noise from 100 Hz to 10 kHz.
            db(ears
                .map(|ear| thirds(&ear[..ear.len().min(48_000)], 48_000)[5..26].iter().sum::<f64>())
                .sum())
        };
        span(Room::preset_names().map(of))
    };
    let (plain, matched) = (loudness(false), loudness(true));
    println!("the rooms span {plain:.1} dB, and {matched:.1} dB when matched");
    assert!(plain > 4.0 && matched < 0.7);
}

#[test]
fn the_bypass_is_the_fold_down_of_bs_775() {
    let scene = scene("5.1", "studio", |o| o.bypass = true);
    let pulses = [0, 1, 2, 3, 4, 5].map(|input| response(&scene, &KEMAR, input));
    assert!(pulses.iter().flatten().all(|ear| ear.iter().filter(|x| **x != 0.0).count() <= 1));
    let gains = pulses.map(|ears| ears.map(|ear| ear.iter().sum::<f32>()));
    let found = gains.map(|pair| pair.map(|gain| (gain / gains[0][0] * 100.0).round()));
    assert_eq!(found, [[100., 0.], [0., 100.], [71., 71.], [0., 0.], [71., 0.], [0., 71.]]);
}

#[test]
fn the_bypass_keeps_the_loudness_of_any_mix_and_does_not_click() {
    // Noise that falls above 500 Hz, as music does.
    let music = |seed| {
        let low_pass = |state: &mut f32, x: &f32| {
            *state = 0.94 * *state + 0.03 * x;
            Some(*state)
        };
        noise(192_000, seed).iter().scan(0.0, low_pass).collect::<Vec<_>>()
    };
    let switch = |room, inputs: &[Vec<f32>]| -> Ears {
        let [off, on] = [false, true].map(|on| scene("5.0", room, |o| o.bypass = on));
        perform(&off, &KEMAR, inputs, |t, scene, _| {
            *scene = if t < 3.0 { &off } else { &on }.clone()
        })
    };
    for room in ["anechoic", "studio", "medium"] {
        for (name, seeds) in
            [("mono", &[1, 1][..]), ("wide", &[1, 2]), ("surround", &[1, 2, 3, 4, 5])]
        {
            let ears = switch(room, &seeds.iter().copied().map(music).collect::<Vec<_>>());
            let level = |at: usize| {
                db(ears
                    .iter()
                    .map(|ear| {
                        thirds(&ear[at..][..40_000], 48_000)[6..]
                            .iter()
                            .zip(0..)
                            .map(|(p, i)| p * 2f64.powf(f64::from(i) / 3.0))
                            .sum::<f64>()
                    })
                    .sum())
            };
            let step_db = level(150_000) - level(100_000);
            println!("{room}, {name}: {step_db:+.1} dB");
            assert!(step_db.abs() < 0.7);
        }
    }
    let [left, _] = switch("studio", &[sine(300.0, 192_000)]);
    assert!(spill_db(&left[141_600..146_400], 300.0, 1700.0) < -73.0);
}

#[test]
fn a_parametric_equaliser_has_the_response_of_the_cookbooks_biquads() {
    let band = |shape, hz, gain_db, q| Band { shape, hz, gain_db, q };
    let bands = vec![
        band(BandShape::LowShelf, 105.0, 6.5, 0.7),
        band(BandShape::Peak, 3000.0, -4.0, 2.5),
        band(BandShape::HighShelf, 10_000.0, -3.0, 0.7),
    ];
    let biquad = |&Band { shape, hz, gain_db, q }: &Band, at_hz: usize| {
        let (a, (sin, cos)) =
            (10f64.powf(gain_db / 40.0), (std::f64::consts::TAU * hz / 48e3).sin_cos());
        let (alpha, sign) = (sin / 2.0 / q, if shape == BandShape::LowShelf { 1.0 } else { -1.0 });
        let (plus, minus, root) = (a + 1.0, sign * (a - 1.0) * cos, 2.0 * a.sqrt() * alpha);
        let middle = |side: f64| 2.0 * (side * sign * (a - 1.0) - plus * cos);
        let [top, bottom] = match shape {
            BandShape::Peak => [a, 1.0 / a].map(|a| [1.0 + alpha * a, -2.0 * cos, 1.0 - alpha * a]),
            _ => [
                [plus - minus + root, middle(1.0), plus - minus - root].map(|b| a * b),
                [plus + minus + root, middle(-1.0), plus + minus - root],
            ],
        };
        let z = Complex64::cis(-std::f64::consts::TAU * at_hz as f64 / 48e3);
        (top[0] + z * (top[1] + z * top[2])) / (bottom[0] + z * (bottom[1] + z * bottom[2]))
    };
    let plain = free_field(speakers_at(&[Vec3::X * 2.0]), exact());
    let eq = HeadphoneEq::Parametric([(-6.0, bands.clone()), (0.0, Vec::new())]);
    let [left, right] = response(&plain.with_headphones(Arc::new(eq)), &IMPULSES, 0)
        .map(|ear| spectrum(&ear, 48_000));
    for hz in (20..20_000).step_by(20) {
        let expected = bands.iter().map(|band| biquad(band, hz)).product::<Complex64>() * 0.501_187;
        assert!((left[hz] / right[hz] / expected - 1.0).norm() < 3e-6, "{hz} Hz");
    }
}

#[test]
fn a_response_equalises_each_ear_at_any_rate_and_comes_in_without_a_click() {
    let plain = free_field(speakers_at(&[Vec3::X * 2.0]), exact());
    for rate_hz in [44_100, 48_000, 96_000] {
        let eq = HeadphoneEq::Response { rate_hz, taps: [vec![0.5, 0.5], vec![2.0, 0.0]] };
        let equalised = plain.clone().with_headphones(Arc::new(eq));
        let (ears, _) = response_to(&equalised, &IMPULSES, &[0]);
        let [left, right] = ears.map(|ear| spectrum(&ear, 48_000)[10_000].norm() / 0.2);
        let expected = (std::f64::consts::PI * 10_000.0 / f64::from(rate_hz)).cos();
        assert!((left - expected).abs() < 5e-6 && (right - 2.0).abs() < 2e-5);

        let [_, right] =
            perform(&plain, &IMPULSES, &[sine(300.0, 48_000)], |t, scene, renderer| {
                if t == 0.512 {
                    *scene = equalised.clone();
                    renderer.swap(Stage::new(scene, &IMPULSES, Format::new(48_000, 1024)));
                }
            });
        assert!(spill_db(&right, 300.0, 1700.0) < -118.0);
        assert!((db(energy(&right[38_400..]) / energy(&right[9600..19_200])) - 6.02).abs() < 1e-3);
    }
}
