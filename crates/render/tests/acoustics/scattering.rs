//! Diffuse reflections.

use earfield_layout::Vec3;
use earfield_render::{Command, Format, Renderer, RoomBass, Scene, Stage};
use earfield_room::{BANDS_HZ, Room};

use crate::late_field::eyring_seconds;
use crate::measure::{db, energy, noise, octave, sine, span, spill_db, t30};
use crate::rig::{IMPULSES, KEMAR, as_shipped, perform, response, response_to, with};

fn scattering(layout: &str, room: &str, share: f64) -> Scene {
    as_shipped(layout, room, |o| (o.bass, o.scattering) = (RoomBass::Physical, share))
}

#[test]
fn the_hall_has_no_gap_after_the_floors_reflection() {
    // The floor is 2.6 m below the ears, and the speakers are 2 m away.
    let floor_frames = ((5.2f64.hypot(2.0) - 2.0) / 343.0 * 48_000.0) as usize;
    let widest = |scene: &Scene| {
        let of_speaker = |input| {
            let (ears, latency) = response_to(scene, &KEMAR, &[input]);
            ears.map(|ear| {
                span(
                    ear[latency + floor_frames - 24..][..7680]
                        .windows(480)
                        .step_by(24)
                        .map(|w| db(energy(w) + 1e-20)),
                )
            })
        };
        (0..5).flat_map(of_speaker).fold(0.0, f64::max)
    };
    let [shipped, specular] =
        [as_shipped("5.0", "hall", |_| ()), scattering("5.0", "hall", 0.0)].each_ref().map(widest);
    println!("windows of 10 ms span {shipped:.1} dB, and {specular:.0} dB with no scattering");
    assert!(shipped <= 25.0 && specular > 100.0);
}

#[test]
fn the_total_energy_and_the_decay_stay_as_they_are() {
    for room in ["studio", "living-room", "cinema", "hall"] {
        // The mean is over some places, since reflections interfere in another way at each.
        let heard = |share: f64| {
            let places = [Vec3::new(0.2, 0.13, 0.07), Vec3::new(-0.17, -0.3, -0.1)];
            let scenes =
                places.map(|place| with(scattering("5.0", room, share), Command::Walk(place)));
            let ears = scenes
                .iter()
                .flat_map(|scene| (0..5).flat_map(|input| response(scene, &KEMAR, input)));
            let ears: Vec<_> = ears.collect();
            BANDS_HZ.map(|hz| {
                let bands: Vec<_> = ears.iter().map(|ear| octave(ear, hz)).collect();
                (db(bands.iter().map(|ear| energy(ear)).sum()), t30(&bands))
            })
        };
        let specular = heard(0.0);
        for share in
            [Room::preset_scattering(room)].into_iter().chain((room == "studio").then_some(1.0))
        {
            let bands = heard(share);
            let levels: [f64; 6] = std::array::from_fn(|band| bands[band].0 - specular[band].0);
            let [times, before] = [bands, specular].map(|bands| -> [f64; 6] {
                std::array::from_fn(|band| {
                    bands[band].1 / eyring_seconds(&Room::preset(room).unwrap(), band, true)
                })
            });
            println!(
                "{room} {share}: {levels:.1?} dB, {times:.2?} of Eyring's time, from {before:.2?}"
            );
            assert!(
                levels[..2].iter().all(|db| db.abs() < 1.5)
                    && levels[2..].iter().all(|db| db.abs() < 0.5)
            );
            let is_kept =
                |(now, before): (&f64, f64)| (now - 1.0).abs() <= (before - 1.0).abs().max(0.1);
            assert!(times.iter().zip(before).all(is_kept));
        }
    }
}

#[test]
fn a_reflection_loses_its_share_and_that_follows_it_as_diffuse_sound() {
    let ground = |share| response(&scattering("mono", "open-air", share), &IMPULSES, 0)[0].clone();
    let dry = response(&scattering("mono", "anechoic", 0.0), &IMPULSES, 0)[0].clone();
    let reflected = |share| {
        ground(share)
            .iter()
            .zip(dry.iter().chain(&[0.0; 99_999]))
            .map(|(a, b)| a - b)
            .collect::<Vec<_>>()
    };
    let (specular, diffuse) = (reflected(0.0), reflected(1.0));
    let start = |taps: &[f32]| taps.iter().position(|x| x.abs() > 1e-3).unwrap();
    assert!((-8..48).contains(&(start(&diffuse) as i32 - start(&specular) as i32)));
    assert!(db(energy(&diffuse) / energy(&specular)).abs() < 1.0);
    let mixed = reflected(0.36);
    let rest: Vec<_> = mixed
        .iter()
        .zip(&specular)
        .zip(&diffuse)
        .map(|((x, s), d)| x - 0.8 * s - 0.6 * d)
        .collect();
    assert!(db(energy(&rest) / energy(&mixed)) < -60.0);
}

#[test]
fn one_signal_on_many_speakers_is_scattered_with_the_sum_of_their_energies() {
    let scene = scattering("22.2", "hall", 1.0);
    let mains: Vec<_> = scene.layout().mains().map(|(speaker, _)| speaker).collect();
    let scattered =
        |inputs: &[usize]| energy(&response_to(&scene, &KEMAR, inputs).0[0][1500..4500]);
    let each: f64 = mains.iter().map(|&input| scattered(&[input])).sum();
    assert!(db(scattered(&mains) / each).abs() < 1.0);
}

#[test]
fn walking_through_the_default_room_stays_clean() {
    for (hz, most_db) in [(60.0, -85.0), (500.0, -78.0), (4000.0, -68.0)] {
        let tone: Vec<_> = sine(hz, 96_000).iter().map(|x| 0.2 * x).collect();
        let ears =
            perform(&as_shipped("5.0", "studio", |_| ()), &KEMAR, &[tone], |seconds, scene, _| {
                scene.apply(Command::Walk(Vec3::new(seconds - 1.5, 0.2, 0.0))).unwrap();
            });
        let spill =
            ears.iter().map(|ear| spill_db(&ear[24_000..], hz, 100.0)).fold(f64::MIN, f64::max);
        println!("{hz} Hz: {spill:.0} dB");
        assert!(spill < most_db);
    }
}

#[test]
fn a_reset_renderer_of_the_default_room_sounds_as_a_new_one() {
    let scene = with(as_shipped("5.1", "studio", |_| ()), Command::Walk(Vec3::new(1.2, 0.6, 0.0)));
    let inputs: Vec<_> =
        (0..6).map(|seed| noise(4096, seed).iter().map(|x| 0.1 * x).collect::<Vec<_>>()).collect();
    let mut renderer = Renderer::new(Stage::new(&scene, &KEMAR, Format::new(48_000, 128)));
    let mut play = || {
        let (mut left, mut right) = (vec![0.0; 3968], vec![0.0; 3968]);
        assert_no_alloc::assert_no_alloc(|| {
            renderer.process(&inputs, [&mut left, &mut right]);
            renderer.reset();
        });
        [left, right].concat()
    };
    let (first, second) = (play(), play());
    assert!(energy(&first) > 1.0 && first.iter().zip(second).all(|(a, b)| (a - b).abs() < 1e-6));
}
