//! The HRTF as it reaches the ears.

use earfield_hrtf::{Equalisation, Hrtf, HrtfSet};
use earfield_layout::{Spherical, Vec3};
use earfield_render::Scene;
use earfield_room::{Material, Surface};

use crate::measure::{Ears, db, energy, interaural_delay_us, span, thirds};
use crate::rig::{KEMAR, free_field, options, plain_room, response, speakers_at};

fn heard(hrtf: &Hrtf, direction: Vec3) -> Ears {
    response(&free_field(speakers_at(&[direction.normalize() * 2.0]), crate::rig::exact()), hrtf, 0)
}

fn differences_db(ears: &Ears, rate_hz: u32, measured: &Ears, measured_hz: u32) -> Vec<f64> {
    let pairs = (0..2).flat_map(|side| {
        thirds(&ears[side], rate_hz).into_iter().zip(thirds(&measured[side], measured_hz))
    });
    pairs.map(|(ours, theirs)| db(ours / theirs)).collect()
}

#[test]
fn a_speaker_at_a_measured_direction_gives_the_measured_response_at_any_rate() {
    let set = HrtfSet::kemar();
    for rate_hz in [44_100, 48_000, 96_000] {
        let hrtf = Hrtf::new(&set, rate_hz, Equalisation::None).unwrap();
        let (mut levels, mut worst_us) = (Vec::new(), 0f64);
        for measurement in set.measurements().iter().step_by(7) {
            let ears = heard(&hrtf, measurement.position);
            levels.extend(differences_db(&ears, rate_hz, &measurement.responses, 44_100));
            let delay_us = interaural_delay_us(&ears, rate_hz)
                - interaural_delay_us(&measurement.responses, 44_100);
            worst_us = worst_us.max(delay_us.abs());
        }
        // One gain serves every band, ear and direction.
        let worst_db = span(levels) / 2.0;
        println!("{rate_hz} Hz: within {worst_db:.3} dB and {worst_us} µs");
        assert!(worst_db <= 0.004 && worst_us <= 1.0);
    }
}

#[test]
fn speakers_all_around_the_head_are_flat_on_average() {
    let mut powers = [0.0; 28];
    for point in (0..200).map(f64::from) {
        let direction = Spherical::point(
            137.507_76 * point,
            (1.0 - (2.0 * point + 1.0) / 200.0).asin().to_degrees(),
            1.0,
        );
        for ear in heard(&KEMAR, direction) {
            powers.iter_mut().zip(thirds(&ear, 48_000)).for_each(|(sum, power)| *sum += power);
        }
    }
    let span_db = span(powers.map(db));
    println!("spans {span_db:.2} dB");
    assert!(span_db <= 0.35);
}

#[test]
fn restored_bass_is_flat_and_has_a_heads_level_and_delay_between_the_ears() {
    let ears = heard(&KEMAR, Vec3::Y);
    let [left, right] = ears
        .each_ref()
        .map(|ear| thirds(ear, 48_000)[..6].iter().map(|power| db(*power)).collect::<Vec<_>>());
    assert!(span(left.clone()) < 0.03 && span(right.clone()) < 0.12);
    // A sphere of radius r with a source at d has 20·log((1 + 1.5·r/d)/(1 − 1.5·r/d)): 1.6 dB.
    assert!((left[0] - right[0] - 1.6).abs() < 0.15, "{left:?} {right:?}");
    // Kuhn's 3·r/c for low frequencies is 770 µs, and KEMAR's torso adds to that.
    let [left, right] = ears.each_ref().map(|ear| crate::measure::spectrum(ear, 48_000)[80]);
    let delay_us = (left / right).arg() / std::f64::consts::TAU / 80.0 * 1e6;
    assert!((750.0..900.0).contains(&delay_us), "{delay_us}");
}

#[test]
fn a_reflection_has_the_hrtf_of_its_own_direction() {
    let mut room = plain_room([8.0, 8.0, 8.0], 1.0);
    room.set_material(Surface::Left, Material::new([0.0; 6]).unwrap());
    // The speaker is on the right, and its one image is 9.68 m to the left.
    let scene =
        Scene::new(speakers_at(&[Vec3::NEG_Y * 2.0]), room, options(|o| o.late = false)).unwrap();
    for eq in [Equalisation::Diffuse, Equalisation::None] {
        let hrtf = Hrtf::new(&HrtfSet::kemar(), 48_000, eq).unwrap();
        let reflection = response(&scene, &hrtf, 0).map(|ear| ear[1000..].to_vec());
        let from_left = heard(&hrtf, Vec3::Y);
        let levels = differences_db(&reflection, 48_000, &from_left, 48_000);
        // The near ear, from 63 Hz up. Below that the measurement is mostly noise.
        let errors: Vec<_> =
            levels[3..28].iter().map(|level| level - db((2.0f64 / 9.68).powi(2))).collect();
        assert!(errors.iter().all(|error| error.abs() < 0.8), "{errors:.1?}");
        assert!(
            (interaural_delay_us(&reflection, 48_000) - interaural_delay_us(&from_left, 48_000))
                .abs()
                < 4.0
        );
        assert!(energy(&reflection[0]) > 10.0 * energy(&reflection[1]));
    }
}

#[test]
fn sets_with_gaps_or_few_directions_still_surround_the_listener() {
    let set = HrtfSet::kemar();
    let keeps: [fn(Vec3) -> bool; 3] =
        [|p| p.z.abs() < 0.01, |p| p.z >= 0.0 && p.x >= 0.0, |p| p.y.abs() > 1.399];
    for keep in keeps {
        let twice =
            set.measurements().iter().chain(set.measurements()).filter(|m| keep(m.position));
        let hrtf = Hrtf::new(
            &HrtfSet::new(44_100.0, twice.cloned().collect()).unwrap(),
            48_000,
            Equalisation::Diffuse,
        )
        .unwrap();
        for direction in [Vec3::Z, -Vec3::Z, Vec3::X, -Vec3::X, Vec3::ONE] {
            let level =
                db(heard(&hrtf, direction).iter().map(|ear| energy(ear)).sum::<f64>() / 2.0 / 0.04);
            assert!(level.abs() < 8.0, "{level} dB from {direction}");
        }
        let [left, right] = heard(&hrtf, Vec3::Y).map(|ear| energy(&ear));
        assert!(left > 10.0 * right);
    }
}
