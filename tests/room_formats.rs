//! Other programs' rooms in WAV files and folders, each written as its maker orders it.

use std::os::unix::fs::symlink;

use crate::harness::{Daemon, Ears, Folder, ears, level_db, noise, wait_until};

const SEVEN_ONE: [f64; 8] = [30.0, -30.0, 0.0, LFE, 90.0, -90.0, 135.0, -135.0];
const LFE: f64 = f64::NAN;

fn ring(azimuths: &[f64]) -> Vec<Option<Ears>> {
    azimuths.iter().map(|&azimuth| (!azimuth.is_nan()).then(|| ears(azimuth, 0.0))).collect()
}

/// A pair of channels for each speaker. The LFE's are silent.
fn write_pairs(folder: &Folder, name: &str, azimuths: &[f64]) {
    let channels: Vec<_> = ring(azimuths).into_iter().flat_map(Option::unwrap_or_default).collect();
    folder.write_wav(name, 48_000, &channels);
}

fn write_speakers(folder: &Folder, room: &str, speakers: &[(&str, f64, f64)]) {
    std::fs::create_dir_all(folder.path(room)).unwrap();
    for &(name, azimuth, elevation) in speakers {
        folder.write_wav(&format!("{room}/{name}.wav"), 48_000, &ears(azimuth, elevation));
    }
}

#[track_caller]
fn says_calmly(folder: &Folder, arguments: &str, words: &str) {
    let log = folder.check_log(arguments);
    assert!(log.contains(words) && !log.contains("warning"), "{log}");
}

#[track_caller]
fn warns(folder: &Folder, arguments: &str, words: &str) {
    let log = folder.check_log(arguments);
    assert!(log.lines().any(|line| line.starts_with("warning") && line.contains(words)), "{log}");
}

#[test]
fn seven_channels_are_the_left_half_of_hesuvi_and_are_mirrored_for_the_right() {
    let folder = Folder::new();
    let [front, side, rear, [centre, _]] = [30.0, 90.0, 135.0, 0.0].map(|at| ears(at, 0.0));
    let channels = [&front[..], &side, &rear, std::slice::from_ref(&centre)].concat();
    folder.write_wav("seven.wav", 48_000, &channels);
    let both = |[near, far]: Ears| [Some([near.clone(), far.clone()]), Some([far, near])];
    let middle = [Some([centre.clone(), centre]), None];
    let pairs = [both(front), middle, both(side), both(rear)].concat();
    folder.assert_convolves("--room seven.wav --layout 7.1", &pairs);
    says_calmly(&folder, "--room seven.wav", "HeSuVi's order, with the left side mirrored");
}

#[test]
fn impulcifer_has_its_rears_before_its_sides() {
    let folder = Folder::new();
    write_pairs(&folder, "hrir.wav", &[30.0, -30.0, 0.0, LFE, 135.0, -135.0, 90.0, -90.0]);
    folder.assert_convolves("--room hrir.wav --layout 7.1", &ring(&SEVEN_ONE));
    folder.assert_convolves("--room hrir.wav --layout 5.1", &ring(&SEVEN_ONE[..6]));
    says_calmly(&folder, "--room hrir.wav", "Impulcifer");
    folder.refused("earfield check --room ./", 2, &["hrir.wav itself"]);

    write_pairs(&folder, "itu.wav", &SEVEN_ONE);
    warns(&folder, "--room itu.wav", "its rears sound like sides");
    let decided = "--room itu.wav --layout 7.1 --set room.measured_format=ear-pairs";
    folder.assert_convolves(decided, &ring(&SEVEN_ONE));
}

#[test]
fn four_channels_with_a_head_between_them_are_true_stereo() {
    let folder = Folder::new();
    write_pairs(&folder, "four.wav", &[30.0, -30.0]);
    folder.assert_convolves("--room four.wav", &ring(&[30.0, -30.0]));
    says_calmly(&folder, "--room four.wav", "true stereo");
    let as_field = "--room four.wav --layout mono --set room.measured_convention=ambix";
    warns(&folder, as_field, "its direct sound is not like one");
    let line = "earfield check --room four.wav --set room.measured_format=hesuvi";
    folder.refused(line, 2, &["4 channels", "7 or 14", "room.measured_format"]);
}

