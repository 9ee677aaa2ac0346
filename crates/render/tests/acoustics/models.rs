//! The factorised and the pole-zero model of an HRTF set, as they are rendered.

use earfield_hrtf::model::CommonFilter;
use earfield_hrtf::{
    Equalisation, Factorisation, FieldDecoder, Hrtf, HrtfError, HrtfSet, Interpolation, Model,
    Preparation,
};
use earfield_layout::{Spherical, Vec3};
use earfield_render::{Command, Decoding, Panner};

use crate::interpolation::{heard, left_out_error, spill};
use crate::measure::{Ears, db, energy, interaural_delay_us, interaural_delay_within, thirds};
use crate::rig::{KEMAR, corpus, object, preset, response, turn, with};

const CAPZ: Model = Model::PoleZero { poles: 20, zeros: 72 };

fn factorised(variant: Factorisation) -> Model {
    Model::Factorised { variant, common_taps: 288, direction_taps: 112 }
}

fn how(eq: Equalisation, model: Model) -> Preparation {
    let mut how = Preparation::from(eq);
    how.model = model;
    how
}

fn kemar(model: Model) -> Hrtf {
    Hrtf::kemar(48_000, how(Equalisation::Diffuse, model)).unwrap()
}

/// The mean over some measured directions of the RMS error over third octaves from 200 Hz to 16
/// kHz, the mean and the worst error of the ITD, and the difference in level.
fn errors(set: &HrtfSet, rate_hz: u32, eq: Equalisation, models: &[Model]) -> Vec<[f64; 4]> {
    let step = (set.measurements().len() / 40) | 1;
    let render = |model| {
        let hrtf = Hrtf::new(set, rate_hz, how(eq, model)).unwrap();
        let measure = |ears: Ears| {
            let bands: Vec<_> =
                ears.iter().flat_map(|ear| thirds(ear, rate_hz).split_off(8)).collect();
            (bands, ears)
        };
        set.measurements()
            .iter()
            .step_by(step)
            .map(|m| measure(heard(&hrtf, m.position)))
            .collect::<Vec<_>>()
    };
    let whole = render(Model::Measured);
    let compare = |model: &Model| {
        let (own, mut rms_db, mut mean_us, mut worst_us) = (render(*model), 0.0, 0.0, 0f64);
        for ((ours, our_ears), (theirs, their_ears)) in own.iter().zip(&whole) {
            let squares = ours.iter().zip(theirs).map(|(a, b)| db(a / b).powi(2));
            rms_db += (squares.sum::<f64>() / 40.0).sqrt() / own.len() as f64;
            // Where the bass is noise, two peaks of the correlation can be equally high.
            let their_us = interaural_delay_us(their_ears, rate_hz);
            let around = their_us as i32 - 250..=their_us as i32 + 250;
            let miss_us = (interaural_delay_within(our_ears, rate_hz, around) - their_us).abs();
            (mean_us, worst_us) = (mean_us + miss_us / own.len() as f64, worst_us.max(miss_us));
        }
        let total = |all: &[(Vec<f64>, Ears)]| all.iter().flat_map(|(bands, _)| bands).sum::<f64>();
        [rms_db, mean_us, worst_us, db(total(&own) / total(&whole))]
    };
    models.iter().map(compare).collect()
}

fn check_defaults(name: &str, set: &HrtfSet, rate_hz: u32, eq: Equalisation, most_us: f64) {
    let found = errors(set, rate_hz, eq, &[factorised(Factorisation::KeepsDelay), CAPZ]);
    println!(
        "{name}, {rate_hz} Hz, {eq:?}: factorised and CAPZ miss by {found:.2?} (dB, µs, µs, dB of level)"
    );
    for ([rms_db, mean_us, worst_us, level_db], most_db) in found.into_iter().zip([1.5, 2.0]) {
        assert!(
            rms_db <= most_db && mean_us <= 10.0 && worst_us <= most_us && level_db.abs() < 0.2
        );
    }
}

#[test]
fn the_default_models_are_near_the_whole_set_at_any_rate() {
    for (rate_hz, eq) in [
        (48_000, Equalisation::Diffuse),
        (44_100, Equalisation::None),
        (96_000, Equalisation::Diffuse),
    ] {
        check_defaults("KEMAR", &HrtfSet::kemar(), rate_hz, eq, 30.0);
    }
}

