//! HRTF sets that hold transfer functions, or noise for bass.

use earfield_hrtf::HrtfSet;
use hdf5_pure::{AttrValue, FileBuilder};
use std::f64::consts::TAU;

use crate::harness::{Folder, gain_db_at, level_db};

/// The built-in set at some of its 257 frequencies, `early` samples early.
fn transfer_functions(bins: &[usize], early: usize) -> Vec<u8> {
    let set = HrtfSet::kemar();
    let (all, mut file) = (set.measurements(), FileBuilder::new());
    let turns: Vec<_> = (0..512).map(|n| (-TAU * f64::from(n) / 512.0).sin_cos()).collect();
    let (mut real, mut imaginary) = (Vec::new(), Vec::new());
    for response in all.iter().flat_map(|m| &m.responses) {
        for &bin in bins {
            let turn = |n: usize| turns[(n + 512 - early) * bin % 512];
            let terms = || response.iter().enumerate().map(|(n, x)| (f64::from(*x), turn(n)));
            real.push(terms().map(|(x, (_, cos))| x * cos).sum::<f64>());
            imaginary.push(terms().map(|(x, (sin, _))| x * sin).sum::<f64>());
        }
    }
    let shape = [all.len() as u64, 2, bins.len() as u64];
    file.set_attr("DataType", AttrValue::String("TF".into()));
    file.create_dataset("Data.Real").with_f64_data(&real).with_shape(&shape);
    file.create_dataset("Data.Imag").with_f64_data(&imaginary).with_shape(&shape);
    let hz: Vec<_> = bins.iter().map(|bin| *bin as f64 * 44_100.0 / 512.0).collect();
    file.create_dataset("N").with_f64_data(&hz);
    let places: Vec<_> = all.iter().flat_map(|m| m.position.to_array()).collect();
    let sources =
        file.create_dataset("SourcePosition").with_f64_data(&places).with_shape(&[shape[0], 3]);
    sources.set_attr("Type", AttrValue::String("cartesian".into()));
    file.finish().unwrap()
}

fn heard(folder: &Folder, set: &str) -> Vec<Vec<f32>> {
    folder.run(&format!(
        "earfield ir out.wav --layout 7.0.4 --room anechoic --rate 44100 --hrtf {set}"
    ));
    folder.wav("out.wav").channels
}

#[test]
fn transfer_functions_sound_as_the_impulse_responses_that_they_are_of() {
    let folder = Folder::new();
    let first =
        |ears: Vec<Vec<f32>>| ears.iter().flat_map(|ear| ear[..600].to_vec()).collect::<Vec<_>>();
    let expected = first(heard(&folder, "kemar"));
    // A simulation has no 0 Hz, and its nearer ear hears before the head's centre would.
    for (lowest, early) in [(0, 0), (1, 50)] {
        folder.write("set.sofa", transfer_functions(&(lowest..=256).collect::<Vec<_>>(), early));
        let errors: Vec<_> =
            first(heard(&folder, "set.sofa")).iter().zip(&expected).map(|(a, b)| a - b).collect();
        let error_db = level_db(&errors) - level_db(&expected);
        println!("from bin {lowest}: {error_db:.1} dB");
        assert!(error_db < -41.0);
    }
    folder.refused("earfield check --room set.sofa", 2, &["only as an HRTF set"]);
    folder.write("set.sofa", transfer_functions(&[1, 2, 4, 8, 16, 32, 64, 128, 256], 0));
    folder.refused("earfield check --hrtf set.sofa", 2, &["whole multiples", "9 frequencies"]);
}

#[test]
fn restored_bass_is_the_same_for_every_set() {
    let folder = Folder::new();
    let bass = |set: &str| -> Vec<_> {
        heard(&folder, set)
            .iter()
            .flat_map(|ear| [40.0, 100.0].map(|hz| gain_db_at(ear, hz, 44_100)))
            .collect()
    };
    let expected = bass("kemar");
    // The built-in set, with as much noise as sound below about 400 Hz.
    let mut random = fastrand::Rng::with_seed(1);
    let mut noisy = HrtfSet::kemar().measurements().to_vec();
    for response in noisy.iter_mut().flat_map(|m| &mut m.responses) {
        let [even, odd] = [(); 2].map(|()| 0.012 * (random.f32() - 0.5));
        for (n, x) in response.iter_mut().enumerate().skip(30).take(200) {
            let angle = std::f32::consts::TAU * (n - 30) as f32 / 200.0;
            *x += (1.0 - angle.cos()) * (even + odd * angle.sin());
        }
    }
    folder.write("noisy.sofa", crate::hrtf::sofa(&noisy, 44_100.0, Default::default()));
    let corpus = std::env::var("EARFIELD_CORPUS").into_iter().flat_map(|corpus| {
        [
            "dtf/dtf_nh2",
            "sofa/CIPIC_subject_003_hrir_final",
            "sofa/FHK_HRIR_L2354",
            "sofa/LISTEN_1002_IRC_1002_C_HRIR",
        ]
        .map(|name| format!("{corpus}/{name}.sofa"))
    });
    for set in corpus.chain(["noisy.sofa".into()]) {
        let worst =
            bass(&set).iter().zip(&expected).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        println!("{set}: within {worst:.2} dB");
        assert!(worst < 0.9, "{set}");
    }
}
