//! Every format against a real speaker in the same place.

use earfield_layout::ambisonics::{Convention, Design, Signal, Weights, harmonics};
use earfield_layout::{Orientation, Spherical, Vec3, sphere_points};
use earfield_render::{Command, Decoding, InputFormat, Panner, Scene};

use crate::measure::{Ears, db, energy, interaural_delay_us, sine, span, spill_db, thirds};
use crate::rig::{KEMAR, feeds, free_field, object, perform, response, speakers_at, turn, with};

fn real(place: Vec3) -> Ears {
    response(&free_field(speakers_at(&[place]), crate::rig::exact()), &KEMAR, 0)
}

fn straight_to_the_ears(place: Vec3, order: usize) -> Scene {
    object("stereo", Panner::Ambisonics, place, |input| {
        input.decoding = Decoding::Direct;
        input.signal = Signal::new(Convention::Ambix, order).unwrap();
    })
}

#[test]
fn a_source_60_degrees_left_has_a_real_speakers_interaural_delay_and_level() {
    let at = |distance_m| Spherical::point(60.0, 0.0, distance_m);
    let designed = |layout, design| {
        let decoding = Decoding::Designed(design, Weights::DualBand);
        object(layout, Panner::Ambisonics, at(2.0), |input| input.decoding = decoding)
    };
    let cases = [
        ("VBAP on the octagon", object("octagon", Panner::Vbap, at(2.0), |_| {})),
        ("VBAP on 7.1.4", object("7.1.4", Panner::Vbap, at(2.0), |_| {})),
        ("AllRAD on the octagon", designed("octagon", Design::AllRad)),
        ("AllRAD on 22.2", designed("22.2", Design::AllRad)),
        ("mode matching on the octagon", designed("octagon", Design::ModeMatching)),
        ("mode matching on 22.2", designed("22.2", Design::ModeMatching)),
        ("sampling on the octagon", designed("octagon", Design::Sampling)),
        ("third order to the ears", straight_to_the_ears(at(2.0), 3)),
        ("WFS from behind the ring", object("wfs-ring", Panner::Wfs, at(4.0), |_| {})),
        ("WFS on the ring", object("wfs-ring", Panner::Wfs, at(2.0), |_| {})),
        ("WFS with a focus", object("wfs-ring", Panner::Wfs, at(1.0), |_| {})),
        ("a direct object", object("stereo", Panner::Direct, at(3.0), |_| {})),
    ];
    let midrange = |ears: &Ears| db(thirds(&ears[0], 48_000)[9..22].iter().sum());
    let mut worst = (0f64, 0f64);
    for (name, scene) in cases {
        let (ears, real) = (response(&scene, &KEMAR, 0), real(scene.objects()[0].position));
        let miss_us = interaural_delay_us(&ears, 48_000) - interaural_delay_us(&real, 48_000);
        let miss_db = midrange(&ears) - midrange(&real);
        println!("{name}: {miss_us:+} µs, {miss_db:+.1} dB");
        worst = (worst.0.max(miss_us.abs()), worst.1.max(miss_db.abs()));
    }
    // Speakers that are matched in energy add up to more at the sweet spot.
    assert!(worst.0 <= 120.0 && worst.1 < 6.0);
}

