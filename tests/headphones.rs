//! Headphone corrections as other programs write them, and measured headphones.

use hdf5_pure::FileBuilder;

use crate::harness::{Daemon, Folder, gain_db_at, wait_until};

/// The gain of the correction that `option` sets, in each ear at each frequency.
fn gains_db<const N: usize>(
    folder: &Folder,
    option: &str,
    rate_hz: u32,
    hz: [f64; N],
) -> [[f64; N]; 2] {
    let heard = |option: &str| {
        folder.run(&format!(
            "earfield ir out.wav --layout mono --room anechoic --rate {rate_hz} {option}"
        ));
        folder.wav("out.wav").channels
    };
    let (with, without) = (heard(&format!("--set output.{option}")), heard(""));
    [0, 1].map(|ear| {
        hz.map(|hz| gain_db_at(&with[ear], hz, rate_hz) - gain_db_at(&without[ear], hz, rate_hz))
    })
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], most_db: f64) {
    let worst = found.iter().zip(expected).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    println!("{worst:.4} dB off");
    assert!(worst < most_db, "{found:.2?} for {expected:.2?}");
}

#[test]
fn a_width_in_octaves_is_ffmpegs_at_every_rate() {
    let folder = Folder::new();
    folder.write("eq.txt", "Filter 1: ON PK Fc 12000 Hz Gain -9 dB BW Oct 1");
    let hz = [4000.0, 8000.0, 12_000.0, 16_000.0];
    for rate_hz in [44_100, 48_000, 96_000] {
        folder.write_wav("pulse.wav", rate_hz as usize, &[[vec![1.0], vec![0.0; 4000]].concat()]);
        folder.run("ffmpeg -y -v error -i pulse.wav -af equalizer=f=12000:g=-9:t=o:w=1:r=f64 -c:a pcm_f32le eq.wav");
        let expected = hz.map(|hz| gain_db_at(&folder.wav("eq.wav").channels[0], hz, rate_hz));
        assert_near(&gains_db(&folder, "headphone_eq=eq.txt", rate_hz, hz)[0], &expected, 0.001);
    }
}

#[test]
fn a_graphic_equaliser_is_straight_between_its_points_on_a_log_axis() {
    let folder = Folder::new();
    let right =
        "Channel: R\nGraphicEQ: 1000 0.0, 4000 -2.0\nFilter: ON PK Fc 16000 Hz Gain 3 dB Q 30";
    folder.write(
        "eq.txt",
        format!("Preamp: -1\nGraphicEQ: 100 -6,5; 25 1,5; 1000 0; 4000 8\n{right}"),
    );
    for rate_hz in [44_100, 192_000] {
        let hz = [50.0, 316.2, 2000.0, 8000.0, 16_000.0];
        let [left, right] = gains_db(&folder, "headphone_eq=eq.txt", rate_hz, hz);
        assert_near(&left, &[-3.5, -4.25, 3.0, 7.0, 7.0], 0.003);
        assert_near(&right, &[-3.5, -4.25, 2.0, 5.0, 8.0], 0.003);
    }
}

#[test]
fn included_files_are_followed_and_over_osc_stay_in_the_allowed_folders() {
    let folder = Folder::new();
    std::fs::create_dir_all(folder.path("allowed/My Presets")).unwrap();
    folder.write("allowed/config.txt", "Channel: L\nInclude: My Presets\\HD #1.txt\nPreamp: -1");
    folder.write(
        "allowed/My Presets/HD #1.txt",
        "Preamp: -2\nChannel: R\nInclude: ..\\more.txt\nStage: capture",
    );
    folder.write("allowed/more.txt", "Preamp: -8");
    let gains = gains_db(&folder, "headphone_eq=allowed/config.txt", 48_000, [1000.0]);
    assert_near(gains.as_flattened(), &[-3.0, -8.0], 0.001);

    folder.write("outside.txt", "Preamp: -5");
    let mut daemon = Daemon::start(&folder, "--backend null --allow allowed");
    daemon.osc.send("/output/headphone_eq config.txt");
    assert!(daemon.osc.text("/output/headphone_eq").ends_with("config.txt"));
    // Only once it has seen the file as it is can it tell that it was edited.
    wait_until("the edit is refused", || {
        folder.write("allowed/more.txt", "Include: ../outside.txt");
        std::thread::sleep(std::time::Duration::from_millis(400));
        daemon.log().contains("more.txt:1: ")
    });
    daemon.osc.drain();
    daemon.osc.send("/output/headphone_eq more.txt");
    assert!(daemon.osc.error().contains("is not in a folder that OSC may use"));
    daemon.stop();
}

#[test]
fn a_measured_response_is_inverted_but_for_its_deep_notches() {
    let folder = Folder::new();
    // Quiet and late, with weak bass, a resonance, a notch, and the right ear 2 dB down.
    let pulse = |level| [vec![0.0; 300], vec![level], vec![0.0; 8000]].concat();
    folder.write_wav("pulse.wav", 44_100, &[pulse(0.01), pulse(0.008)]);
    let filters = "lowshelf=f=100:g=-6:r=f64,equalizer=f=3000:g=9:t=o:w=1.5:r=f64,equalizer=f=10000:g=-50:t=q:w=2:r=f64";
    folder.run(&format!("ffmpeg -v error -i pulse.wav -af {filters} -c:a pcm_f32le phones.wav"));
    let phones = folder.wav("phones.wav").channels;
    // Measured twice, once with the other polarity and a little later.
    let again =
        phones.iter().flat_map(|ear| [0.0; 7].iter().chain(ear).take(ear.len()).map(|x| -x));
    let mut file = FileBuilder::new();
    let samples: Vec<_> = phones.concat().into_iter().chain(again).collect();
    file.create_dataset("Data.IR")
        .with_shape(&[2, 2, phones[0].len() as u64])
        .with_f32_data(&samples);
    file.create_dataset("Data.SamplingRate").with_f64_data(&[44_100.0]);
    folder.write("phones.sofa", file.finish().unwrap());

    let hz = [50.0, 100.0, 300.0, 1000.0, 2000.0, 3000.0, 10_000.0];
    for name in ["phones.wav", "phones.sofa"] {
        let gains = gains_db(&folder, &format!("headphone_response={name}"), 48_000, hz);
        let together = |ear: usize| -> Vec<_> {
            (0..6).map(|at| gains[ear][at] + gain_db_at(&phones[ear], hz[at], 44_100)).collect()
        };
        let both = [together(0), together(1)].concat();
        assert_near(&both, &[both[3]; 12], 0.6);
        assert!(gains[0][3].abs() < 1.5 && (12.0..12.3).contains(&gains[0][6]), "{gains:.2?}");
    }

    folder.write_wav("one-ear.wav", 44_100, &[pulse(1.0), pulse(0.0)]);
    folder.refused("earfield check --set output.headphone_response=one-ear.wav", 2, &["both ears"]);
    let kemar = crate::harness::repository("crates/hrtf/data/MIT_KEMAR_normal_pinna.sofa");
    folder.refused(
        &format!("earfield check --set output.headphone_response={}", kemar.display()),
        2,
        &["an HRTF set"],
    );
    folder.write(
        "both.toml",
        "[output]\nheadphone_response = 'phones.wav'\nheadphone_eq = 'pulse.wav'",
    );
    folder.refused("earfield check --config both.toml", 2, &["keep one"]);
}
