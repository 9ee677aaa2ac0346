//! Files that other people made, from the folder that `EARFIELD_CORPUS` names.

use earfield_layout::{Layout, Spherical};
use std::path::PathBuf;

use crate::harness::{Ears, Folder, level_db, noise};

fn corpus(part: &str) -> Option<PathBuf> {
    let folder = std::env::var_os("EARFIELD_CORPUS").map(|folder| PathBuf::from(folder).join(part));
    folder.or_else(|| {
        // Past the test runner's capture, so that it is seen.
        let _ = std::io::Write::write_all(
            &mut std::io::stderr(),
            b"skipped: EARFIELD_CORPUS is not set\n",
        );
        None
    })
}

fn files(part: &str) -> Vec<PathBuf> {
    let entries = corpus(part).into_iter().flat_map(|folder| std::fs::read_dir(folder).unwrap());
    entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|end| end == part))
        .collect()
}

#[test]
fn presets_have_the_angles_and_order_of_bs_2051() {
    let Some(path) = corpus("layouts/bs2051.yaml") else { return };
    let text = format!("\n{}", std::fs::read_to_string(path).unwrap());
    let systems = [
        ("stereo", "0+2+0"),
        ("5.1", "0+5+0"),
        ("5.1.2", "2+5+0"),
        ("5.1.4", "4+5+0"),
        ("7.1", "0+7+0"),
        ("7.1.4", "4+7+0"),
        ("22.2", "9+10+3"),
    ];
    for (preset, system) in systems {
        let section = text.split("\n- name: ").find(|section| section.starts_with(system)).unwrap();
        let (channels, layout): (Vec<_>, _) =
            (section.split("- name: ").skip(1).collect(), Layout::preset(preset, 1.0).unwrap());
        assert_eq!(channels.len(), layout.speakers().len());
        for (channel, speaker) in channels.iter().zip(layout.speakers()) {
            let angle = |key| {
                channel
                    .split(key)
                    .nth(1)
                    .unwrap()
                    .split([',', '}'])
                    .next()
                    .unwrap()
                    .parse()
                    .unwrap()
            };
            assert!(
                speaker
                    .position
                    .abs_diff_eq(Spherical::point(angle("az: "), angle("el: "), 1.0), 1e-9),
                "{channel}"
            );
            assert_eq!(speaker.lfe, channel.contains("is_lfe"));
        }
    }
}

#[test]
fn every_sofa_file_has_left_on_the_left_at_a_like_level() {
    let folder = Folder::new();
    // At the CIPIC files' own rate, their delays are whole samples.
    folder.write_wav("in.wav", 44_100, &[noise(24_000, 1)]);
    // Noise that falls by 6 dB an octave above 40 Hz, the same on both speakers and not.
    let fall = |state: &mut f32, x: &f32| {
        *state = 0.994 * *state + 0.1 * x;
        Some(*state)
    };
    let bass = |seed| noise(88_200, seed).iter().scan(0.0, fall).collect::<Vec<_>>();
    folder.write_wav("bass.wav", 44_100, &[1, 2].map(|seed| [bass(1), bass(seed)].concat()));
    let (mut cipic, mut levels) = (Vec::new(), Vec::new());
    for path in files("sofa") {
        folder.write("set.sofa", std::fs::read(&path).unwrap());
        let ears =
            folder.render("in.wav", "--hrtf set.sofa --room anechoic --set listener.ypr=[-90,0,0]");
        let name = path.file_name().unwrap().to_string_lossy();
        assert!(name == "Pulse.sofa" || ears.balance_db(0.0, 0.5) > 10.0, "{name}");
        assert!((-40.0..-32.0).contains(&level_db(&ears.channels[0][..24_000])), "{name}");
        assert!(
            !folder.run("earfield hrtf set.sofa").out.contains("mirrored") || name == "Pulse.sofa"
        );
        if name != "Pulse.sofa" {
            levels.push(level_db(&folder.render("bass.wav", "--hrtf set.sofa").channels.concat()));
        }
        cipic.extend(name.starts_with("CIPIC").then_some(ears));
    }
    println!("bass-heavy noise: {levels:.2?} dB");
    assert!(levels.iter().all(|a| levels.iter().all(|b| a - b <= 1.5)));
    // One head, with its time differences in the responses or in Data.Delay.
    if let [a, b] = &cipic[..] {
        for (a, b) in a.channels.iter().zip(&b.channels) {
            let difference: Vec<_> = a.iter().zip(b).map(|(a, b)| a - b).collect();
            println!("the CIPIC files differ by {:.1} dB", level_db(&difference) - level_db(a));
            assert!(level_db(&difference) < level_db(a) - 20.0);
        }
    }
}

#[test]
fn every_wav_file_reads_as_ffmpeg_reads_it() {
    let folder = Folder::new();
    for path in files("wav") {
        folder.write("in.wav", std::fs::read(&path).unwrap());
        let decoded = folder.wav("in.wav");
        assert!(folder.feeds("in.wav", "").channels == decoded.channels, "{path:?}");
    }
}

