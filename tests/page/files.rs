//! Choosing, looping and uploading files.

use earfield_control::{FileKind, Files};

use super::*;

fn write_one_of_each(folder: &Folder, place: &str) {
    folder.write(&format!("{place}/notes.txt"), "Nothing to load.");
    folder.write(&format!("{place}/package.json"), "{}");
    folder.write(&format!("{place}/hd650.txt"), "Preamp: -6 dB");
    for (name, own) in [
        ("head.sofa", "crates/hrtf/data/MIT_KEMAR_normal_pinna.sofa"),
        ("ring.ambdec", "tests/released/ring.ambdec"),
    ] {
        folder.write(&format!("{place}/{name}"), std::fs::read(repository(own)).unwrap());
    }
    folder.write_wav(&format!("{place}/phones.wav"), 48_000, &[vec![1.0, 0.5]]);
    folder.write_wav(&format!("{place}/<b>film.wav"), 48_000, &vec![noise(480_000, 1); 6]);
    folder.run(&format!("earfield ir {place}/room.sofa --layout 5.1 --room small"));
    folder.run(&format!("earfield ir {place}/hesuvi.wav --format hesuvi --room small"));
}

#[test]
fn each_menu_lists_its_own_kind_and_the_transport_names_its_mix_and_loops_a_part() {
    let prepare = |folder: &Folder| {
        write_one_of_each(folder, "mine");
        std::fs::create_dir(folder.path("mine/stems")).unwrap();
        for label in ["L", "R"] {
            folder.write_wav(&format!("mine/stems/mix.{label}.wav"), 48_000, &[noise(48_000, 1)]);
        }
    };
    by_both_hands("--allow mine", prepare, |tab, daemon, _| {
        tab.says("#mix", "stems");
        for (menu, files) in [
            ("mix", &["<b>film.wav", "stems"][..]),
            ("layout", &["ring.ambdec"]),
            ("room", &["hesuvi.wav", "room.sofa"]),
            ("head", &["head.sofa"]),
            ("phones", &["hd650.txt", "phones.wav"]),
        ] {
            assert_eq!(tab.each(&format!("#{menu} [value^='/']"), "text"), json!(files));
        }
        tab.choose("#mix", "<b>film.wav");
        tab.says("#time", "/ 0:10");
        tab.shows("#mix", "selectedOptions[0].text", "<b>film.wav");
        tab.shows("#layout", "value", "5.1");
        wait_until("it is heard", || number(tab, "#left-db") > -40.0);

        tab.enter("#loop-start", "4");
        tab.enter("#loop-end", "4.5");
        tab.press("#loop");
        reaches(daemon, "/transport/loop", &[4.0, 4.5]);
        is_lit(tab, "#loop", true);
        assert!((4.0..4.5).contains(&daemon.osc.numbers("/transport/position")[0]));
        tab.press("#loop");
        reaches(daemon, "/transport/loop", &[0.0, 0.0]);
        tab.press("#play");
        tab.says("#play", "Play");
        for (seconds, button) in [(2, "#loop-in"), (7, "#loop-out")] {
            daemon.osc.send(&format!("/transport/seek {seconds}"));
            tab.says("#time", &format!("0:0{seconds} /"));
            tab.press(button);
        }
        reaches(daemon, "/transport/loop", &[2.0, 7.0]);
        match tab.hand {
            Hand::Mouse => tab.click("#seek"),
            Hand::Keyboard => {
                tab.reach("#seek");
                tab.key("Home");
            }
        }
        let place = if tab.hand == Hand::Mouse { 4.95 } else { 0.0 };
        wait_until("it seeks", || {
            (daemon.osc.numbers("/transport/position")[0] - place).abs() < 0.1
        });

        tab.choose("#phones", "hd650.txt");
        tab.choose("#mix", "stems");
        tab.shows("#layout", "value", "stereo");
        assert!(daemon.osc.text("/output/headphone_eq").ends_with("hd650.txt"));
        tab.choose("#phones", "none");
        wait_until("it is off", || daemon.osc.text("/output/headphone_eq").is_empty());
    });
}

#[test]
fn a_file_that_is_dropped_or_picked_is_kept_listed_and_heard() {
    let prepare = |folder: &Folder| write_one_of_each(folder, "elsewhere");
    by_both_hands("--web-token for-the-test", prepare, |tab, daemon, folder| {
        let give = |name: &str| tab.give(&folder.path(&format!("elsewhere/{name}")));
        for (name, kept, menu, address) in [
            ("head.sofa", "head.sofa", "#head", "/hrtf/file"),
            ("hd650.txt", "hd650.txt", "#phones", "/output/headphone_eq"),
            ("hd650.txt", "hd650-2.txt", "#phones", "/output/headphone_eq"),
            ("room.sofa", "room.sofa", "#room", "/room/measured"),
            ("<b>film.wav", "_b_film.wav", "#mix", "/transport/file"),
        ] {
            give(name);
            tab.shows(menu, "querySelector(':checked:enabled')?.text", kept);
            assert!(daemon.osc.text(address).ends_with(&format!(".local/share/earfield/{kept}")));
            if kept == "hd650.txt" {
                folder.write("elsewhere/hd650.txt", "Preamp: -9 dB");
            }
        }
        assert_eq!(folder.read(".local/share/earfield/hd650.txt"), "Preamp: -6 dB");
        give("notes.txt");
        tab.says("#said .error", "notes.txt");
        let huge = std::fs::File::create(folder.path("elsewhere/huge.sofa")).unwrap();
        huge.set_len((512 << 20) + 1).unwrap();
        give("huge.sofa");
        tab.says("#said .error", "limit of 512 MiB");
        assert_eq!(folder.path(".local/share/earfield").read_dir().unwrap().count(), 5);
    });
}

#[test]
fn a_short_response_is_still_a_room_and_a_short_or_fading_mix_is_still_a_mix() {
    let folder = Folder::new();
    let shaped = |frames: usize, level: fn(f32) -> f32| -> Vec<f32> {
        (0..).zip(noise(frames, 1)).map(|(n, x)| x * level(n as f32 / 48_000.0)).collect()
    };
    for (samples, channels, kind) in [
        (shaped(2400, |seconds| (-40.0 * seconds).exp()), 14, FileKind::Room),
        (shaped(96_000, |seconds| (-3.5 * seconds).exp()), 4, FileKind::Room),
        (shaped(2400, |seconds| (-900.0 * seconds).exp()), 2, FileKind::HeadphoneEq),
        (shaped(2400, |_| 1.0), 6, FileKind::Mix),
        (shaped(480_000, |seconds| (1.0 - seconds / 5.0).max(0.0)), 2, FileKind::Mix),
    ] {
        folder.write_wav("a.wav", 48_000, &vec![samples; channels]);
        let files = Files::Inside(Vec::new());
        assert_eq!(FileKind::of(&folder.path("a.wav"), &files).unwrap(), kind, "{channels}");
    }
}
