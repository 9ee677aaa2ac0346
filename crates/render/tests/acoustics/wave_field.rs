//! Wave field synthesis, against the field of the source that it stands for.

use earfield_layout::{Array, Layout, SPEED_OF_SOUND, Spherical, Vec3};
use earfield_render::{Command, ObjectState, Panner, Scene};
use realfft::num_complex::Complex64;
use std::f64::consts::TAU;

use crate::measure::{db, interaural_delay_us, span, spectrum, thirds};
use crate::rig::{KEMAR, feeds, free_field, object, response, speakers_at, with};

fn on(layout: Layout, place: Vec3, plane: bool) -> Scene {
    let mut state = ObjectState::at(place);
    state.plane = plane;
    let input = object("wfs-ring", Panner::Wfs, place, |_| {}).input().clone();
    let scene = free_field(layout, crate::rig::exact()).with_input(input).unwrap();
    with(scene, Command::Object(0, state))
}

fn preset(name: &str) -> Layout {
    Layout::preset(name, 2.0).unwrap()
}

fn wave(hz: usize, metres: f64) -> Complex64 {
    Complex64::cis(-TAU * hz as f64 * metres / SPEED_OF_SOUND)
}

/// The pressure that the feeds make at a point and a frequency, with each speaker a point source.
fn field(scene: &Scene) -> impl Fn(Vec3, usize) -> Complex64 + use<> {
    let spectra: Vec<_> = feeds(scene, 0).iter().map(|feed| spectrum(feed, 48_000)).collect();
    let places: Vec<_> = scene.layout().mains().map(|(_, place)| place).collect();
    move |point, hz| {
        let each = spectra.iter().zip(places.iter().map(|place| place.distance(point)));
        each.map(|(bins, metres)| bins[hz] * wave(hz, metres) / metres).sum()
    }
}

#[test]
fn below_aliasing_the_field_is_that_of_the_source() {
    let rectangle = || Array::Rectangle { aspect: 1.25 }.layout(108, 0.15).unwrap();
    let at = |azimuth, distance_m| Spherical::point(azimuth, 0.0, distance_m);
    let cases = [
        ("a point behind the ring", preset("wfs-ring"), at(60.0, 4.0), false, -19.0),
        ("a point behind the line", preset("wfs-line"), at(15.0, 3.5), false, -19.0),
        ("a point behind a rectangle's corner", rectangle(), at(60.0, 5.0), false, -15.0),
        ("a plane wave in the ring", preset("wfs-ring"), at(-130.0, 1.0), true, -15.0),
        ("a focus in the ring", preset("wfs-ring"), at(60.0, 1.2), false, -10.0),
    ];
    let mut good = true;
    for (name, layout, source, plane, most_db) in cases {
        let scene = on(layout, source, plane);
        let (array, pressure) = (scene.wave_field().unwrap(), field(&scene));
        let ideal = |point: Vec3, hz| match plane {
            true => wave(hz, -point.dot(source)) / array.lead_m(),
            false => wave(hz, source.distance(point)) / source.distance(point),
        };
        // A square of 1 m around the sweet spot, or half that beside a focus.
        let is_focus = source.length() < 2.0 && !plane;
        let step_m = if is_focus { 0.05 } else { 0.1 };
        let grid = || (0..121).map(|i| Vec3::new((i / 11 - 5).into(), (i % 11 - 5).into(), 0.0));
        let (mut worst_db, mut worst_level_db) = (f64::MIN, 0f64);
        for hz in (200..array.aliasing_hz() as usize).step_by(50) {
            let pairs = || grid().map(|p| (pressure(p * step_m, hz), ideal(p * step_m, hz)));
            // The phase that all points share is the array's lead and its filter's.
            let turn = Complex64::cis(pairs().map(|(a, b)| a * b.conj()).sum::<Complex64>().arg());
            let error: f64 = pairs().map(|(found, ideal)| (found - ideal * turn).norm_sqr()).sum();
            worst_db = worst_db.max(db(error / pairs().map(|(_, b)| b.norm_sqr()).sum::<f64>()));
            let level_db = db((pressure(Vec3::ZERO, hz) / ideal(Vec3::ZERO, hz)).norm_sqr());
            worst_level_db = worst_level_db.max(level_db.abs());
        }
        println!("{name}: error {worst_db:.1} dB, level within {worst_level_db:.1} dB");
        good &= worst_db < most_db && worst_level_db < if is_focus { 2.5 } else { 1.4 };
    }
    assert!(good);
}

