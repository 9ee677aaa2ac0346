//! The limiter, the guards and the monitor controls.

use earfield_layout::Layout;
use earfield_render::{Report, Scene};
use earfield_room::Room;

use crate::measure::{Ears, db, energy, noise, span, thirds};
use crate::rig::{IMPULSES, KEMAR, free_field, options, perform, preset};

fn play(scene: &Scene, inputs: &[Vec<f32>]) -> (Ears, Report) {
    let mut report = Report::default();
    (perform(scene, &KEMAR, inputs, |_, _, renderer| report.merge(&renderer.take_report())), report)
}

#[test]
fn full_scale_on_every_channel_stays_under_minus_1_dbfs_and_is_reported() {
    let square: Vec<_> = (0..48_000).map(|n| if n / 600 % 2 == 0 { 1.0 } else { -1.0 }).collect();
    for inputs in [vec![square; 24], (0..24).map(|seed| noise(48_000, seed)).collect()] {
        let (ears, report) = play(&preset("22.2", "small"), &inputs);
        assert!(ears.iter().flatten().all(|x| x.abs() < 10f32.powf(-1.0 / 20.0)));
        assert!(report.limited_db > 6.0);
    }
}

#[test]
fn an_ordinary_mix_does_not_reach_the_limiter_and_passes_it_bit_for_bit() {
    // Dense and heavy in the bass, at this RMS level. Each channel has half its power in common.
    let mix = |channels: u64, rms: f32| {
        let dull = |seed| {
            noise(480_000, seed)
                .iter()
                .scan(0.0, |y, x| {
                    *y += 0.1 * (x - *y);
                    Some(*y * 7.55)
                })
                .collect::<Vec<f32>>()
        };
        let common = dull(99);
        (0..channels)
            .map(|seed| {
                dull(seed)
                    .iter()
                    .zip(&common)
                    .map(|(a, b)| (0.707 * rms * (a + b)).tanh())
                    .collect()
            })
            .collect::<Vec<Vec<f32>>>()
    };
    for (layout, inputs) in [("stereo", mix(2, 0.3)), ("5.1", mix(6, 0.1))] {
        let scene = |limiter| {
            Scene::new(
                Layout::preset(layout, 2.0).unwrap(),
                Room::preset("studio").unwrap(),
                options(|o| o.limiter = limiter),
            )
            .unwrap()
        };
        let (ears, report) = play(&scene(true), &inputs);
        println!(
            "{layout}: peaks at {:.1} dBFS",
            20.0 * report.output_peaks[0].max(report.output_peaks[1]).log10()
        );
        assert_eq!(report.limited_db, 0.0);
        assert!(ears == play(&scene(false), &inputs).0);
    }
}

#[test]
fn nan_and_infinity_in_an_input_are_played_as_silence() {
    let (mut clean, scene) = (noise(24_000, 1), preset("mono", "studio"));
    let mut dirty = clean.clone();
    for (at, value) in [(5, f32::NAN), (900, f32::INFINITY), (901, f32::NEG_INFINITY)] {
        (clean[at], dirty[at]) = (0.0, value);
    }
    let (ears, report) = play(&scene, &[dirty]);
    assert!(ears == play(&scene, &[clean]).0);
    assert_eq!(report.invalid_samples, 3);
}

#[test]
fn a_room_falls_to_exact_silence_and_not_to_denormals() {
    let mut click = vec![0.0; 192_000];
    click[0] = f32::MAX;
    let (ears, _) = play(&preset("2.1", "studio"), &[click.clone(), vec![], click]);
    assert!(ears.iter().all(|ear| ear[180_000..].iter().all(|&x| x == 0.0)));
}

#[test]
fn the_noise_is_pink_at_minus_20_dbfs_and_walks_the_speakers_in_place_of_the_inputs() {
    let scene = free_field(Layout::preset("quad", 0.4).unwrap(), options(|o| o.noise = true));
    let loud = [noise(240_000, 1)];
    let [left, right] = perform(&scene, &KEMAR, &loud, |_, _, _| {});
    for (second, on_left) in [true, false, true, false, true].into_iter().enumerate() {
        let part =
            |ear: &[f32], from, to| energy(&ear[48_000 * second + from..48_000 * second + to]);
        assert_eq!(part(&left, 0, 38_000) > part(&right, 0, 38_000), on_left);
        assert_eq!(part(&left, 41_000, 47_000), 0.0);
    }
    let [plain, _] = perform(&scene, &IMPULSES, &loud, |_, _, _| {});
    let bursts: Vec<_> = plain.chunks(48_000).map(|second| &second[2000..36_000]).collect();
    let rms_db = db(bursts.iter().map(|burst| energy(burst)).sum::<f64>()
        / 170_000.0
        / (0.4f64 / 0.45).powi(2));
    assert!((rms_db + 20.0).abs() < 0.003, "{rms_db}");
    let levels: Vec<_> = bursts.iter().map(|burst| thirds(burst, 48_000)).collect();
    assert!(
        span((5..28).map(|third| db(levels.iter().map(|l| l[third]).sum()) + third as f64)) < 3.0
    );
}
