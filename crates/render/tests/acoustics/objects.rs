//! Objects that move.

use assert_no_alloc::assert_no_alloc;
use earfield_layout::{Fold, Motion, Spherical, Vec3};
use earfield_render::{Command, Decoding, ObjectState, Panner, Renderer, Scene};

use crate::measure::{db, energy, noise, sine, spectrum, spill_db};
use crate::rig::{
    IMPULSES, KEMAR, feeds, object, options, perform, preset, response, stage, turn, with,
};

const PANNERS: [(&str, Panner); 4] = [
    ("7.1.4", Panner::Vbap),
    ("7.1.4", Panner::Ambisonics),
    ("wfs-ring", Panner::Wfs),
    ("stereo", Panner::Direct),
];

fn moving(from: Vec3, motion: Motion) -> Command {
    let mut state = ObjectState::at(from);
    state.motion = Some((motion, 0.0));
    Command::Object(0, state)
}

#[test]
fn a_passing_source_has_the_doppler_shift_of_a_moving_source() {
    for (layout, panner) in [("stereo", Panner::Direct), ("wfs-ring", Panner::Wfs)] {
        for (from_m, to_m) in [(45.0, 5.0), (5.0, 45.0)] {
            let line = Motion::Line { to: Vec3::X * to_m, seconds: 1.5 };
            let scene =
                with(object(layout, panner, Vec3::X, |_| {}), moving(Vec3::X * from_m, line));
            let [left, _] = perform(&scene, &IMPULSES, &[sine(500.0, 72_000)], |_, _, _| {});
            let bins = spectrum(&left[24_000..], 480_000);
            let peak = (0..10_000).max_by(|&a, &b| bins[a].norm().total_cmp(&bins[b].norm()));
            // The ratio for a moving listener would be 3 Hz away.
            let expected_hz = 500.0 * 343.0 / (343.0 + (to_m - from_m) / 1.5);
            assert!((peak.unwrap() as f64 / 10.0 - expected_hz).abs() < 0.1, "{panner:?} {peak:?}");
        }
    }
}

#[test]
fn objects_circle_step_jump_and_fly_through_the_head_without_a_click_or_a_blast() {
    let tone: Vec<_> = sine(300.0, 144_000).iter().map(|x| 0.2 * x).collect();
    let place = |seconds: f64| Spherical::point(90.0 * seconds, 10.0, 3.0);
    let mut good = true;
    // For each panner: the circle, the steps, the flight through the head and the jumps.
    let limits_db = [
        [-101.0, -83.0, -108.0, -96.0],
        [-122.0, -89.0, -113.0, -99.0],
        [-86.0, -82.0, -104.0, -93.0],
        [-98.0, -71.0, -76.0, -60.0],
    ];
    for ((layout, panner), limits_db) in PANNERS.into_iter().zip(limits_db) {
        let scene = object(layout, panner, place(0.0), |_| {});
        let play = |scene: Scene, goes: &dyn Fn(f64) -> Option<Vec3>| {
            let [left, _] = perform(&scene, &KEMAR, std::slice::from_ref(&tone), |t, scene, _| {
                let state = goes(t).map(ObjectState::at);
                state.into_iter().for_each(|s| scene.apply(Command::Object(0, s)).unwrap());
            });
            left
        };
        let along = |motion| play(with(scene.clone(), moving(place(0.0), motion)), &|_| None);
        let circle = along(Motion::Circle { centre: Vec3::ZERO, seconds: 4.0 });
        let through = along(Motion::Line { to: -place(0.0), seconds: 3.0 });
        let steps = play(scene.clone(), &|t| Some(place((t * 50.0).floor() / 50.0)));
        let jumps = play(scene.clone(), &|t| {
            let step = (t * 5.0).floor();
            Some(place(step * 1.7) * [1.0, 0.3, 0.67, 4.0][step as usize % 4])
        });
        let smooth = [&circle, &steps].map(|ear| spill_db(ear, 300.0, 100.0));
        let sudden = [&through, &jumps].map(|ear| spill_db(ear, 300.0, 1700.0));
        let peak = through.iter().chain(&jumps).fold(0f32, |peak, x| peak.max(x.abs())) / 0.2;
        println!("{panner:?}: spills {smooth:.0?} and {sudden:.0?} dB, and peaks at {peak:.2}");
        good &= smooth.into_iter().chain(sudden).zip(limits_db).all(|(spill, most)| spill < most);
        // A speaker at the listener's ear has a gain of 0.89.
        good &= peak < 1.2;
    }
    assert!(good);
}

