//! Feeds: routing, trims, alignment and LFE.

use earfield_layout::{Layout, Speaker, Vec3};
use earfield_render::{Command, FlightTime, Scene, SpeakerChange};

use crate::measure::{db, energy, spectrum};
use crate::rig::{
    IMPULSES, KEMAR, free_field, options, preset, response, response_to, speakers_at,
};

/// When an input's impulse arrives, after the latency, and its height. 3.43 m take 480 frames.
fn arrival(scene: &Scene, input: usize) -> (usize, f32) {
    let ([left, _], latency) = response_to(scene, &IMPULSES, &[input]);
    let at = (0..left.len()).max_by(|&a, &b| left[a].abs().total_cmp(&left[b].abs())).unwrap();
    (at.saturating_sub(latency), (left.iter().sum::<f32>() * 1000.0).round() / 1000.0)
}

#[test]
fn alignment_matches_a_near_speaker_to_the_furthest() {
    let scene = |align, flight_time| {
        free_field(
            speakers_at(&[Vec3::X * 0.57, Vec3::Y * 4.0]),
            options(|o| (o.align, o.flight_time) = (align, flight_time)),
        )
    };
    let both = |scene: Scene| [0, 1].map(|input| arrival(&scene, input));
    assert_eq!(both(scene(true, FlightTime::Relative)), [(0, 0.1), (0, 0.1)]);
    assert_eq!(both(scene(false, FlightTime::Relative)), [(0, 0.702), (480, 0.1)]);
    assert_eq!(both(scene(true, FlightTime::Physical)), [(560, 0.1), (560, 0.1)]);
}

#[test]
fn a_speaker_moved_after_alignment_is_late_and_soft_and_leaves_the_others_alone() {
    let mut scene = free_field(speakers_at(&[Vec3::X, Vec3::Y]), crate::rig::exact());
    scene.apply(Command::Speaker(1, SpeakerChange::Position(Vec3::Y * 4.43))).unwrap();
    assert_eq!([arrival(&scene, 0), arrival(&scene, 1)], [(0, 0.4), (480, 0.09)]);
}

#[test]
fn gain_stops_rising_next_to_a_speaker() {
    let mut scene = free_field(speakers_at(&[Vec3::X]), crate::rig::exact());
    scene.apply(Command::Walk(Vec3::X)).unwrap();
    assert_eq!(arrival(&scene, 0), (0, 0.889));
}

#[test]
fn trims_routing_solo_and_mute_act_on_their_own_speaker() {
    let mut trimmed = Speaker::new("A", Vec3::X, 2);
    (trimmed.gain_db, trimmed.delay_ms, trimmed.invert) = (-20.0, 500.0, true);
    let mut scene = free_field(
        Layout::new(vec![trimmed, Speaker::new("B", Vec3::Y, 0)]).unwrap(),
        crate::rig::exact(),
    );
    assert_eq!([arrival(&scene, 2), arrival(&scene, 0)], [(24_000, -0.04), (0, 0.4)]);
    let sounding =
        |scene: &Scene| [0, 1, 2].map(|input| energy(&response(scene, &IMPULSES, input)[0]) > 0.0);
    scene.apply(Command::Speaker(0, SpeakerChange::Solo(true))).unwrap();
    assert_eq!(sounding(&scene), [false, false, true]);
    scene.apply(Command::Speaker(0, SpeakerChange::Mute(true))).unwrap();
    assert_eq!(sounding(&scene), [false; 3]);
}

#[test]
fn lfe_is_10_db_up_low_passed_and_the_same_in_both_ears_in_any_room() {
    let [left, right] = response(&preset("5.1", "hall"), &KEMAR, 3);
    assert_eq!(left, right);
    let centre = spectrum(&response(&preset("5.1", "anechoic"), &KEMAR, 2)[0], 48_000)[40];
    let bins = spectrum(&left[..48_000], 48_000);
    for (hz, expected_db) in [(40, 10.0), (120, 7.0), (480, -38.2)] {
        assert!(
            (db(bins[hz].norm_sqr() / centre.norm_sqr()) - expected_db).abs() < 0.07,
            "{hz} Hz"
        );
    }
    // In the deep bass it adds to the main speakers: only its own filter turns the phase, by 51°.
    assert!(((bins[40] / centre).arg().to_degrees() + 51.0).abs() < 5.0);
}