#[test]
fn ear_pairs_that_ir_wrote_find_their_layout_again() {
    let folder = Folder::new();
    for (layout, names) in [
        ("stereo", "L R"),
        ("7.0", "L R C Lss Rss Lrs Rrs"),
        ("7.1", "L R C LFE Lss Rss Lrs Rrs"),
        ("5.1.2", "L R C LFE Ls Rs Ltf Rtf"),
        ("octagon", "1 2 3 4 5 6 7 8"),
    ] {
        folder.run(&format!("earfield ir own.wav --layout {layout}"));
        let channels = folder.wav("own.wav").channels;
        let pair = |(name, two): (&str, &[Vec<f32>])| {
            (name != "LFE").then(|| [two[0].clone(), two[1].clone()])
        };
        let pairs: Vec<_> = names.split(' ').zip(channels.chunks(2)).map(pair).collect();
        // A copy has lost the mark of the program that wrote it.
        folder.write_wav("copy.wav", 48_000, &channels);
        let (error_db, gain_db) =
            folder.convolution_db(&format!("--room copy.wav --layout {layout}"), &pairs);
        println!("{layout}: the error is {error_db:.0} dB");
        assert!(error_db < if layout == "stereo" { -98.0 } else { -128.0 } && gain_db.abs() < 0.01);
        let alone = "--room own.wav --set layout.measured=true";
        says_calmly(&folder, alone, &format!("ear pairs for {layout}: {names}"));
    }
    warns(&folder, "--room copy.wav --layout octagon", "does not name its speakers");
}

#[test]
fn a_silent_pair_is_not_a_measurement() {
    let folder = Folder::new();
    let mut channels = vec![Vec::new(); 14];
    [channels[0], channels[1]] = ears(30.0, 0.0);
    [channels[8], channels[7]] = ears(-30.0, 0.0);
    folder.write_wav("two.wav", 48_000, &channels);
    let words = ["\"C\" has no measured response", "not measured: C Lss", "layout.measured"];
    folder.refused("earfield check --room two.wav --layout 5.1", 2, &words);
    // On the room's own speakers, the dialogue is a phantom centre at −3 dB in each.
    let (left, right) = (ears(30.0, 0.0), ears(-30.0, 0.0));
    let sum = |ear: usize| left[ear].iter().zip(&right[ear]).map(|(a, b)| a + b).collect();
    let dialogue = [None, None, Some([sum(0), sum(1)]), None, None, None];
    let own = "--room two.wav --set layout.measured=true";
    let (error_db, gain_db) = folder.convolution_db(own, &dialogue);
    assert!(error_db < -120.0 && (gain_db + 3.01).abs() < 0.02, "{error_db} dB at {gain_db} dB");
}

#[test]
fn a_folder_names_its_speakers_by_bs_2051_by_the_angles_of_ash_or_by_label() {
    let folder = Folder::new();
    let azimuths = [30.0, -30.0, 0.0, 110.0, -110.0];
    for (room, names) in [
        ("itu", ["lab_M+030", "lab_M-030", "lab_M+000", "lab_M+110", "lab_M-110"]),
        ("ash", ["BRIR_E0_A-30", "BRIR_E0_A30", "BRIR_E0_A0", "BRIR_E0_A-110", "BRIR_E0_A110"]),
        ("den", ["den-FL", "den-FR", "den-FC", "den-Ls", "den-Rs"]),
    ] {
        let speakers: Vec<_> = names.into_iter().zip(azimuths).map(|(n, a)| (n, a, 0.0)).collect();
        write_speakers(&folder, room, &speakers);
        write_pairs(&folder, &format!("{room}/BRIR_True_Stereo.wav"), &[30.0, -30.0]);
        folder.assert_convolves(&format!("--room {room} --layout 5.0"), &ring(&azimuths));
        says_calmly(&folder, &format!("--room {room}"), "main speaker: BRIR_True_Stereo.wav");
    }
    folder.write("configs/my.toml", "room.measured = '../ash'\nlayout.preset = '5.0'\n");
    folder.assert_convolves("--config configs/my.toml", &ring(&azimuths));

    write_speakers(&folder, "itu", &[("other_M+030", 30.0, 0.0)]);
    folder.refused("earfield check --room itu", 2, &["lab_M+030.wav, other_M+030.wav"]);
    folder.write_wav("ash/BRIR_E0_A90.wav", 44_100, &ears(-90.0, 0.0));
    folder.refused("earfield check --room ash", 2, &["BRIR_E0_A90.wav", "44100 Hz"]);
    folder.write_wav("den/den-BC.wav", 48_000, &[vec![0.2]]);
    folder.refused("earfield check --room den", 2, &["den-BC.wav", "two ears"]);
    folder.refused("earfield check --room configs", 2, &["no WAV file", "M+030.wav"]);
}

