//! Early reflections, against images that are found by mirroring in one wall after another.

use earfield_layout::Vec3;
use earfield_render::{Command, FlightTime, Scene};
use earfield_room::{Material, Room, Surface};
use realfft::num_complex::Complex64;

use crate::measure::{db, spectrum, thirds};
use crate::rig::{IMPULSES, free_field, options, plain_room, response, response_to, speakers_at};

const SIZE: Vec3 = Vec3::new(6.3, 4.7, 3.1);
const ORIGIN: Vec3 = Vec3::new(2.6, 2.1, 1.3);

/// Each with its axis, its place on it from the corner, and its absorption.
const SURFACES: [(Surface, usize, f64, f64); 6] = [
    (Surface::Front, 0, SIZE.x, 0.1),
    (Surface::Back, 0, 0.0, 0.25),
    (Surface::Left, 1, SIZE.y, 0.4),
    (Surface::Right, 1, 0.0, 0.55),
    (Surface::Ceiling, 2, SIZE.z, 0.7),
    (Surface::Floor, 2, 0.0, 0.02),
];

/// Places from the corner, with their gains in pressure.
fn mirrored(source: Vec3, order: u32) -> Vec<(Vec3, f64)> {
    let mut images = vec![(source, 1.0)];
    for _ in 0..order {
        for (image, gain) in images.clone() {
            for (_, axis, place, absorption) in SURFACES {
                let mut next = image;
                next[axis] = 2.0 * place - image[axis];
                if images.iter().all(|(known, _)| known.distance(next) > 1e-6) {
                    images.push((next, gain * (1.0 - absorption).sqrt()));
                }
            }
        }
    }
    images
}

#[test]
fn reflections_have_the_times_and_levels_of_the_images_in_a_room_of_six_surfaces() {
    let mut room = Room::new(SIZE, ORIGIN, Material::named("wood").unwrap()).unwrap();
    room.set_air(None);
    SURFACES
        .iter()
        .for_each(|&(surface, _, _, a)| room.set_material(surface, Material::new([a; 6]).unwrap()));
    let (speaker, listener) = (Vec3::new(1.9, 1.1, 0.4), Vec3::new(-0.4, -0.3, 0.15));
    for (order, paths) in [(0, 1), (1, 7), (2, 25), (3, 63), (4, 129)] {
        let options =
            options(|o| (o.order, o.late, o.flight_time) = (order, false, FlightTime::Physical));
        let mut scene = Scene::new(speakers_at(&[speaker]), room.clone(), options).unwrap();
        scene.apply(Command::Walk(listener)).unwrap();
        let (ears, latency) = response_to(&scene, &IMPULSES, &[0]);
        let images = mirrored(speaker + ORIGIN, order);
        assert_eq!(images.len(), paths);

        let (mut error, mut whole) = (0.0, 0.0);
        for (hz, found) in
            spectrum(&ears[0], 48_000).iter().enumerate().take(16_000).skip(20).step_by(7)
        {
            let path = |(image, gain): &(Vec3, f64)| {
                let metres = image.distance(listener + ORIGIN);
                let seconds = metres / 343.0 + latency as f64 / 48_000.0;
                Complex64::from_polar(
                    0.4 * gain / metres,
                    -std::f64::consts::TAU * hz as f64 * seconds,
                )
            };
            let expected: Complex64 = images.iter().map(path).sum();
            (error, whole) = (error + (found - expected).norm_sqr(), whole + expected.norm_sqr());
        }
        println!("order {order}: the error is {:.1} dB", db(error / whole));
        assert!(db(error / whole) < -61.0);
    }
}

#[test]
fn a_reflection_loses_its_materials_absorption_in_each_band() {
    for name in ["glass", "carpet", "heavy-curtain", "drywall"] {
        let (mut room, material) = (plain_room([20.0; 3], 1.0), Material::named(name).unwrap());
        room.set_material(Surface::Front, material);
        let scene =
            Scene::new(speakers_at(&[Vec3::X * 2.0]), room, options(|o| o.late = false)).unwrap();
        let levels = thirds(&response(&scene, &IMPULSES, 0)[0][1500..], 48_000);
        for (band, absorption) in material.absorption().iter().enumerate() {
            let expected = (1.0 - absorption) * (0.4f64 / 19.6).powi(2);
            assert!(db(levels[6 + 3 * band] / expected).abs() < 0.3, "{name} in band {band}");
        }
    }
}

#[test]
fn ninety_metres_of_air_take_what_iso_9613_gives() {
    let scene = free_field(speakers_at(&[Vec3::X * 92.0]), options(|_| {}));
    let bins = spectrum(&response(&scene, &IMPULSES, 0)[0], 48_000);
    // The standard's table for 20 °C and 50% humidity, in dB/km.
    for (hz, per_km) in [(1000, 4.66), (1995, 9.86), (3981, 29.4), (7943, 104.0)] {
        let loss = -db(bins[hz].norm_sqr() / (0.4f64 / 92.0).powi(2));
        assert!((loss - 0.09 * per_km).abs() < 0.04, "{loss} dB at {hz} Hz");
    }
}
