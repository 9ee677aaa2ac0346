//! The published experiments on HRIR factorisation and on the CAPZ model, repeated on the measured
//! responses. `docs/figures.md` has the results beside the published ones.

use earfield_dsp::AllPole;
use earfield_hrtf::model::{Poles, convolve, factorise};
use earfield_hrtf::{Factorisation, HrtfSet};
use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;
use std::f64::consts::PI;

use crate::measure::{db, energy, spectrum};
use crate::rig::corpus;

/// Both ears of each direction that is chosen, scaled to a peak of 1.
fn responses(set: &HrtfSet, chosen: impl Fn(usize, f64) -> bool) -> Vec<Vec<f32>> {
    let measurements =
        set.measurements().iter().enumerate().filter(|(at, m)| chosen(*at, m.position.z));
    let all: Vec<_> = measurements.flat_map(|(_, m)| &m.responses).collect();
    let peak = all.iter().flat_map(|ear| ear.iter()).fold(0f32, |peak, x| peak.max(x.abs()));
    all.iter().map(|ear| ear.iter().map(|x| x / peak).collect()).collect()
}

/// J: the mean over the responses of the squared error over their energy.
fn j_db(responses: &[Vec<f32>], modelled: &[Vec<f32>]) -> f64 {
    let share = |(response, model): (&Vec<f32>, &Vec<f32>)| {
        let padded = model.iter().chain(std::iter::repeat(&0.0));
        energy(&response.iter().zip(padded).map(|(a, b)| a - b).collect::<Vec<_>>())
            / energy(response)
    };
    db(responses.iter().zip(modelled).map(share).sum::<f64>() / responses.len() as f64)
}

/// The peak of the interaural cross-correlation, upsampled ten times, in µs at 44.1 kHz.
fn itd_us(pair: &[Vec<f32>]) -> f64 {
    let mut bins = vec![Complex64::ZERO; 5121];
    for (bin, (left, right)) in
        bins.iter_mut().zip(spectrum(&pair[0], 1024).iter().zip(spectrum(&pair[1], 1024)))
    {
        *bin = right * left.conj();
    }
    let mut lags = vec![0.0; 10_240];
    RealFftPlanner::new().plan_fft_inverse(10_240).process(&mut bins, &mut lags).unwrap();
    let height = |lag: &i32| lags[lag.rem_euclid(10_240) as usize];
    f64::from((-500..=500).max_by(|a, b| height(a).total_cmp(&height(b))).unwrap()) / 0.441
}

fn minimum_phase(response: &[f32]) -> Vec<f32> {
    let fft = earfield_dsp::Fft::new(4096);
    let magnitudes: Vec<_> = fft.spectrum(response).iter().map(|bin| bin.norm()).collect();
    fft.samples(fft.minimum_phase(&magnitudes))[..response.len()].to_vec()
}

/// Each row is a variant, its lengths, and the most that J may be.
fn factorise_rows(name: &str, raw: &[Vec<f32>], rows: &[(Factorisation, [usize; 2], f64)]) {
    for &(variant, taps, most_db) in rows {
        let is_minimum = variant == Factorisation::MinimumPhase;
        let data: Vec<_> = raw
            .iter()
            .map(|ear| if is_minimum { minimum_phase(ear) } else { ear.clone() })
            .collect();
        let (common, factors) = factorise(&data, variant, taps, &[1.0], &|_| ()).unwrap();
        let modelled: Vec<_> = factors.iter().map(|factor| convolve(&common, factor)).collect();
        let misses =
            data.chunks(2).zip(modelled.chunks(2)).map(|(a, b)| (itd_us(a) - itd_us(b)).abs());
        let mut misses: Vec<_> = misses.collect();
        misses.sort_by(f64::total_cmp);
        let (j, median) = (j_db(&data, &modelled), misses[misses.len() / 2]);
        let over = misses.iter().filter(|us| **us > 30.0).count();
        println!(
            "{name}, {variant:?}, {taps:?}: J is {j:.1} dB; the ITD misses by {median:.0} µs (median), and by over 30 in {over} of {}",
            misses.len()
        );
        assert!(j < most_db && (is_minimum || taps[1] < 60 || median < 5.0));
    }
}

#[test]
fn kemars_horizon_factorises_at_the_published_lengths() {
    let horizon = responses(&HrtfSet::kemar(), |_, z| z.abs() < 0.01);
    assert_eq!(horizon.len(), 2 * 72);
    let rows = [
        (Factorisation::MinimumPhase, [256, 257], -23.0),
        (Factorisation::MinimumPhase, [470, 43], -18.0),
        (Factorisation::KeepsDelay, [430, 83], -17.0),
        (Factorisation::KeepsDelay, [460, 53], -6.0),
    ];
    factorise_rows("KEMAR", &horizon, &rows);
}