#[test]
fn a_folder_loads_over_osc_only_if_all_its_files_are_in_allowed_folders() {
    let folder = Folder::new();
    for room in ["allowed/good", "allowed/leaky", "outside"] {
        write_speakers(&folder, room, &[("L", 30.0, 0.0), ("R", -30.0, 0.0)]);
    }
    symlink(folder.path("outside/L.wav"), folder.path("allowed/leaky/C.wav")).unwrap();
    symlink(folder.path("outside"), folder.path("allowed/door")).unwrap();
    folder.write("allowed/my.toml", "");
    let daemon = Daemon::start(&folder, "--backend null --config allowed/my.toml");
    for name in ["leaky", "./door", "../outside"] {
        daemon.osc.send(&format!("/room/load {name}"));
        assert!(daemon.osc.error().contains("in a folder that"), "{name}");
    }
    daemon.osc.send("/room/load good");
    assert!(daemon.osc.text("/room/measured").ends_with("good"));
    daemon.osc.send("/room/measured_mirrored 1");
    wait_until("it is turned round", || daemon.log().contains("seems mirrored"));
    daemon.osc.send("/config/save");
    wait_until("it is saved", || folder.read("allowed/my.toml").contains("good"));
    // A link that appears later is refused when the folder is read again.
    symlink(folder.path("outside/L.wav"), folder.path("allowed/good/C.wav")).unwrap();
    wait_until("it is refused", || daemon.log().contains("good: C.wav: is not a plain file in"));
}

#[test]
fn the_pairs_of_ssr_are_a_head_turning_left() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("ssr")).unwrap();
    let turn = |azimuth: f64, step: f64| -> Vec<_> {
        (0..360).flat_map(|n| ears(azimuth - step * f64::from(n), 0.0)).collect()
    };
    folder.write_wav("ssr/src1.wav", 48_000, &turn(30.0, 1.0));
    folder.write_wav("ssr/src2.wav", 48_000, &turn(-30.0, 1.0));
    folder.assert_convolves("--room ssr --set listener.ypr=[50,0,0]", &ring(&[-20.0, -80.0]));
    says_calmly(&folder, "--room ssr/src1.wav --set layout.measured=true", "azimuth 30°");

    folder.write_wav("right.wav", 48_000, &turn(0.0, -1.0));
    warns(&folder, "--room right.wav --set layout.measured=true", "turns the other way");
    let turned = "--layout mono --set room.measured_mirrored=true --set listener.ypr=[-50,0,0]";
    folder.assert_convolves(&format!("--room right.wav {turned}"), &ring(&[50.0]));
}

/// The same float WAV file with the extensible header of `.amb`.
fn b_format(channels: &[Vec<f32>]) -> Vec<u8> {
    let (count, frames) = (channels.len() as u32, channels[0].len());
    let words = [40, 0xfffe | count << 16, 48_000, 192_000 * count, (4 * count) | 32 << 16];
    let format = words.into_iter().chain([22 | 32 << 16, 0, 3, 0x11d3_0721, 0xc1c8_4486, 0xca]);
    let samples = (0..frames).flat_map(|n| channels.iter().flat_map(move |c| c[n].to_le_bytes()));
    let bytes = 4 * count * frames as u32;
    let mut file = [&b"RIFF"[..], &(60 + bytes).to_le_bytes(), b"WAVEfmt "].concat();
    file.extend(format.flat_map(u32::to_le_bytes).chain(*b"data").chain(bytes.to_le_bytes()));
    file.into_iter().chain(samples).collect()
}

#[test]
fn an_ambisonic_response_from_the_front_is_in_front_in_every_convention() {
    let folder = Folder::new();
    let wave =
        |gains: &[f32]| -> Vec<_> { gains.iter().map(|g| vec![0.0, 0.2 * g, 0.0]).collect() };
    folder.write_wav("ambix.wav", 48_000, &wave(&[1.0, 0.0, 0.0, 1.0]));
    folder.write_wav("n3d.wav", 48_000, &wave(&[1.0, 0.0, 0.0, 3f32.sqrt()]));
    folder.write_wav("fuma.wav", 48_000, &wave(&[0.5f32.sqrt(), 1.0, 0.0, 0.0]));
    folder.write("whole.amb", b_format(&wave(&[0.5f32.sqrt(), 1.0, 0.0, 0.0])));
    folder.write("flat.wav", b_format(&wave(&[0.5f32.sqrt(), 1.0, 0.0])));
    folder.write_wav("in.wav", 48_000, &[noise(4800, 1)]);
    let heard = |room: &str| {
        folder
            .render("in.wav", &format!("--room {room} --layout mono --set listener.ypr=[-60,0,0]"))
    };
    let expected = heard("ambix.wav");
    assert!(expected.balance_db(0.0, 0.1) > 6.0);
    for (room, words) in [
        ("n3d.wav", "N3D, as its direct sound shows"),
        ("fuma.wav", "FuMa, as its direct sound shows"),
        ("whole.amb", "FuMa, as the file says"),
        ("flat.wav", "FuMa, as the file says"),
    ] {
        let (expected, found) = (expected.channels.concat(), heard(room).channels.concat());
        let error: Vec<_> = expected.iter().zip(found).map(|(a, b)| a - b).collect();
        assert!(level_db(&error) < level_db(&expected) - 120.0, "{room}");
        says_calmly(&folder, &format!("--room {room} --layout mono"), words);
    }
    let set = "--room fuma.wav --layout mono --set room.measured_convention=ambix";
    warns(&folder, set, "has the gains of FuMa");
    assert!(folder.render("in.wav", set).balance_db(0.0, 0.1) > 6.0);
    folder.write_wav("left.wav", 48_000, &wave(&[1.0, 1.0, 0.0, 0.0]));
    warns(&folder, "--room left.wav --layout mono", "90° off its speaker");
}