#[test]
fn iem_files_load_with_their_channels_and_a_bare_decoder_asks_for_a_layout() {
    let Some(layouts) = corpus("layouts") else { return };
    let (folder, path) = (Folder::new(), |name| layouts.join(name).display().to_string());
    let placed = |name| {
        let report = folder.json(&format!("check --layout {}", path(name)));
        let speakers = report["speakers"].as_array().unwrap().iter();
        speakers.map(|s| format!("{}:{}", s["output"], s["azimuth"])).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(placed("iem-7point1.json"), "1:30.0 2:-30.0 3:0.0 5:90.0 6:-90.0 7:130.0 8:-130.0");
    assert!(placed("iem-octagon-top-square.json").starts_with("1:0.0 2:-45.0 3:-90.0"));
    assert_eq!(placed("iem-octagon-top-square.json").split(' ').count(), 12);

    let decoder = path("iem-5point1-decoder.json");
    folder.refused(&format!("earfield check --layout {decoder}"), 2, &["no speakers", "--layout"]);
    folder.write_wav("w.wav", 48_000, &[vec![1.0], vec![], vec![], vec![]]);
    let file = format!("--set input.format=ambisonics --set ambisonics.file={decoder}");
    let feeds = folder.feeds("w.wav", &format!("--layout 5.1 {file}"));
    let json: serde_json::Value =
        serde_json::from_slice(&std::fs::read(&decoder).unwrap()).unwrap();
    let w = |row: usize| json["Decoder"]["Matrix"][row][0].as_f64().unwrap() as f32;
    assert_eq!(feeds.channels.concat(), [w(0), w(1), w(2), 0.0, w(3), w(4)]);
    folder.refused(&format!("earfield check --layout stereo {file}"), 2, &["channel 3"]);
}

#[test]
fn the_bbc_room_is_direct_convolution_on_7_1_4_and_22_2() {
    let Some(room) = corpus("rooms/bbc") else { return };
    let folder = Folder::new();
    std::os::unix::fs::symlink(room, folder.path("bbc")).unwrap();
    // The channel orders of ITU-R BS.2051's systems J and H.
    for (layout, labels) in [
        ("7.1.4", "M+030 M-030 M+000 LFE M+090 M-090 M+135 M-135 U+045 U-045 U+135 U-135"),
        (
            "22.2",
            "M+060 M-060 M+000 LFE M+135 M-135 M+030 M-030 M+180 LFE M+090 M-090 U+045 U-045 U+000 \
             T+000 U+135 U-135 U+090 U-090 U+180 B+000 B+045 B-045",
        ),
    ] {
        let pair = |label| {
            let channels = || folder.wav(&format!("bbc/BBCRD_LR_{label}.wav")).channels;
            (label != "LFE").then(|| channels().try_into().unwrap())
        };
        let mut pairs: Vec<Option<Ears>> = labels.split(' ').map(pair).collect();
        let arguments = format!("--room bbc --layout {layout}");
        let (whole_db, gain_db) = folder.convolution_db(&arguments, &pairs);
        let report = folder.json(&format!("check {arguments}"));
        assert!((gain_db - report["room"]["measured"]["gain_db"].as_f64().unwrap()).abs() < 0.01);
        assert!(report["latency_ms"].as_f64().unwrap() < 2.0);
        // All that differs is the noise that is skipped, up to 1 ms before the first sound.
        let first_sound = |pair: &Ears| {
            let peak = pair.iter().flatten().fold(0.0, |peak: f32, x| peak.max(x.abs()));
            (0..).find(|&n| pair.iter().any(|ear| ear[n].abs() > 0.01 * peak)).unwrap()
        };
        let skipped = pairs.iter().flatten().map(first_sound).min().unwrap() - 48;
        pairs.iter_mut().flatten().flatten().for_each(|ear| ear[..skipped].fill(0.0));
        let (rest_db, _) = folder.convolution_db(&arguments, &pairs);
        println!("{layout}: the error is {whole_db:.0} dB, or {rest_db:.0} dB after the lead-in");
        assert!(whole_db < -62.0 && rest_db < -127.0);
    }
}

#[test]
fn the_surrey_room_is_mirrored_until_it_is_turned_round() {
    let Some(path) = corpus("rooms/surrey/UniS_Room_A_BRIR_16k.sofa") else { return };
    let folder = Folder::new();
    folder.write("room.sofa", std::fs::read(path).unwrap());
    folder.write_wav("left.wav", 48_000, &[noise(9600, 1), vec![]]);
    for (mirrored, side) in [(false, -1.0), (true, 1.0)] {
        let room = format!("--room room.sofa --set room.measured_mirrored={mirrored}");
        assert!(side * folder.render("left.wav", &room).balance_db(0.0, 0.2) > 4.0);
        assert_eq!(folder.check_log(&room).contains("seems mirrored"), !mirrored);
        assert!(folder.json(&format!("check {room}"))["latency_ms"].as_f64().unwrap() < 2.5);
    }
}
