//! The five methods of interpolation, and poses from slow trackers.

use earfield_hrtf::{Equalisation, Hrtf, HrtfSet, Interpolation, Measurement, Preparation};
use earfield_layout::{Spherical, Vec3};
use earfield_render::Command;
use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;

use crate::measure::{Ears, db, energy, interaural_delay_us, sine, spectrum, spill_db, thirds};
use crate::rig::{KEMAR, exact, free_field, options, perform, preset, response, speakers_at, turn};

const METHODS: [Interpolation; 5] = [
    Interpolation::Aligned,
    Interpolation::PhaseTruncation(1024),
    Interpolation::Functional,
    Interpolation::MinimumPhase,
    Interpolation::Nearest,
];

fn prepared(set: &HrtfSet, rate_hz: u32, eq: Equalisation, method: Interpolation) -> Hrtf {
    let mut how = Preparation::from(eq);
    how.interpolation = method;
    Hrtf::new(set, rate_hz, how).unwrap()
}

pub fn heard(hrtf: &Hrtf, direction: Vec3) -> Ears {
    response(&free_field(speakers_at(&[direction.normalize() * 2.0]), exact()), hrtf, 0)
}

/// Of a tone from the front, in the worse ear, over a whole turn.
pub fn spill(hrtf: &Hrtf, room: &str, hz: f64, command: impl Fn(f64) -> Command) -> f64 {
    let ears = perform(&preset("mono", room), hrtf, &[sine(hz, 216_000)], |t, scene, _| {
        scene.apply(command(t)).unwrap()
    });
    let mean = |ear: &Vec<f32>| {
        let windows = || ear[24_000..].windows(12_000).step_by(1500);
        let spilt = |window| energy(window) * 10f64.powf(spill_db(window, hz, 100.0) / 10.0);
        db(windows().map(spilt).sum::<f64>() / windows().map(energy).sum::<f64>())
    };
    ears.iter().map(mean).fold(f64::MIN, f64::max)
}

#[test]
fn every_method_but_the_nearest_turns_cleanly() {
    let set = HrtfSet::kemar();
    // At 500 Hz, at 4 kHz, and at 4 kHz with 50 poses a second.
    let limits = [
        [-111.0, -85.0, -85.0],
        [-63.0, -50.0, -47.0],
        [-95.0, -84.0, -83.0],
        [-96.0, -85.0, -84.0],
        [-43.0, -27.0, -27.0],
    ];
    for (method, limits) in METHODS.into_iter().zip(limits) {
        let hrtf = prepared(&set, 48_000, Equalisation::Diffuse, method);
        let spills = [500.0, 4000.0].map(|hz| spill(&hrtf, "anechoic", hz, |t| turn(90.0 * t)));
        let slow = spill(&hrtf, "anechoic", 4000.0, |t| turn(1.8 * (50.0 * t).floor()));
        println!("{method:?}: {spills:.0?} dB, and {slow:.0} dB with 50 poses a second");
        assert!(spills[0] <= limits[0] && spills[1] <= limits[1] && slow <= limits[2]);
    }
}

#[test]
fn a_longer_crossfade_makes_phase_truncation_cleaner() {
    let [short, long] = [128, 2048].map(|frames| {
        let method = Interpolation::PhaseTruncation(frames);
        let hrtf = prepared(&HrtfSet::kemar(), 48_000, Equalisation::Diffuse, method);
        spill(&hrtf, "anechoic", 4000.0, |t| turn(90.0 * t))
    });
    assert!(long < short - 20.0, "{short} {long}");
}

#[test]
fn poses_from_a_slow_or_jittery_tracker_do_not_step() {
    // Each pose is taken on time, and arrives up to `jitter` of an interval late.
    let cases = [(10.0, 0.0, -79.0), (25.0, 0.0, -77.0), (25.0, 0.8, -73.0), (100.0, 0.8, -69.0)];
    for (per_second, jitter, most_db) in cases {
        let late = |pose: f64| jitter * fastrand::Rng::with_seed(pose as u64).f64();
        let yaw = |t: f64| {
            let pose = (t * per_second).floor();
            90.0 * (pose - f64::from(t * per_second < pose + late(pose))) / per_second
        };
        let [filled, stepped] = [true, false].map(|on| {
            let scene =
                free_field(speakers_at(&[Vec3::X * 2.0]), options(|o| o.interpolate_poses = on));
            let conduct = |t, scene: &mut earfield_render::Scene, _: &mut _| {
                scene.apply(turn(yaw(t))).unwrap()
            };
            let [left, _] = perform(&scene, &KEMAR, &[sine(4000.0, 216_000)], conduct);
            spill_db(&left[24_000..], 4000.0, 100.0)
        });
        println!(
            "{per_second} a second, jitter {jitter}: {filled:.0} dB, and {stepped:.0} without"
        );
        assert!(filled < most_db && filled < stepped - 10.0);
    }
}