#[test]
fn the_default_models_are_near_other_peoples_sets() {
    for name in [
        "sofa/CIPIC_subject_003_hrir_final.sofa",
        "sofa/CIPIC_subject_003_hrir_final_itdInDelayField.sofa",
        "sofa/FHK_HRIR_L2354.sofa",
        "sofa/LISTEN_1002_IRC_1002_C_HRIR.sofa",
        "sofa/MIT_KEMAR_normal_pinna.old.sofa",
        "dtf/dtf_nh2.sofa",
    ] {
        let Some(path) = corpus(name) else { return };
        // The bass of the directional transfer functions is noise, which no short filter follows.
        let most_us = if name.starts_with("dtf") { 45.0 } else { 30.0 };
        check_defaults(
            name,
            &HrtfSet::open(&path).unwrap(),
            48_000,
            Equalisation::Diffuse,
            most_us,
        );
    }
}

#[test]
fn the_other_factorisations_keep_the_colour_too() {
    let models = [Factorisation::MinimumPhase, Factorisation::Plain].map(factorised);
    let found = errors(&HrtfSet::kemar(), 48_000, Equalisation::Diffuse, &models);
    println!("minimum phase and plain miss by {found:.2?}");
    assert!(found.iter().all(|[rms_db, _, worst_us, _]| *rms_db <= 0.5 && *worst_us <= 40.0));
}

#[test]
fn each_path_gets_only_a_short_filter() {
    for (model, taps) in [(factorised(Factorisation::KeepsDelay), 112), (CAPZ, 73)] {
        let hrtf = kemar(model);
        let (fitted, interpolator) = hrtf.model().unwrap();
        assert!(fitted.filters.iter().all(|filter| filter.taps.len() == taps));
        assert_eq!((interpolator.taps(), hrtf.full().taps()), (128, 384));
        match &fitted.common {
            CommonFilter::Taps(taps) => assert_eq!(taps.len(), 288),
            CommonFilter::Poles(poles) => {
                assert!(poles.all().len() == 20 && poles.all().iter().all(|pole| pole.norm() < 1.0))
            }
        }
    }
}

#[test]
fn every_rate_and_a_set_of_bare_impulses_can_be_modelled() {
    for model in [factorised(Factorisation::KeepsDelay), CAPZ] {
        for rate_hz in [8000, 22_050, 192_000] {
            let hrtf = Hrtf::kemar(rate_hz, how(Equalisation::Diffuse, model)).unwrap();
            assert!(hrtf.model().unwrap().0.error_db < 2.0, "{model:?} {rate_hz}");
        }
        let hrtf =
            Hrtf::new(&crate::rig::impulses(), 48_000, how(Equalisation::None, model)).unwrap();
        assert!(hrtf.model().unwrap().0.error_db < 0.01);
    }
}

#[test]
fn filters_that_end_before_the_sound_arrives_are_refused() {
    let model =
        Model::Factorised { variant: Factorisation::KeepsDelay, common_taps: 8, direction_taps: 4 };
    let refusal = Hrtf::kemar(48_000, how(Equalisation::Diffuse, model)).unwrap_err();
    assert!(matches!(refusal, HrtfError::Fit { .. }) && refusal.to_string().contains("longer"));
}

#[test]
fn in_a_room_a_model_is_as_loud_as_the_whole_set_in_every_band() {
    for eq in [Equalisation::Diffuse, Equalisation::None] {
        let bands = |model| {
            let hrtf = Hrtf::kemar(48_000, how(eq, model)).unwrap();
            let ears = (0..5).flat_map(|input| response(&preset("5.0", "studio"), &hrtf, input));
            let each: Vec<_> = ears.map(|ear| thirds(&ear, 48_000)).collect();
            (8..28).map(|band| each.iter().map(|ear| ear[band]).sum()).collect::<Vec<f64>>()
        };
        let whole = bands(Model::Measured);
        for model in [factorised(Factorisation::KeepsDelay), CAPZ] {
            let own = bands(model);
            let misses: Vec<_> = own.iter().zip(&whole).map(|(a, b)| db(a / b)).collect();
            println!("{eq:?}, {model:?}: {misses:.1?}");
            assert!(misses.iter().all(|miss| miss.abs() < 2.5));
            assert!(db(own.iter().sum::<f64>() / whole.iter().sum::<f64>()).abs() < 0.3);
        }
    }
}

