//! Speakers that narrow with frequency, and what must not depend on the rate.

use earfield_hrtf::{Equalisation, Hrtf, HrtfSet};
use earfield_layout::{Directivity, Spherical, Vec3};
use earfield_render::{Command, Scene};

use crate::measure::{db, energy, octave, spectrum, thirds};
use crate::rig::{IMPULSES, free_field, options, plain_room, preset, response, speakers_at, with};

#[test]
fn a_monitor_is_flat_on_its_axis_and_narrows_with_frequency() {
    let speaker = Vec3::X * 2.0;
    let scene =
        free_field(speakers_at(&[speaker]), options(|o| o.directivity = Directivity::Monitor));
    let level = |angle: f64| {
        let scene = with(scene.clone(), Command::Walk(speaker - Spherical::point(angle, 0.0, 2.0)));
        let bins = spectrum(&response(&scene, &IMPULSES, 0)[0], 48_000);
        let found = [50, 300, 1000, 4000, 12_000].map(|hz| db(bins[hz].norm_sqr() / 0.04));
        println!("{angle}°: {found:.1?} dB");
        found
    };
    let [ahead, aside, side, behind] = [0.0, 30.0, 90.0, 180.0].map(level);
    assert!(ahead.iter().all(|db| db.abs() < 2e-5) && aside[4] > -3.0);
    assert!(behind[0] > -0.5 && behind[4] < -18.0);
    for (nearer, further) in [(ahead, aside), (aside, side), (side, behind)] {
        assert!(
            further.is_sorted_by(|a, b| a > b) && (1..5).all(|band| further[band] < nearer[band])
        );
    }
}

#[test]
fn a_monitor_drives_the_room_by_its_power_over_all_directions() {
    let (room, speaker) = (plain_room([9.0, 7.0, 4.0], 0.2), Spherical::point(25.0, 10.0, 1.7));
    for order in [0, 2] {
        let reflected = |directivity| {
            let options = options(|o| (o.directivity, o.order) = (directivity, order));
            let scene = Scene::new(speakers_at(&[speaker]), room.clone(), options).unwrap();
            response(&scene, &IMPULSES, 0)[0].split_off(200)
        };
        let [monitor, omni] = [Directivity::Monitor, Directivity::Omni].map(reflected);
        for hz in [500.0, 2000.0, 8000.0] {
            let found = db(energy(&octave(&monitor, hz)) / energy(&octave(&omni, hz)));
            let expected = db(Directivity::Monitor.mean_power(hz));
            println!("order {order}, {hz} Hz: {found:.1} dB, for {expected:.1}");
            assert!((found - expected).abs() < 0.25);
        }
    }
}

#[test]
fn results_agree_at_every_usual_rate() {
    let set = HrtfSet::kemar();
    let rates = [48_000, 44_100, 96_000, 192_000];
    let sets = rates.map(|rate_hz| Hrtf::new(&set, rate_hz, Equalisation::Diffuse).unwrap());
    for (layout, room) in [("5.0", "anechoic"), ("5.0", "studio"), ("stereo", "living-room")] {
        let scene = preset(layout, room);
        let [reference, others @ ..] = sets.each_ref().map(|hrtf| {
            let ears = (0..scene.inputs()).flat_map(|input| response(&scene, hrtf, input));
            ears.flat_map(|ear| thirds(&ear, hrtf.rate_hz())).collect::<Vec<_>>()
        });
        let worst = others.map(|bands| {
            let misses = bands.iter().zip(&reference).map(|(a, b)| db(a / b).abs());
            misses
                .enumerate()
                .map(|(i, miss)| (miss, i % 28))
                .fold((0.0, 0), |a, b| if b.0 > a.0 { b } else { a })
        });
        println!("{room}: within {worst:.2?} (dB, third) of 48 kHz");
        assert!(worst.iter().all(|(db, _)| *db <= 0.35));
    }
}