#[test]
fn a_direct_object_is_a_speaker_in_the_room_and_stops_at_the_wall() {
    let input = object("mono", Panner::Direct, Vec3::X, |_| {}).input().clone();
    let room = preset("mono", "studio").room().clone();
    let physical = options(|o| o.flight_time = earfield_render::FlightTime::Physical);
    for (asked, heard) in [(Vec3::new(1.0, 1.3, 0.4), None), (Vec3::Y * 9.0, Some(Vec3::Y * 2.65))]
    {
        let layout = crate::rig::speakers_at(&[heard.unwrap_or(asked)]);
        let speaker = Scene::new(layout, room.clone(), physical).unwrap();
        let object = speaker.clone().with_input(input.clone()).unwrap();
        let object = with(object, Command::Object(0, ObjectState::at(asked)));
        let [a, b] = [speaker, object].map(|scene| response(&scene, &KEMAR, 0).concat());
        assert!(a.iter().zip(&b).all(|(a, b)| (a - b).abs() < 1e-7));
    }
}

#[test]
fn gain_mute_spread_and_falloff_act_on_a_panned_object() {
    for panner in [Panner::Vbap, Panner::Ambisonics] {
        let powers = |change: fn(&mut ObjectState)| {
            let mut state = ObjectState::at(Vec3::X * 8.0);
            change(&mut state);
            let scene = with(object("22.2", panner, Vec3::X, |_| {}), Command::Object(0, state));
            feeds(&scene, 0).iter().map(|feed| energy(feed)).collect::<Vec<_>>()
        };
        let level =
            |change| db(powers(change).iter().sum::<f64>() / powers(|_| {}).iter().sum::<f64>());
        assert!((level(|s| s.gain_db = -7.0) + 7.0).abs() < 2e-6);
        assert!((level(|s| s.falloff_m = Some(2.0)) + 12.04).abs() < 0.002);
        assert_eq!(level(|s| s.mute = true), f64::NEG_INFINITY);
        println!("{panner:?}: all around is {:+.1} dB", level(|s| s.spread_deg = 360.0));
        assert!(level(|s| s.spread_deg = 360.0).abs() < 3.0);
        let behind = |change| powers(change)[8];
        assert!(behind(|_| {}) < 0.001 && behind(|s| s.spread_deg = 360.0) > 0.02);
    }
}

#[test]
fn no_format_allocates_while_it_plays() {
    let direct = object("stereo", Panner::Ambisonics, Vec3::X, |i| i.decoding = Decoding::Direct);
    let near = |input: &mut earfield_render::Input| input.near_field = Some(true);
    let scenes = PANNERS.map(|(layout, panner)| object(layout, panner, Vec3::X, near));
    for scene in scenes.into_iter().chain([direct]) {
        let managed = options(|o| (o.crossover_hz, o.fold) = (Some(80.0), Some(Fold::Stereo)));
        let staged = Scene::new(scene.layout().clone(), scene.room().clone(), managed).unwrap();
        let mut scene = staged.with_input(scene.input().clone()).unwrap();
        let mut renderer = Renderer::new(stage(&scene, &KEMAR));
        let (input, mut ears) = ([noise(1024, 1)], [[0.0; 1024]; 2]);
        for step in (0..60).map(f64::from) {
            let mut state = ObjectState::at(Spherical::point(step * 50.0, 0.0, step / 10.0));
            state.motion = Some((Motion::Circle { centre: Vec3::Y, seconds: -1.0 }, 0.0));
            state.spread_deg = step;
            scene = with(with(scene, turn(step)), Command::Object(0, state));
            assert_no_alloc(|| {
                renderer.follow(&scene);
                renderer.process(&input, ears.each_mut().map(|ear| &mut ear[..]));
            });
        }
        assert!(energy(&ears[0]) > 1e-3);
    }
}
