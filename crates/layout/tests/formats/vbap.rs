use earfield_layout::{Layout, Vbap, Vec3, preset_names};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::{layout_of, power, preset, spiral, towards, vector};

fn panner(layout: &Layout) -> impl Fn(Vec3, f64) -> Vec<f64> + use<> {
    let (vbap, count) = (Vbap::new(layout), layout.speakers().len());
    move |direction, spread| {
        let mut gains = vec![0.0; count];
        vbap.pan(direction, spread, &mut gains);
        gains
    }
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

#[test]
fn it_points_at_its_target_wherever_a_preset_surrounds_the_listener() {
    let flat = |p: Vec3| p.with_z(0.0).normalize();
    type Part<'a> = &'a dyn Fn(Vec3) -> Vec3;
    let cases: [(&[&str], Part); 3] = [
        (&["cube", "22.2"], &|p| p),
        (&["5.1.2", "5.1.4", "7.1.4", "9.1.6"], &|p| p.with_z(p.z.abs())),
        (&["quad", "5.0", "5.1", "7.1", "octagon", "vbap8", "wfs-ring"], &flat),
    ];
    for (names, surrounded) in cases {
        for name in names {
            let layout = preset(name);
            let pan = panner(&layout);
            for target in spiral(5000).map(surrounded) {
                let pointed = vector(&layout, &pan(target, 0.0), 1).normalize();
                assert!(pointed.abs_diff_eq(target, 1e-13), "{name} at {target}");
            }
            for (speaker, place) in layout.mains() {
                assert!(pan(place, 0.0)[speaker] > 1.0 - 1e-13, "{name} {speaker}");
            }
        }
    }
}

#[test]
fn on_every_preset_it_keeps_power_never_jumps_and_is_symmetric() {
    for name in preset_names() {
        let layout = preset(name);
        let pan = panner(&layout);
        let twin = |place: Vec3| {
            layout.mains().find(|(_, p)| p.abs_diff_eq(place.with_y(-place.y), 1e-9)).unwrap().0
        };
        for (target, spread) in spiral(1500).zip([0.0, 0.0, 7.0, 50.0, 300.0].iter().cycle()) {
            let (gains, mirrored) = (pan(target, *spread), pan(target.with_y(-target.y), *spread));
            assert!((power(&gains) - 1.0).abs() < 1e-13 && gains.iter().all(|g| *g >= 0.0));
            assert!(layout.speakers().iter().zip(&gains).all(|(s, g)| !s.lfe || *g == 0.0));
            for (speaker, place) in layout.mains() {
                assert!((gains[speaker] - mirrored[twin(place)]).abs() < 1e-13, "{name} {target}");
            }
        }
        // One unbroken path over the whole sphere, in steps of 0.05°. Between a line's last two
        // speakers, the closest of any preset, that is a thirtieth of the way.
        let most = if name.starts_with("wfs") { 0.08 } else { 0.007 };
        let path = (0..=300_000).map(|i| towards(0.05 * i as f64, 0.0006 * i as f64 - 90.0));
        let mut last = pan(-Vec3::Z, 0.0);
        for target in path {
            let gains = pan(target, 0.0);
            assert!(distance(&gains, &last) < most, "{name} at {target}");
            last = gains;
        }
    }
}

#[test]
fn stereo_follows_the_tangent_law_and_a_source_at_the_side_stays_on_that_side() {
    let pan = panner(&preset("stereo"));
    let [left, right] = pan(towards(10.0, 0.0), 0.0)[..] else { panic!() };
    let tangent = |degrees: f64| degrees.to_radians().tan();
    assert!(((left - right) / (left + right) - tangent(10.0) / tangent(30.0)).abs() < 1e-13);
    for azimuth in [30.0, 60.0, 90.0] {
        assert!(distance(&pan(towards(azimuth, 0.0), 0.0), &[1.0, 0.0]) < 1e-13);
    }
    for middle in [-Vec3::X, Vec3::Z, -Vec3::Z] {
        assert!(distance(&pan(middle, 0.0), &[0.5f64.sqrt(); 2]) < 1e-13);
    }
}

#[test]
fn four_speakers_in_a_plane_share_their_middle_and_a_dome_plays_the_floor_on_its_rim() {
    let pan = panner(&preset("7.1.4"));
    assert!(distance(&pan(Vec3::Z, 0.0)[8..], &[0.5; 4]) < 1e-13);
    let below = pan(towards(90.0, -40.0), 0.0);
    assert!(power(&below[8..]) == 0.0 && below[4] > 0.8);
}

#[test]
fn spread_widens_a_source_steadily_and_keeps_its_direction() {
    let layout = preset("22.2");
    let (pan, target) = (panner(&layout), towards(60.0, 0.0));
    let (mut last, mut last_length) = (pan(target, 0.0), 1.0);
    for spread in 1..=360 {
        let gains = pan(target, spread.into());
        let energy = vector(&layout, &gains, 2);
        assert!(energy.length() < last_length + 1e-3 && distance(&gains, &last) < 0.05, "{spread}");
        // It rises as it widens, since the rig has few speakers below.
        let miss_deg = energy.with_z(0.0).angle_between(target).to_degrees();
        assert!(spread > 180 || miss_deg < 5.0, "{spread}: {miss_deg}");
        (last, last_length) = (gains, energy.length());
    }
    assert!(last_length < 0.18 && distance(&last, &pan(-target, 360.0)) < 1e-13);
}

/// Azimuths and elevations. Coarse ones make repeated speakers, and ones in a line or a plane.
fn heap() -> impl Strategy<Value = Vec<(f64, f64)>> {
    let places = vec((-1.0..1.0, -90.0..90.0), 1..14);
    (select(&[90.0, 30.0, 1.0]), select(&[180.0, 80.0]), places).prop_map(
        |(step, reach, places)| {
            let rounded = |degrees: f64| (degrees / step).round() * step;
            places
                .iter()
                .map(|&(side, elevation)| (rounded(side * reach), rounded(elevation)))
                .collect()
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_heap_of_speakers_can_be_panned_on(angles in heap()) {
        let layout = layout_of(angles);
        let pan = panner(&layout);
        prop_assert!(spiral(50).all(|target| (power(&pan(target, 0.0)) - 1.0).abs() < 1e-13));
        for (speaker, place) in layout.mains() {
            prop_assert!(pan(place, 0.0)[speaker] > 0.3, "speaker {speaker}");
        }
    }
}