#[test]
fn mirroring_is_judged_by_the_direct_sound_and_can_be_undone() {
    let folder = Folder::new();
    write_pairs(&folder, "mirrored.wav", &[-30.0, 30.0]);
    warns(&folder, "--room mirrored.wav", "room.measured_mirrored");
    let turned = "--room mirrored.wav --set room.measured_mirrored=true";
    folder.assert_convolves(turned, &ring(&[30.0, -30.0]));
    says_calmly(&folder, turned, "turned round");
    // A wall beside the far ear gives it more energy than the near one has.
    let mut channels = [ears(30.0, 0.0), ears(-30.0, 0.0)].concat();
    channels[1][400] = 0.4;
    folder.write_wav("wall.wav", 48_000, &channels);
    says_calmly(&folder, "--room wall.wav", "true stereo");
}

#[test]
fn noise_far_below_the_peak_at_the_start_is_not_latency() {
    let folder = Folder::new();
    let clean = [ears(30.0, 0.0), ears(-30.0, 0.0)];
    let noisy = clean.clone().map(|pair| {
        pair.map(|taps| noise(960, 1).iter().map(|x| 4e-4 * x).chain(taps).collect::<Vec<_>>())
    });
    folder.write_wav("clean.wav", 48_000, &clean.concat());
    folder.write_wav("noisy.wav", 48_000, &noisy.concat());
    let [clean, late] = ["clean.wav", "noisy.wav"]
        .map(|room| folder.json(&format!("check --room {room}"))["latency_ms"].as_f64().unwrap());
    assert!((late - clean - 1.0).abs() < 0.01, "{clean} and {late} ms");
    // What is lost is the noise itself, at −50 dB.
    let (error_db, _) = folder.convolution_db("--room noisy.wav", &noisy.map(Some));
    assert!(error_db < -47.0, "{error_db} dB");
}

#[test]
fn the_ringing_of_a_linear_phase_bass_filter_is_not_skipped() {
    let folder = Folder::new();
    // A Hann window adds 3 dB at the lowest frequencies, with a peak 60 dB under the impulse.
    let mut taps: Vec<_> = (0..1001)
        .map(|n| 1.6e-4 * (std::f32::consts::PI * n as f32 / 1000.0).sin().powi(2))
        .collect();
    taps[500] += 0.2;
    folder.write_wav("room.wav", 48_000, &vec![taps; 14]);
    folder.run("earfield ir out.wav --room room.wav --layout mono");
    let bass_db = 20.0 * (folder.wav("out.wav").channels[0].iter().sum::<f32>() / 0.28).log10();
    assert!(bass_db.abs() < 0.4, "{bass_db} dB");
}

#[test]
fn a_room_given_as_an_hrtf_set_or_a_mix_given_as_a_room_is_named_for_what_it_is() {
    let folder = Folder::new();
    write_pairs(&folder, "room.wav", &[30.0, -30.0]);
    write_speakers(&folder, "speakers", &[("L", 30.0, 0.0)]);
    folder.run("earfield ir turns.sofa --yaw-step 180 --room anechoic");
    for room in ["room.wav", "speakers", "turns.sofa"] {
        folder.refused(&format!("earfield check --hrtf {room}"), 2, &["measured room", "--room"]);
    }
    folder.run("earfield ir one.sofa --layout 7.1");
    warns(&folder, "--hrtf one.sofa", "give it to --room");

    folder.write_wav("mix.wav", 48_000, &vec![noise(4800, 1); 6]);
    folder.write_wav("long.wav", 8000, &vec![noise(250_000, 1); 2]);
    folder.run("ffmpeg -v error -i mix.wav mix.flac");
    std::fs::create_dir(folder.path("stems")).unwrap();
    folder.write_wav("stems/mix.L.wav", 48_000, &[noise(4800, 1)]);
    for mix in ["mix.wav", "long.wav", "mix.flac", "stems"] {
        let words = ["seems to be a mix", "earfield play"];
        folder.refused(&format!("earfield check --room {mix}"), 2, &words);
    }
}
