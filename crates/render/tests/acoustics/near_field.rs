//! Sources close to the head, against the series solution for a rigid sphere.

use earfield_hrtf::{Equalisation, Hrtf, HrtfSet, Interpolation, Model, Preparation};
use earfield_layout::{Spherical, Vec3};
use earfield_render::{Command, Scene};
use realfft::num_complex::Complex64;
use std::f64::consts::TAU;

use crate::measure::{
    Ears, db, energy, interaural_delay_us, noise, sine, spectrum, spill_db, thirds,
};
use crate::rig::{KEMAR, corpus, free_field, options, perform, response, speakers_at};

const HEAD_M: f64 = 0.088;

/// The pressure on a sphere, up to a factor that both ears share: Σ (2m + 1)·Pₘ(cos
/// θ)·hₘ(kr)/h′ₘ(ka). Each Hankel function is Bessel's finite sum, where the renderer has a
/// recurrence.
fn sphere(hz: f64, distance_m: f64, cosine: f64) -> Complex64 {
    let hankel = |m: i32, z: f64| {
        let (mut term, mut sum) = (Complex64::ONE, Complex64::ZERO);
        for k in 0..=m {
            sum += term;
            term *= Complex64::I * f64::from((m + k + 1) * (m - k)) / (2.0 * z * f64::from(k + 1));
        }
        sum * (-Complex64::I).powi(m + 1) * Complex64::cis(z) / z
    };
    let k = TAU * hz / 343.0;
    let (mut legendre, mut sum) = ((0.0, 1.0), Complex64::ZERO);
    for m in 0..30 {
        let n = f64::from(m);
        let slope = hankel(m, k * HEAD_M) * n / (k * HEAD_M) - hankel(m + 1, k * HEAD_M);
        sum += (2.0 * n + 1.0) * legendre.1 * hankel(m, k * distance_m) / slope;
        legendre =
            (legendre.1, ((2.0 * n + 1.0) * cosine * legendre.1 - n * legendre.0) / (n + 1.0));
    }
    sum
}

fn source_at(place: Vec3, near_field: bool) -> Scene {
    free_field(speakers_at(&[place]), options(|o| o.near_field = near_field))
}

fn heard(place: Vec3, hrtf: &Hrtf) -> Ears {
    response(&source_at(place, true), hrtf, 0)
}

/// The worst difference from the sphere in how the ILD changes from `far_m`, from 50 Hz to 2 kHz.
fn worst_error_db(hrtf: &Hrtf, far_m: f64, azimuths: impl Iterator<Item = i32>) -> f64 {
    let mut worst = 0f64;
    for (azimuth, elevation) in azimuths.flat_map(|azimuth| [(azimuth, 0.0), (azimuth + 7, 35.0)]) {
        let direction = Spherical::point(azimuth.into(), elevation, 1.0);
        let excess = |distance_m: f64| {
            let [left, right] =
                heard(direction * distance_m, hrtf).map(|ear| spectrum(&ear, 48_000));
            let at = |hz: usize| {
                let [near, far] =
                    [direction.y, -direction.y].map(|cosine| sphere(hz as f64, distance_m, cosine));
                db((left[hz] / right[hz]).norm_sqr() / (near / far).norm_sqr())
            };
            (50..=2000).step_by(50).map(at).collect::<Vec<_>>()
        };
        let far = excess(far_m);
        for distance_m in [0.15, 0.2, 0.3, 0.5, 0.75, 1.0] {
            worst = excess(distance_m)
                .iter()
                .zip(&far)
                .fold(worst, |most, (a, b)| most.max((a - b).abs()));
        }
    }
    worst
}

#[test]
fn the_ild_changes_as_a_rigid_spheres_does() {
    // KEMAR was measured at 1.4 m, and is played as it is from there on.
    for far_m in [1.4, 2.0] {
        let worst = worst_error_db(&KEMAR, far_m, (0..360).step_by(15));
        println!("from {far_m} m: within {worst:.2} dB");
        assert!(worst <= 1.0);
    }
}