fn methods() -> [(&'static str, Model, Interpolation); 3] {
    [
        ("factorised", factorised(Factorisation::KeepsDelay), Interpolation::Aligned),
        ("capz", CAPZ, Interpolation::Aligned),
        ("capr", CAPZ, Interpolation::Residues),
    ]
}

#[test]
fn the_models_turn_and_walk_cleanly() {
    for (name, model, interpolation) in methods() {
        let mut how = how(Equalisation::Diffuse, model);
        how.interpolation = interpolation;
        let hrtf = Hrtf::kemar(48_000, how).unwrap();
        let walk = |t: f64| Command::Walk(Vec3::new(t.sin(), 1.0 - t.cos(), 0.0));
        let turning = [500.0, 4000.0].map(|hz| spill(&hrtf, "anechoic", hz, |t| turn(90.0 * t)));
        let walking = spill(&hrtf, "studio", 4000.0, walk);
        println!("{name}: {turning:.0?} dB turning, and {walking:.0} dB walking in the studio");
        assert!(turning[0] < -100.0 && turning[1] < -78.0 && walking < -70.0);
    }
}

#[test]
fn the_models_predict_directions_that_were_left_out() {
    for (name, model, interpolation) in methods() {
        let mut how = how(Equalisation::None, model);
        how.interpolation = interpolation;
        let mean = left_out_error(how);
        println!("{name}: mean error {mean:.2} dB");
        assert!(mean < 1.5);
    }
}

/// The reference is the eight speakers themselves, with the gains of a basic decoder.
#[test]
fn the_virtual_ring_is_eight_speakers_around_a_head_that_may_turn() {
    for (model, most_db) in
        [(Model::Measured, -55.0), (factorised(Factorisation::KeepsDelay), -55.0), (CAPZ, -55.0)]
    {
        let mut how = how(Equalisation::Diffuse, model);
        how.decoder = FieldDecoder::VirtualRing;
        let hrtf = Hrtf::kemar(48_000, how).unwrap();
        let lengths: Vec<_> = hrtf.ambisonic(3).pairs.iter().map(|[left, _]| left.len()).collect();
        let taps = if model == Model::Measured { 384 } else { 128 };
        assert_eq!(lengths, [taps, taps, 0, taps]);

        let scene =
            object("octagon", Panner::Ambisonics, Spherical::point(70.0, 0.0, 2.0), |input| {
                input.decoding = Decoding::Direct
            });
        let found = response(&with(scene, turn(50.0)), &hrtf, 0);
        let mut expected = [vec![0.0; 1000], vec![0.0; 1000]];
        for azimuth in (0..8).map(|speaker| 45.0 * f64::from(speaker)) {
            let gain = (1.0 + 2.0 * (azimuth - 20f64).to_radians().cos()) / 8.0;
            for (sum, ear) in
                expected.iter_mut().zip(heard(&hrtf, Spherical::point(azimuth, 0.0, 1.0)))
            {
                // A speaker's delay line adds 8 frames.
                sum.iter_mut().zip(&ear[8..]).for_each(|(sum, x)| *sum += gain as f32 * x);
            }
        }
        for (found, expected) in found.iter().zip(&expected) {
            let error: Vec<_> = found.iter().zip(expected).map(|(a, b)| a - b).collect();
            assert!(db(energy(&error) / energy(expected)) < most_db, "{model:?}");
        }
        let speaker = heard(&KEMAR, Spherical::point(20.0, 0.0, 1.0));
        let itd_us = interaural_delay_us(&found, 48_000) - interaural_delay_us(&speaker, 48_000);
        println!(
            "{model:?}: {itd_us} µs and {:.1} dB from a speaker",
            db(energy(&found[0]) / energy(&speaker[0]))
        );
    }
}
