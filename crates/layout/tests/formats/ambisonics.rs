use earfield_layout::ambisonics::{
    Convention, Design, Quality, Rotation, Signal, Weights, harmonics, order_of,
};
use earfield_layout::{Orientation, Vec3, preset_names};

use crate::{layout_of, power, preset, spiral, towards, vector};

const DESIGNS: [Design; 3] = [Design::AllRad, Design::ModeMatching, Design::Sampling];

fn decode(band: &[[f64; 64]], direction: Vec3) -> Vec<f64> {
    let field = harmonics(direction, 7);
    band.iter().map(|row| row.iter().zip(&field).map(|(a, b)| a * b).sum()).collect()
}

#[test]
fn harmonics_are_orthonormal_in_n3d() {
    let scale = |c| Convention::N3d.to_sn3d(c).unwrap();
    let fields: Vec<_> = spiral(20_000).map(|direction| harmonics(direction, 7)).collect();
    for (a, b) in (0..64).flat_map(|a| (0..=a).map(move |b| (a, b))) {
        let mean = fields.iter().map(|y| y[a] * y[b]).sum::<f64>() / 20_000.0 / scale(a) / scale(b);
        assert!((mean - f64::from(a == b)).abs() < 4e-5, "{a} {b}");
    }
}

#[test]
fn fuma_channels_are_furse_and_malhams_polynomials() {
    let Vec3 { x, y, z } = towards(37.0, 21.0);
    let (lobe, band) = ((135.0f64 / 256.0).sqrt() * (5.0 * z * z - 1.0), 6.75f64.sqrt() * z);
    #[rustfmt::skip]
    let expected = [
        0.5f64.sqrt(), x, y, z,
        1.5 * z * z - 0.5, 2.0 * z * x, 2.0 * y * z, x * x - y * y, 2.0 * x * y,
        z * (2.5 * z * z - 1.5), lobe * x, lobe * y, band * (x * x - y * y), band * 2.0 * x * y,
        x * (x * x - 3.0 * y * y), y * (3.0 * x * x - y * y),
    ];
    let field = harmonics(Vec3::new(x, y, z), 3);
    let sets = [(16, "WXYZRSTUVKLMNOPQ"), (3, "WXY"), (6, "WXYZUV"), (11, "WXYZRSTUVPQ")];
    for (count, letters) in sets {
        let channels = Signal::of_count(Convention::Fuma, count).unwrap().channels();
        for ((component, gain), letter) in channels.zip(letters.chars()) {
            let fuma = expected["WXYZRSTUVKLMNOPQ".find(letter).unwrap()];
            assert!((fuma * gain - field[component]).abs() < 1e-14, "{letter}");
        }
    }
    let written_out = earfield_layout::ambisonics::third_order(Vec3::new(x, y, z));
    assert!(written_out.iter().zip(field).all(|(a, b)| (f64::from(*a) - b).abs() < 2e-7));
    assert_eq!(Signal::of_count(Convention::Fuma, 25), None);
    assert_eq!(Signal::of_count(Convention::Ambix, 6), None);
}

#[test]
fn rotating_equals_encoding_anew() {
    for (step, direction) in spiral(200).enumerate() {
        let order = step % 8;
        let mut rotation = Rotation::new(order);
        let step = step as f64;
        let head = Orientation::from_ypr([step * 31.0, step * 15.0, step * 7.0]).unwrap();
        let (field, mut turned) = (harmonics(direction, order), [0.0; 64]);
        rotation.against(head, |from, gains| {
            let same_order = turned[order_of(from).pow(2)..].iter_mut();
            same_order.zip(gains).for_each(|(sum, gain)| *sum += gain * field[from]);
        });
        let anew = harmonics(head.to_head(direction), order);
        assert!(turned.iter().zip(anew).all(|(a, b)| (a - b).abs() < 1e-13));
    }
}

#[test]
fn allrad_on_22_2_is_even_over_the_upper_hemisphere() {
    let layout = preset("22.2");
    for weights in [Weights::DualBand, Weights::InPhase] {
        for band in Design::AllRad.decoder(&layout, 3, weights).bands() {
            let upper = || spiral(8000).filter(|direction| direction.z >= 0.0);
            let levels = || upper().map(|d| 10.0 * power(&decode(band, d)).log10());
            let span = levels().fold(f64::MIN, f64::max) - levels().fold(f64::MAX, f64::min);
            let miss = |d| vector(&layout, &decode(band, d), 2).angle_between(d).to_degrees();
            let mean_miss = upper().map(miss).sum::<f64>() / 4000.0;
            println!("{weights:?}: spans {span:.2} dB, and points {mean_miss:.1}° off");
            assert!(span <= 2.0 && (weights == Weights::InPhase || mean_miss < 5.0));
        }
    }
}

#[test]
fn on_regular_layouts_the_vectors_have_their_textbook_lengths() {
    let cases = [
        ("octagon", 3, Weights::MaxRe, 22.5f64.to_radians().cos()),
        ("octagon", 3, Weights::Basic, 6.0 / 7.0),
        ("octagon", 3, Weights::InPhase, 6.0 / 7.0),
        ("cube", 1, Weights::MaxRe, 3f64.sqrt().recip()),
        ("cube", 1, Weights::InPhase, 0.5),
    ];
    for (name, order, weights, length) in cases {
        for design in [Design::ModeMatching, Design::Sampling] {
            let layout = preset(name);
            let decoder = design.decoder(&layout, order, weights);
            let quality = Quality::of_decoder(&layout, &decoder);
            assert!(quality.energy_length.iter().all(|found| (found - length).abs() < 1.5e-5));
            assert!(quality.energy_spread_db < 1e-13 && quality.energy_error_deg[2] < 1e-5);
            let gains = decode(&decoder.gains, towards(50.0, 0.0));
            assert!((vector(&layout, &gains, 2).length() - length).abs() < 1.5e-5);
            assert!(
                (power(&gains) - 1.0).abs().min((gains.iter().sum::<f64>() - 2.0).abs()) < 1e-13
            );
            assert_eq!(gains.iter().all(|gain| *gain >= 0.0), weights == Weights::InPhase);
        }
    }
}

#[test]
fn mode_matching_rebuilds_the_velocity_on_an_irregular_layout_in_the_bass() {
    let ring = layout_of([0.0, 50.0, 130.0, 200.0, 290.0].map(|azimuth| (azimuth, 0.0)));
    for (layout, elevation) in [(ring, 0.0), (preset("22.2"), 35.0)] {
        let (bass, _) = Design::ModeMatching.decoder(&layout, 1, Weights::DualBand).bass.unwrap();
        for target in (0..36).map(|step| towards(f64::from(step) * 10.0, elevation)) {
            assert!(vector(&layout, &decode(&bass, target), 1).abs_diff_eq(target, 1e-13));
        }
    }
}

#[test]
fn no_decoder_on_any_preset_blasts_in_any_direction() {
    for name in preset_names() {
        for (design, order) in DESIGNS.into_iter().flat_map(|d| [(d, 1), (d, 3), (d, 7)]) {
            for band in design.decoder(&preset(name), order, Weights::DualBand).bands() {
                let loudest = spiral(300).map(|d| power(&decode(band, d))).fold(0.0, f64::max);
                let sum = |d| decode(band, d).iter().sum::<f64>();
                let pressure = spiral(300).map(sum).fold(0.0, f64::max);
                assert!(
                    loudest < 10.0 && (0.5..7.0).contains(&pressure),
                    "{name} {design:?} {order}: {loudest} {pressure}"
                );
            }
        }
    }
}