#[test]
fn cipic_factorises_at_the_published_lengths() {
    let Some(path) = corpus("sofa/CIPIC_subject_003_hrir_final.sofa") else { return };
    let set = HrtfSet::open(&path).unwrap();
    factorise_rows(
        "CIPIC",
        &responses(&set, |_, _| true),
        &[(Factorisation::Plain, [100, 101], -21.0)],
    );
    let rows = [
        (Factorisation::MinimumPhase, [180, 21], -16.0),
        (Factorisation::KeepsDelay, [130, 71], -17.0),
    ];
    factorise_rows("CIPIC", &responses(&set, |at, _| at % 25 == 8), &rows);
}

/// From 17 samples before the centre of the energy between 1 and 4 kHz.
fn without_delay(response: &[f32]) -> Vec<f32> {
    let tap = |n: i32| {
        let (x, window) =
            (f64::from(n) - 99.5, 0.54 - 0.46 * (2.0 * PI * f64::from(n) / 199.0).cos());
        let low_pass = |hz: f64| (2.0 * PI * hz / 44_100.0 * x).sin() / (PI * x);
        (window * (low_pass(4000.0) - low_pass(1000.0))) as f32
    };
    let band_pass: Vec<_> = (0..200).map(tap).collect();
    let filtered = &convolve(&convolve(response, &band_pass), &band_pass)[199..][..response.len()];
    let centre = (0..).zip(filtered).map(|(n, y)| f64::from(n) * f64::from(y * y)).sum::<f64>()
        / energy(filtered);
    response[(centre - 17.0).max(0.0).round() as usize..].to_vec()
}

/// J with the published numerator, which matches the first samples exactly, and with earfield's.
fn capz_j_db(responses: &[Vec<f32>], zeros: usize) -> [f64; 2] {
    let training: Vec<_> = responses.iter().step_by(responses.len() / 12).cloned().collect();
    let poles = Poles::fit(&training, [20, zeros], &[1.0], 44_100.0).unwrap();
    let sections = poles.sections();
    let first_samples = |response: &Vec<f32>| {
        let times_section = |so_far: Vec<f32>, [a1, a2]: &[f64; 2]| {
            convolve(&so_far, &[1.0, *a1 as f32, *a2 as f32])
        };
        sections.iter().fold(response.clone(), times_section)[..=zeros].to_vec()
    };
    [
        responses.iter().map(first_samples).collect(),
        poles.numerators(responses, zeros, &[1.0]).unwrap(),
    ]
    .map(|numerators| {
        let through_poles = |mut samples: Vec<f32>| {
            samples.resize(128, 0.0);
            AllPole::new(&sections).process(&mut samples);
            samples
        };
        j_db(responses, &numerators.into_iter().map(through_poles).collect::<Vec<_>>())
    })
}

/// One ear on the horizon, cut to 128 taps after the set's shortest flight time.
fn capz_rows(name: &str, set: &HrtfSet, most_db: [f64; 3]) {
    let horizon: Vec<_> = responses(set, |_, z| z.abs() < 0.01).into_iter().step_by(2).collect();
    let first =
        horizon.iter().filter_map(|ear| ear.iter().position(|x| x.abs() > 0.02)).min().unwrap();
    let kept: Vec<_> = horizon.iter().map(|ear| ear[first..first + 128].to_vec()).collect();
    let taken_out: Vec<_> = kept.iter().map(|ear| without_delay(ear)).collect();
    let rows = [("kept", &kept, 40), ("taken out", &taken_out, 40), ("taken out", &taken_out, 20)];
    for ((delay, data, zeros), most_db) in rows.into_iter().zip(most_db) {
        let [published, ours] = capz_j_db(data, zeros);
        println!(
            "{name}, delay {delay}, {zeros} zeros: J is {published:.1} dB, and {ours:.1} dB by least squares"
        );
        assert!(published < most_db && ours <= published);
    }
}

#[test]
fn twenty_common_poles_model_kemar_and_cipic() {
    capz_rows("KEMAR", &HrtfSet::kemar(), [-10.0, -21.0, -13.0]);
    let Some(path) = corpus("sofa/CIPIC_subject_003_hrir_final.sofa") else { return };
    capz_rows("CIPIC", &HrtfSet::open(&path).unwrap(), [-10.0, -18.0, -6.0]);
}