/// With every second direction of KEMAR left out: the RMS error over third octaves, as a mean over
/// those.
pub fn left_out_error(how: Preparation) -> f64 {
    let set = HrtfSet::kemar();
    let half =
        HrtfSet::new(44_100.0, set.measurements().iter().step_by(2).cloned().collect()).unwrap();
    let hrtf = Hrtf::new(&half, 44_100, how).unwrap();
    let compare = |m: &Measurement| {
        let (ours, theirs) = (heard(&hrtf, m.position), &m.responses);
        let bands = |ear: &Vec<f32>| thirds(ear, 44_100).split_off(8);
        let pairs = ours.iter().flat_map(bands).zip(theirs.iter().flat_map(bands));
        pairs.map(|(ours, theirs)| db(ours / theirs)).collect::<Vec<_>>()
    };
    let gain_db = compare(&set.measurements()[0]).iter().sum::<f64>() / 40.0;
    let rms = |errors: Vec<f64>| {
        (errors.iter().map(|e| (e - gain_db).powi(2)).sum::<f64>() / 40.0).sqrt()
    };
    let left_out = set.measurements().iter().skip(1).step_by(2);
    left_out.map(compare).map(rms).sum::<f64>() / 355.0
}

#[test]
fn directions_left_out_of_the_set_are_predicted_from_their_neighbours() {
    for method in METHODS {
        let mut how = Preparation::from(Equalisation::None);
        how.interpolation = method;
        let mean = left_out_error(how);
        println!("{method:?}: mean error {mean:.2} dB");
        assert_eq!(mean <= 0.6, method != Interpolation::Nearest);
    }
}

/// Carty's measure: both ears low-passed at 1 kHz and upsampled four times, and then the peak of
/// their cross-correlation. It is in samples at 44.1 kHz.
fn low_frequency_delay([left, right]: &Ears) -> f64 {
    let [left, right] = [left, right].map(|ear| spectrum(&ear[..ear.len().min(2048)], 4096));
    let mut bins = vec![Complex64::ZERO; 8193];
    for k in 1..2048 {
        let kept = 1.0 / (1.0 + (k as f64 * 44_100.0 / 4096.0 / 1000.0).powi(8));
        bins[k] = right[k] * left[k].conj() * kept;
    }
    let mut lags = vec![0.0; 16_384];
    RealFftPlanner::new().plan_fft_inverse(16_384).process(&mut bins, &mut lags).unwrap();
    let height = |lag: &i32| lags[lag.rem_euclid(16_384) as usize];
    f64::from((-200..=200).max_by(|a, b| height(a).total_cmp(&height(b))).unwrap()) / 4.0
}

#[test]
fn the_delay_between_the_ears_in_the_bass_is_near_the_measured_one() {
    let set = HrtfSet::kemar();
    let one_side: Vec<_> = set.measurements().iter().filter(|m| m.position.y < 1e-6).collect();
    assert_eq!(one_side.len(), 368);
    for (method, most) in METHODS.into_iter().zip([0.5, 0.5, 350.0, 200.0, 0.5]) {
        let hrtf = prepared(&set, 44_100, Equalisation::None, method);
        let miss = |m: &&Measurement| {
            (low_frequency_delay(&heard(&hrtf, m.position)) - low_frequency_delay(&m.responses))
                .abs()
        };
        let sum: f64 = one_side.iter().map(miss).sum();
        println!("{method:?}: {sum} samples over 368 directions");
        assert!(sum < most);
    }
}

#[test]
fn head_size_scales_the_delay_between_the_ears_and_nothing_else() {
    let (set, direction) = (HrtfSet::kemar(), Spherical::point(63.0, 7.0, 1.0));
    for method in [Interpolation::Aligned, Interpolation::MinimumPhase, Interpolation::Functional] {
        let [small, usual, large] = [0.06, 0.088, 0.12].map(|head_m| {
            let mut how = Preparation::default();
            (how.interpolation, how.head_m) = (method, head_m);
            heard(&Hrtf::new(&set, 48_000, how).unwrap(), direction)
        });
        for (ears, scale) in [(small, 0.06 / 0.088), (large, 0.12 / 0.088)] {
            let ratio = interaural_delay_us(&ears, 48_000) / interaural_delay_us(&usual, 48_000);
            assert!((ratio / scale - 1.0).abs() < 0.006, "{method:?} {scale} {ratio}");
            assert!(
                (0..2).all(|side| db(energy(&ears[side]) / energy(&usual[side])).abs() < 0.005)
            );
        }
    }
}

#[test]
fn every_method_crosses_the_gaps_of_a_sparse_set_without_a_jump() {
    let set = HrtfSet::kemar();
    let ring = set.measurements().iter().filter(|m| m.position.z.abs() < 0.01).step_by(3);
    let ring = HrtfSet::new(44_100.0, ring.cloned().collect()).unwrap();
    for (method, most_db) in METHODS[..4].iter().zip([-85.0, -56.0, -95.0, -85.0]) {
        let hrtf = prepared(&ring, 48_000, Equalisation::Diffuse, *method);
        let roll = |t: f64| {
            Command::Turn(earfield_layout::Orientation::from_ypr([50.0, 0.0, 90.0 * t]).unwrap())
        };
        let spill = spill(&hrtf, "anechoic", 500.0, roll);
        assert!(spill < most_db, "{method:?} {spill}");
    }
}
