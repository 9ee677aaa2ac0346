//! The factorised and the pole-zero model, from the command line.

use serde_json::Value;
use std::f64::consts::TAU;

use crate::harness::{Folder, level_db};

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|x| x.as_f64().unwrap()).collect()
}

/// An ear's HRIR from an exported model, as the manual says to run it.
fn response(model: &Value, ear: &Value) -> Vec<f64> {
    let mut samples =
        [vec![0.0; ear["delay"].as_f64().unwrap() as usize], numbers(&ear["taps"])].concat();
    samples.resize(600, 0.0);
    let Some(sections) = model["common"]["sections"].as_array() else {
        let common = numbers(&model["common"]["taps"]);
        return (0..600)
            .map(|n| samples[..=n].iter().rev().zip(&common).map(|(a, b)| a * b).sum())
            .collect();
    };
    for section in sections.iter().map(numbers) {
        let mut before = [0.0; 2];
        for x in &mut samples {
            *x -= section[0] * before[0] + section[1] * before[1];
            before = [*x, before[0]];
        }
    }
    samples
}

fn error_db(found: impl Iterator<Item = f64>, expected: &[f64]) -> f64 {
    let error: f64 = found.zip(expected).map(|(a, b)| (a - b).powi(2)).sum();
    10.0 * (error / expected.iter().map(|x| x * x).sum::<f64>()).log10()
}

#[test]
fn the_exported_filters_are_what_is_played() {
    let folder = Folder::new();
    for name in ["factorised", "capz --set hrtf.zeros=32"] {
        folder.run(&format!("earfield hrtf kemar --export model.json --set hrtf.model={name}"));
        let model: Value = serde_json::from_str(&folder.read("model.json")).unwrap();
        let is_left = |one: &&Value| one["azimuth"] == 30.0 && one["elevation"] == 0.0;
        let direction = model["directions"].as_array().unwrap().iter().find(is_left).unwrap();
        let scene = "--layout stereo --room anechoic --set layout.radius=2";
        folder.run(&format!("earfield ir ir.wav {scene} --set hrtf.model={name}"));
        for (played, side) in folder.wav("ir.wav").channels.iter().zip(["left", "right"]) {
            let expected = response(&model, &direction[side]);
            // A speaker at 2 m has a gain of 0.2, and its delay line adds 8 frames.
            let found = played[8..].iter().map(|x| 5.0 * f64::from(*x));
            assert!(error_db(found, &expected) < -70.0, "{name} {side}");
        }
        if let Some(poles) = model["common"]["poles"].as_array() {
            let (ear, rest) = (&direction["left"], numbers(&direction["left"]["remainder"]));
            let term = |(residue, pole): (&Value, &Value), n: f64| {
                let (r, p) = (numbers(residue), numbers(pole));
                let radians = r[1].atan2(r[0]) + n * p[1].atan2(p[0]);
                r[0].hypot(r[1]) * p[0].hypot(p[1]).powf(n) * radians.cos()
            };
            let sample = |n: usize| {
                let pairs = ear["residues"].as_array().unwrap().iter().zip(poles);
                pairs.map(|pair| term(pair, n as f64)).sum::<f64>() + rest.get(n).unwrap_or(&0.0)
            };
            let expected = &response(&model, ear)[ear["delay"].as_f64().unwrap() as usize..];
            assert!(error_db((0..).map(sample), expected) < -70.0);
        }
    }
}

#[test]
fn the_report_and_the_plot_have_each_models_error_against_its_length() {
    let folder = Folder::new();
    let report = folder.json("hrtf kemar --plot kemar.svg");
    let curves = report["models"].as_array().unwrap();
    assert_eq!(curves.len(), 4);
    for curve in curves {
        let errors = numbers(&curve["error_db"]);
        assert!(
            errors[errors.len() - 1] < 0.5 && errors[0] > 1.5 * errors[errors.len() - 1],
            "{curve}"
        );
        assert!(folder.read("kemar.svg").contains(curve["model"].as_str().unwrap()));
    }
}

#[test]
fn what_cannot_be_fitted_is_refused_with_its_cause() {
    let folder = Folder::new();
    let short = "--set hrtf.model=factorised --set hrtf.direction_taps=4 --set hrtf.common_taps=8";
    folder.refused(&format!("earfield check {short}"), 2, &["does not fit", "longer"]);
    folder.refused(
        "earfield check --set hrtf.interpolation=capr",
        2,
        &["capr", "hrtf.model to capz"],
    );
    folder.refused(
        "earfield hrtf kemar --export m.json --set hrtf.model=measured",
        2,
        &["no factors"],
    );
    assert!(!folder.path("m.json").exists());
    let rough =
        folder.run("earfield ir ir.wav --set hrtf.model=factorised --set hrtf.direction_taps=20");
    assert!(rough.err.contains("warning: the HRTF model is"));
}

#[test]
fn snapshots_switch_between_the_models_at_one_level_and_without_a_click() {
    let folder = Folder::new();
    let snapshots = "[snapshots.short.hrtf]\nmodel = 'factorised'\n\
        [snapshots.poles.hrtf]\nmodel = 'capz'\ninterpolation = 'capr'\n";
    folder.write("scene.toml", snapshots);
    folder.write("score", "1 /snapshot/recall short\n2 /snapshot/recall poles\n");
    let mut random = fastrand::Rng::with_seed(3);
    let noise: Vec<_> = (0..48_000).map(|_| 0.1 * (random.f32() - 0.5)).collect();
    let tone: Vec<_> =
        (0..144_000).map(|n| 0.1 * (TAU * f64::from(n) / 160.0).sin() as f32).collect();
    let [noise, tone] = [noise.repeat(3), tone].map(|input| {
        folder.write_wav("in.wav", 48_000, &[input.clone(), input]);
        folder.run("earfield render in.wav out.wav --config scene.toml --score score");
        folder.wav("out.wav").channels.remove(0)
    });
    let second = |index: usize| &noise[48_000 * index + 24_000..][..24_000];
    for index in [1, 2] {
        assert!((level_db(second(index)) - level_db(second(0))).abs() < 0.2);
        assert!(second(index).iter().zip(second(index - 1)).any(|(a, b)| (a - b).abs() > 1e-4));
    }
    // A steady tone obeys x[n−1] + x[n+1] = 2·cos(ω)·x[n], and a click does not.
    let bend = |x: &[f32]| (x[0] + x[2] - 2.0 * (TAU / 160.0).cos() as f32 * x[1]).abs();
    assert!(tone[24_000..140_000].windows(3).map(bend).fold(0.0, f32::max) < 2e-5);
}
