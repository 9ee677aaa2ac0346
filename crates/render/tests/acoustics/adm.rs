//! ADM programmes on the audio thread.

use earfield_layout::adm::{
    self, Block, Element, Kind, Modifiers, ObjectMetadata, Programme, Zone,
};
use earfield_layout::ambisonics::{Convention, Signal};
use earfield_layout::{ChannelOrder, Layout, Vec3};
use earfield_render::{Command, Input, InputFormat, Scene, timecode};

use crate::rig::{IMPULSES, exact, feeds, free_field, perform};

fn scene_of(layout: &str, programme: Programme) -> Scene {
    let mut input = Input::default();
    (input.format, input.programme) = (InputFormat::Adm, Some(programme.into()));
    free_field(Layout::preset(layout, 2.0).unwrap(), exact()).with_input(input).unwrap()
}

/// One object on the first track, with a block every 100 frames.
fn timed(blocks: impl IntoIterator<Item = ObjectMetadata>) -> Programme {
    let block = |(index, metadata): (u32, _)| Block {
        start_seconds: f64::from(index) / 480.0,
        end_seconds: f64::from(index + 1) / 480.0,
        ramp_seconds: f64::INFINITY,
        metadata,
    };
    let kind = Kind::Object { track: 0, blocks: (0..).zip(blocks).map(block).collect() };
    let (id, name, end_seconds) = (String::new(), String::new(), f64::INFINITY);
    let elements = vec![Element { id, name, start_seconds: 0.0, end_seconds, gain: 1.0, kind }];
    Programme { tracks: 1, is_timed: true, elements, ..Programme::default() }
}

#[test]
fn no_feature_allocates_on_the_audio_thread() {
    let busy = |step: u32| {
        let (deg, is_cartesian) = (37.0 * f64::from(step), step.is_multiple_of(2));
        let zone = Zone::Polar { azimuth_deg: [deg, deg + 90.0], elevation_deg: [-90.0, 90.0] };
        let (lock_distance, excluded) = (Some(0.3), vec![zone]);
        let modifiers =
            Modifiers { lock_distance, divergence: 0.5, divergence_range: 0.5, excluded };
        ObjectMetadata {
            extent: [0.3, 0.2, 0.1],
            diffuse: 0.5,
            modifiers: Some(modifiers.into()),
            ..ObjectMetadata::at(adm::polar(deg, deg / 7.0, 0.9), is_cartesian)
        }
    };
    let mut programme = timed((0..60).map(busy));
    programme.add_bed("bed", &Layout::preset("7.1.2", 1.0).unwrap(), ChannelOrder::Itu);
    programme.add_field("field", Signal::new(Convention::Ambix, 2).unwrap());
    programme.add_live_object();
    for layout in ["stereo", "22.2", "vbap8"] {
        let scene = scene_of(layout, programme.clone());
        let ears = perform(&scene, &IMPULSES, &vec![vec![0.01; 6000]; 21], |seconds, scene, _| {
            let mut live = scene.objects()[1];
            (live.position, live.spread_deg) = (Vec3::new(1.0, 10.0 * seconds, 0.0), 30.0);
            (live.cube_m, live.solo) = (Some(2.0).filter(|_| seconds > 0.05), seconds > 0.1);
            scene.apply(Command::Object(1, live)).unwrap();
        });
        assert!(ears[0][4000].abs() > 1e-3 && ears.concat().iter().all(|x| x.is_finite()));
    }
}

#[test]
fn a_diffuse_object_keeps_its_power_and_is_decorrelated() {
    let between = ObjectMetadata { diffuse: 1.0, ..ObjectMetadata::at(Vec3::Y, false) };
    let feeds = feeds(&scene_of("stereo", timed([between])), 0);
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    let (left, right) = (dot(&feeds[0], &feeds[0]), dot(&feeds[1], &feeds[1]));
    // The feeds start in the middle of the filters, so they hold half of an energy of 1.
    assert!((left + right - 0.5).abs() < 0.05, "{left} {right}");
    assert!(dot(&feeds[0], &feeds[1]).abs() < 0.15 * (left * right).sqrt());
}

#[test]
fn a_timecode_places_each_frame_in_the_programme() {
    // The gain rises from 0 to 1 over frames 100 to 199.
    let with_gain = |gain| ObjectMetadata { gain, ..ObjectMetadata::at(Vec3::Y, false) };
    let scene = scene_of("mono", timed([with_gain(0.0), with_gain(1.0)]));
    let places = (0..1024u64).map(|frame| [150, 7, 199, 1 << 35, 125][frame as usize / 50 % 5]);
    let coded = |half: usize| places.clone().map(|place| timecode(place)[half]).collect();
    let heard = perform(&scene, &IMPULSES, &[vec![0.1; 1024], coded(0), coded(1)], |_, _, _| {});

    let gain = |place| if (100..200).contains(&place) { (place - 100) as f32 / 100.0 } else { 0.0 };
    let faded = [vec![0.0; 255], places.map(|place| 0.1 * gain(place)).collect()].concat();
    let plain = free_field(Layout::preset("mono", 2.0).unwrap(), exact());
    let expected = perform(&plain, &IMPULSES, &[faded], |_, _, _| {});
    assert!(expected[0].iter().any(|x| *x > 0.01));
    assert!(heard[0].iter().zip(&expected[0]).all(|(a, b)| (a - b).abs() < 1e-6));
}
