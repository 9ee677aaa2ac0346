//! The controls that are always in view, and the keys.

use super::*;

fn write_noise(folder: &Folder) {
    folder.write_wav("in.wav", 48_000, &[1, 2].map(|seed| noise(4800, seed).repeat(100)));
}

#[test]
fn the_switches_the_menus_the_snapshots_and_the_profile_work() {
    by_both_hands("--play in.wav", write_noise, |tab, daemon, folder| {
        wait_until("both ears show", || {
            number(tab, "#left-db").min(number(tab, "#right-db")) > -40.0
        });
        for name in ["mute", "dim", "bypass", "noise"] {
            for is_on in [true, false] {
                tab.press(&format!("#{name}"));
                is_lit(tab, &format!("#{name}"), is_on);
                reaches(daemon, &format!("/output/{name}"), &[u8::from(is_on).into()]);
            }
        }
        tab.enter("#volume-db", "-12.5");
        reaches(daemon, "/output/gain_db", &[-12.5]);
        tab.shows("#volume-slider", "value", "-12.5");
        tab.enter("#volume-db", "30");
        tab.says("#said", "from -120 to 24");
        tab.shows("#volume-db", "value", "-12.5");

        tab.press("#store-snapshot");
        tab.choose("#layout", "5.1");
        tab.choose("#room", "cinema");
        tab.enter("#snapshot-name", "big room");
        is_lit(tab, "#snapshots [data-number='2']", true);
        assert_eq!(
            [daemon.osc.text("/layout/preset"), daemon.osc.text("/room/preset")],
            ["5.1", "cinema"]
        );
        tab.press("#snapshots [data-number='1']");
        tab.shows("#layout", "value", "stereo");
        tab.shows("#room", "value", "studio");
        tab.press("#delete-snapshot");
        tab.press("#delete-snapshot");
        wait_until("one is left", || daemon.osc.ask("/snapshot/names") == ["big room".into()]);

        tab.press(&panel("hrtf"));
        tab.enter(&setting("hrtf.head_radius"), "0.08");
        tab.until("document.querySelector('#save-profile').matches('.due')");
        tab.press("#save-profile");
        tab.says("#said", "profile.toml");
        tab.until("!document.querySelector('#save-profile').matches('.due')");
        let profile = folder.read(".config/earfield/profile.toml");
        assert!(profile.contains("head_radius = 0.08") && profile.contains("gain_db = -12.5"));
    });
}

#[test]
fn the_volume_rises_by_10_db_a_second_to_where_the_hand_left_it_and_falls_at_once() {
    let arguments = "--play in.wav --room anechoic --record ears.wav --set output.gain_db=-20";
    by_both_hands(arguments, write_noise, |tab, daemon, folder| {
        daemon.record_for("ears.wav", 0.5);
        for (share, key, db) in [(1.0, "End", 12.0), (0.0, "Home", -60.0)] {
            if tab.hand == Hand::Mouse {
                let width = tab.each("#volume-slider", "offsetWidth")[0].as_f64().unwrap();
                tab.drag("#volume-slider", [(share - 0.5) * width, 0.0]);
            } else {
                tab.reach("#volume-slider");
                tab.key(key);
            }
            reaches(daemon, "/output/gain_db", &[db]);
            daemon.record_for("ears.wav", if db > 0.0 { 4.0 } else { 0.5 });
        }
        // The noise repeats every tenth of a second, so each level differs only by the volume.
        let levels: Vec<_> =
            folder.wav("ears.wav").channels[0].chunks_exact(4800).map(level_db).collect();
        let gains: Vec<_> = levels[2..].iter().map(|db| db - levels[2] - 20.0).collect();
        let top = gains.iter().rposition(|db| (db - 12.0).abs() < 0.1).expect("it arrives");
        let steps: Vec<_> = gains[..=top].windows(2).map(|pair| pair[1] - pair[0]).collect();
        let steady = steps.iter().filter(|db| (*db - 1.0).abs() < 0.1).count();
        assert!(steps.iter().all(|db| *db < 1.1) && steady >= 28, "{gains:?}");
        // The mouse lands in the middle of the slider first.
        let fall = &gains[top + 3..];
        assert!(fall[0] < -20.0 && (fall[fall.len() - 1] + 60.0).abs() < 0.1, "{gains:?}");
    });
}

#[test]
fn the_keys_work_wherever_the_focus_is_but_in_a_text_field_and_are_listed() {
    let (folder, browser) = (Folder::new(), Browser::start());
    write_noise(&folder);
    folder.write("my.toml", "[snapshots]\na.room.preset = 'hall'\nb.room.preset = 'small'");
    let daemon = Daemon::start(&folder, "--backend null --web 0 --config my.toml --play in.wav");
    let tab = browser.open(&daemon.url(), LAPTOP);
    // In a menu, M and 2 would choose mono and 2.1.
    tab.reach("#layout");
    for (key, name) in [("m", "mute"), ("d", "dim"), ("b", "bypass")] {
        tab.key(key);
        reaches(&daemon, &format!("/output/{name}"), &[1.0]);
    }
    tab.key("2");
    tab.shows("#room", "value", "small");
    assert_eq!(daemon.osc.text("/layout/preset"), "stereo");
    tab.key("Control+z");
    tab.shows("#room", "value", "studio");
    tab.key("Control+Shift+Z");
    tab.shows("#room", "value", "small");
    ["-", "-", "-", "+"].into_iter().for_each(|key| tab.key(key));
    reaches(&daemon, "/output/gain_db", &[-2.0]);
    daemon.osc.send("/listener/yaw 40");
    reaches(&daemon, "/listener/yaw", &[40.0]);
    tab.key("z");
    reaches(&daemon, "/listener/yaw", &[0.0]);
    tab.key("p");
    tab.says("#play", "Play");

    // Space must not press again the button that was clicked last.
    tab.click("#dim");
    is_lit(&tab, "#dim", false);
    tab.key(" ");
    tab.says("#play", "Stop");
    tab.fill("#snapshot-name", "md 1");
    tab.shows("#snapshot-name", "value", "md 1");
    let switches = ["mute", "dim"].map(|name| daemon.osc.numbers(&format!("/output/{name}")));
    assert_eq!(switches, [[1.0], [0.0]]);

    tab.reach("#mute");
    tab.key("?");
    tab.until("keys.open");
    for effect in ["Mute", "Dim", "Bypass", "Play or stop", "Zero the head tracker", "snapshot"] {
        tab.says("#key-list", effect);
    }
    assert_eq!(tab.accessibility_findings(), [""; 0]);
    picture(&tab, "keys");
    tab.key("Escape");
    tab.click("#show-keys");
    tab.until("keys.open");
}

#[test]
fn a_finger_works_the_dock_of_a_phone() {
    let (folder, browser) = (Folder::new(), Browser::start());
    let daemon = Daemon::start(&folder, "--backend null --web 0 --set output.gain_db=-24");
    let phone = browser.open(&daemon.url(), PHONE);
    phone.swipe("#volume-slider", [-120.0, 0.0]);
    reaches(&daemon, "/output/gain_db", &[-60.0]);
    phone.swipe("#mute", [0.0, 0.0]);
    reaches(&daemon, "/output/mute", &[1.0]);
    phone.swipe("#store-snapshot", [0.0, 0.0]);
    is_lit(&phone, "#snapshots button", true);
}