#[test]
fn a_field_straight_to_the_ears_keeps_each_directions_colour_and_the_diffuse_field() {
    let points: Vec<_> = sphere_points(5).into_iter().filter(|(point, _)| point.z > -0.6).collect();
    let bands = |ears: Ears| thirds(&ears[0], 48_000)[8..].to_vec();
    let wanted: Vec<_> = points.iter().map(|(point, _)| bands(real(*point * 2.0))).collect();
    for (order, most_db) in [(1, 3.5), (3, 2.0), (7, 1.2)] {
        let heard = |point: Vec3| bands(response(&straight_to_the_ears(point, order), &KEMAR, 0));
        let found: Vec<_> = points.iter().map(|(point, _)| heard(*point)).collect();
        let rms = |(a, b): (&Vec<f64>, &Vec<f64>)| {
            (a.iter().zip(b).map(|(a, b)| db(a / b).powi(2)).sum::<f64>() / a.len() as f64).sqrt()
        };
        let mean_db = found.iter().zip(&wanted).map(rms).sum::<f64>() / points.len() as f64;
        let mean = |all: &[Vec<f64>], band: usize| {
            db(all.iter().zip(&points).map(|(bands, (_, share))| bands[band] * share).sum())
        };
        let diffuse_db = span((0..20).map(|band| mean(&found, band) - mean(&wanted, band)));
        println!("order {order}: off by {mean_db:.2} dB, and the mean spans {diffuse_db:.2} dB");
        assert!(mean_db < most_db && diffuse_db < 2.0);
    }
}

#[test]
fn turning_the_head_in_a_field_equals_turning_the_source_and_is_clean() {
    let (place, head) = (Spherical::point(70.0, 20.0, 2.0), [50.0, -20.0, 35.0]);
    let head = Orientation::from_ypr(head).unwrap();
    let turned = with(straight_to_the_ears(place, 5), Command::Turn(head));
    let [a, b] = [turned, straight_to_the_ears(head.to_head(place), 5)]
        .map(|scene| response(&scene, &KEMAR, 0).concat());
    assert!(a.iter().zip(&b).all(|(a, b)| (a - b).abs() < 1e-7) && energy(&a) > 0.01);

    let scene = straight_to_the_ears(Vec3::X, 3);
    let [left, _] = perform(&scene, &KEMAR, &[sine(4000.0, 96_000)], |t, scene, _| {
        scene.apply(turn(90.0 * t)).unwrap()
    });
    assert!(spill_db(&left, 4000.0, 100.0) < -101.0);
}

#[test]
fn all_three_conventions_give_the_feeds_of_the_same_source() {
    let place = Spherical::point(-100.0, 25.0, 1.0);
    let panned = feeds(&object("22.2", Panner::Ambisonics, place, |_| {}), 0);
    for convention in [Convention::Ambix, Convention::N3d, Convention::Fuma] {
        let signal = Signal::new(convention, 3).unwrap();
        let scene = object("22.2", Panner::Ambisonics, place, |_| {});
        let mut input = scene.input().clone();
        (input.format, input.signal) = (InputFormat::Ambisonics, signal);
        let (scene, mut left) = (scene.with_input(input).unwrap(), panned.concat());
        for (channel, (component, to_sn3d)) in signal.channels().enumerate() {
            let gain = (harmonics(place, 3)[component] / to_sn3d) as f32;
            left.iter_mut().zip(feeds(&scene, channel).concat()).for_each(|(l, x)| *l -= gain * x);
        }
        assert!(energy(&left) < 2e-13 && energy(&panned.concat()) > 0.5);
    }
}

#[test]
fn with_near_field_compensation_the_speakers_make_a_plane_waves_velocity() {
    use realfft::num_complex::Complex64;
    for (compensated, expected) in [(true, Complex64::ONE), (false, Complex64::new(1.0, -0.682))] {
        let scene = object("octagon", Panner::Ambisonics, Vec3::X, |input| {
            input.decoding = Decoding::Designed(Design::ModeMatching, Weights::Basic);
            input.near_field = Some(compensated);
        });
        let (mut pressure, mut velocity) = (Complex64::ZERO, Complex64::ZERO);
        for (feed, (_, place)) in feeds(&scene, 0).iter().zip(scene.layout().mains()) {
            // At 40 Hz a point source 2 m away has a velocity of 1 + 1/(jkr) times its pressure.
            let bin = crate::measure::spectrum(feed, 48_000)[40];
            pressure += bin;
            velocity += bin * place.x / 2.0 * Complex64::new(1.0, -0.682);
        }
        assert!((velocity / pressure - expected).norm() < 6e-4);
    }
}