#[test]
fn it_does_so_with_every_method_and_with_other_sets() {
    let how = |change: &dyn Fn(&mut Preparation)| {
        let mut how = Preparation::default();
        change(&mut how);
        (Hrtf::kemar(48_000, how).unwrap(), 1.4)
    };
    let mut sets = vec![
        how(&|how| how.interpolation = Interpolation::Nearest),
        how(&|how| how.interpolation = Interpolation::Functional),
        how(&|how| how.model = Model::PoleZero { poles: 20, zeros: 72 }),
    ];
    let folder = corpus("sofa").into_iter().flat_map(|folder| folder.read_dir().unwrap());
    for set in folder.filter_map(|file| HrtfSet::open(&file.unwrap().path()).ok()) {
        let measured_m = set.measurements()[0].position.length();
        sets.push((Hrtf::new(&set, 48_000, Equalisation::Diffuse).unwrap(), measured_m));
    }
    for (hrtf, measured_m) in sets {
        let worst = worst_error_db(&hrtf, measured_m, [30, 90, 250].into_iter());
        println!("measured at {measured_m:.2} m: within {worst:.2} dB");
        assert!(worst <= 1.0);
    }
}

#[test]
fn from_the_measured_distance_on_nothing_changes_and_just_inside_it_nothing_jumps() {
    let direction = Spherical::point(60.0, 10.0, 1.0);
    for distance_m in [1.4001, 2.0, 10.0] {
        let place = direction * distance_m;
        assert!(heard(place, &KEMAR) == response(&source_at(place, false), &KEMAR, 0));
    }
    let [on, off] =
        [true, false].map(|on| response(&source_at(direction * 1.399, on), &KEMAR, 0).concat());
    let difference: Vec<_> = on.iter().zip(&off).map(|(a, b)| a - b).collect();
    assert!(db(energy(&difference) / energy(&off)) < -55.0);
}

/// Each ear sees a source that is straight ahead and near as being on the other side.
#[test]
fn in_the_treble_each_ear_has_the_spectrum_of_its_own_direction() {
    let treble = |place: Vec3| {
        thirds(&heard(place, &KEMAR)[0], 48_000)[22..].iter().map(|p| db(*p)).collect::<Vec<_>>()
    };
    let near = treble(Vec3::X * 0.15);
    let mismatch = |azimuth: f64| {
        let differences: Vec<_> = treble(Spherical::point(azimuth, 0.0, 1.4))
            .iter()
            .zip(&near)
            .map(|(a, b)| a - b)
            .collect();
        crate::measure::span(differences)
    };
    let [own, centre] = [-27.0, 0.0].map(mismatch);
    println!(
        "differs by {own:.1} dB from the ear's own direction, and by {centre:.1} dB from the head's"
    );
    assert!(own < 0.5 * centre);
}

/// The shortest way round a sphere to the far ear is longer from close by: from 0.15 m at the side,
/// the ears are 0.253 m apart, and from 1.4 m they are 0.229 m.
#[test]
fn the_itd_grows_a_little() {
    let [near, far] = [0.15, 1.4].map(|m| interaural_delay_us(&heard(Vec3::Y * m, &KEMAR), 48_000));
    println!("{near} µs and {far} µs");
    assert!((30.0..150.0).contains(&(near - far)));
}

#[test]
fn passing_the_ear_neither_clicks_nor_blasts() {
    let pass = |input: Vec<f32>, miss_m: f64, near_field: bool| {
        perform(
            &source_at(Vec3::new(2.0, miss_m, 0.0), near_field),
            &KEMAR,
            &[input],
            |seconds, scene, _| {
                scene.apply(Command::Walk(Vec3::X * seconds)).unwrap();
            },
        )
    };
    let quiet = |signal: Vec<f32>| signal.iter().map(|x| 0.05 * x).collect::<Vec<_>>();
    for miss_m in [0.3, 0.15, 0.09, 0.02, 0.0] {
        let ears = pass(quiet(sine(300.0, 192_000)), miss_m, true);
        let pieces = ears.iter().flat_map(|ear| ear[9600..].windows(4800).step_by(2400));
        let click = pieces.map(|piece| spill_db(piece, 300.0, 1700.0)).fold(f64::MIN, f64::max);
        let rises = [sine(100.0, 192_000), noise(192_000, 1)].map(|signal| {
            let [on, off] =
                [true, false].map(|on| pass(quiet(signal.clone()), miss_m, on).concat());
            let loudest = |ears: &[f32]| ears.chunks(960).map(energy).fold(0.0, f64::max);
            db(loudest(&on) / loudest(&off))
        });
        println!(
            "at {miss_m} m: clicks {click:.0} dB, and bass and noise are {rises:+.1?} dB louder at most"
        );
        assert!(click < -80.0 && rises.iter().all(|db| *db < 3.5));
    }
}
