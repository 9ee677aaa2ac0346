//! The meter bridge.

use super::*;

const NAMES: [&str; 12] =
    ["L", "R", "C", "LFE", "Lss", "Rss", "Lrs", "Rrs", "Ltf", "Rtf", "Ltb", "Rtb"];

/// Input n, from 0, peaks at −20 − 2n dB.
fn write_7_1_4(folder: &Folder) {
    let channel =
        |n: usize| tone(n, 48_000).iter().map(|x| x * 10f32.powf(-0.1 * n as f32)).collect();
    folder.write_wav("in.wav", 48_000, &(0..12).map(channel).collect::<Vec<_>>());
}

fn strip(number: usize, part: &str) -> String {
    format!(".strip:nth-child({number}) {part}")
}

/// Waits until just these strips are not greyed out.
#[track_caller]
fn are_heard(tab: &Tab, names: &[&str]) {
    let heard = || tab.each(".strip:not(.silenced) .name", "textContent");
    wait_until(&format!("{names:?} are heard"), || heard() == json!(names));
}

#[test]
fn each_input_shows_its_name_and_peak_and_its_solo_and_mute_are_its_speakers() {
    by_both_hands("--play in.wav", write_7_1_4, |tab, daemon, _| {
        are_heard(tab, &NAMES);
        let peaks: Vec<_> = (0..12).map(|n| format!("−{}.0", 20 + 2 * n)).collect();
        wait_until("the peaks show", || tab.each(".strip .db", "textContent") == json!(peaks));
        tab.press(&strip(3, ".solo"));
        reaches(daemon, "/speaker/C/solo", &[1.0]);
        tab.press("[data-group=heights]");
        are_heard(tab, &["C", "Ltf", "Rtf", "Ltb", "Rtb"]);
        tab.press(&strip(10, ".mute"));
        reaches(daemon, "/speaker/Rtf/mute", &[1.0]);
        tab.press("#hear-all");
        are_heard(tab, &NAMES);
        for (group, names) in
            [("fronts", &NAMES[..3]), ("lfe", &NAMES[3..4]), ("surrounds", &NAMES[4..8])]
        {
            let button = format!("[data-group={group}]");
            tab.press(&button);
            are_heard(tab, names);
            is_lit(tab, &button, true);
            tab.press(&button);
            are_heard(tab, &NAMES);
        }

        // The bars fall and their lines follow, while the numbers and the loudness stay until
        // reset.
        wait_until("there is a loudness", || number(tab, "#short-term") > -40.0);
        tab.press("#play");
        let share = |part: &str| {
            format!(
                "document.querySelector('.strip .bar {part}').style.getPropertyValue('--share')"
            )
        };
        tab.until(&format!("{} == 0 && {} == 0", share("i"), share("b")));
        tab.says("#momentary", "−∞");
        let loudness = daemon.osc.numbers("/loudness");
        for (id, expected) in
            [("#integrated", loudness[2]), ("#true-peak", -20.0), (".strip .db", -20.0)]
        {
            assert!(
                (number(tab, id) - f64::from(expected)).abs() < 0.06 && expected > -40.0,
                "{id}"
            );
        }
        tab.press("#reset");
        ["#integrated", "#true-peak", ".strip .db", "#left-db"]
            .iter()
            .for_each(|id| tab.says(id, "−∞"));
    });
}

#[test]
fn a_mix_that_is_folded_down_and_a_master_have_their_inputs_soloed_and_not_their_speakers() {
    let prepare = |folder: &Folder| {
        write_7_1_4(folder);
        folder.write_master("master.wav", master_xml(), &tones(13, 48_000));
    };
    by_both_hands(
        "--play in.wav --layout stereo --room anechoic --allow .",
        prepare,
        |tab, daemon, _| {
            // Stereo has no speaker for the LFE channel.
            are_heard(tab, &[&NAMES[..3], &NAMES[4..]].concat());
            tab.press(&strip(6, ".solo"));
            reaches(daemon, "/input/6/solo", &[1.0]);
            daemon.wait_for_balance(-0.1);
            tab.press(&strip(6, ".mute"));
            wait_until("it is silent", || daemon.osc.numbers("/meters")[..2] == [-120.0; 2]);
            tab.press("[data-group=heights]");
            are_heard(tab, &NAMES[8..]);

            tab.choose("#mix", "master.wav");
            // One of the 13 tracks is in the other programme.
            tab.until("document.querySelectorAll('.strip:not(.silenced)').length == 12");
            let names = tab.each(".strip .name", "textContent");
            assert_eq!(
                [&names[3], &names[6], &names[12]],
                ["LFE", &daemon.osc.text("/object/1/name"), "ACN3"]
            );
            tab.press(&strip(2, ".name"));
            tab.press("#chosen-solo");
            tab.until("document.querySelectorAll('.strip:not(.silenced)').length == 6");
            tab.press(&strip(2, ".mute"));
            reaches(daemon, "/input/2/mute", &[1.0]);
            let other = tab.each("#programme option", "text")[1].as_str().unwrap().to_owned();
            let before = daemon.osc.text("/input/programme");
            tab.choose("#programme", &other);
            wait_until("it is the other", || daemon.osc.text("/input/programme") != before);
        },
    );
}