#[test]
fn a_source_stays_in_its_place_as_the_listener_walks() {
    let source = Spherical::point(60.0, 0.0, 3.5);
    let mut misses = Vec::new();
    for (x, y) in [(0.0, 0.0), (1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0), (1.3, 0.6)] {
        let heard = |scene| {
            let scene = with(scene, Command::Walk(Vec3::new(x, y, 0.0)));
            interaural_delay_us(&response(&scene, &KEMAR, 0), 48_000)
        };
        let real = heard(free_field(speakers_at(&[source]), crate::rig::exact()));
        let panners = [Panner::Wfs, Panner::Vbap];
        misses.push(panners.map(|p| (heard(object("wfs-ring", p, source, |_| {})) - real).abs()));
    }
    println!("WFS and VBAP miss by {misses:?} µs");
    assert!(misses.iter().all(|[wfs, _]| *wfs < 40.0));
    assert!(misses.iter().any(|[_, vbap]| *vbap > 100.0), "a panned source does not stay");
}

#[test]
fn the_level_follows_distance_through_the_array_and_nowhere_drops_out() {
    for name in ["wfs-ring", "wfs-line"] {
        let mut levels = Vec::new();
        for azimuth in [0.0, 33.0, 43.0, 52.0, 170.0] {
            for distance_m in [0.5, 1.0, 1.5, 1.7, 1.85, 2.0, 2.15, 2.3, 2.6, 4.0, 30.0, 150.0] {
                let place = Spherical::point(azimuth, 0.0, distance_m);
                let pressure = field(&on(preset(name), place, false));
                let powers = (200..4000).step_by(20).map(|hz| {
                    let weight = 20.0 / hz as f64 / 20f64.ln();
                    weight * (pressure(Vec3::ZERO, hz) * distance_m).norm_sqr()
                });
                levels.push(db(powers.sum()));
            }
        }
        println!("{name}: {levels:.1?}");
        assert!(levels.iter().all(|level| (-6.0..4.0).contains(level)));
    }
}

#[test]
fn the_prefilter_keeps_the_colour_above_and_below_aliasing() {
    let source = Spherical::point(20.0, 0.0, 4.0);
    let bands = |scene: Scene| {
        let walk = |y| with(scene.clone(), Command::Walk(Vec3::new(0.1, y, 0.0)));
        let each = [-0.5, -0.2, 0.3].map(|y| thirds(&response(&walk(y), &KEMAR, 0)[0], 48_000));
        (3..27).step_by(3).map(move |b| db(each.iter().flat_map(|t| &t[b..b + 3]).sum()))
    };
    for name in ["wfs-ring", "wfs-line"] {
        let real = bands(free_field(speakers_at(&[source]), crate::rig::exact()));
        let misses = bands(on(preset(name), source, false)).zip(real).map(|(a, b)| a - b);
        let misses: Vec<_> = misses.collect();
        println!("{name}, octaves from 80 Hz: {misses:.1?}");
        assert!(span(misses) < 3.5);
    }
}

/// The reference plays the array's feeds as channels, for which every reflection has its own
/// filter.
#[test]
fn neighbours_in_a_dense_array_share_their_reflections_hrtfs_and_keep_the_spectrum() {
    let layout = Array::Ring.layout(160, 0.08).unwrap();
    let place = Spherical::point(20.0, 0.0, 4.0);
    let options = crate::rig::options(|o| (o.order, o.late, o.align) = (1, false, false));
    let channels =
        Scene::new(layout, earfield_room::Room::preset("studio").unwrap(), options).unwrap();
    let channels = with(channels, Command::Walk(Vec3::new(0.5, -0.7, 0.0)));
    let input = object("wfs-ring", Panner::Wfs, place, |_| {}).input().clone();
    let array = with(
        channels.clone().with_input(input).unwrap(),
        Command::Object(0, ObjectState::at(place)),
    );
    let separate = crate::rig::perform(&channels, &KEMAR, &feeds(&array, 0), |_, _, _| {});
    let pairs = response(&array, &KEMAR, 0).into_iter().zip(separate);
    let bands = pairs.flat_map(|(a, b)| thirds(&a, 48_000).into_iter().zip(thirds(&b, 48_000)));
    let worst = bands.map(|(a, b)| db(a / b).abs()).fold(0.0, f64::max);
    println!("within {worst:.2} dB");
    assert!(worst > 1e-3 && worst < 0.5);
}
