//! The blind comparison.

use super::*;

#[test]
fn a_blind_comparison_hides_the_scene_and_gives_its_score_and_chance() {
    let prepare = |folder: &Folder| {
        let snapshots =
            "dry.room.preset = 'anechoic'\nfar = { room.preset = 'anechoic', layout.radius = 4 }";
        folder.write(
            "my.toml",
            format!("room.air = false\n[snapshots]\nbig.room.preset = 'hall'\n{snapshots}"),
        );
        folder.write_wav("in.wav", 48_000, &[1, 2].map(|seed| noise(48_000, seed)));
    };
    by_both_hands("--config my.toml --play in.wav", prepare, |tab, daemon, _| {
        tab.press("#play");
        tab.press(&panel("compare"));
        tab.choose("#abx-a", "dry");
        tab.choose("#abx-b", "far");
        tab.fill("#abx-trials", "4");
        tab.press("#abx-start");
        tab.says("#abx-state", "Play the mix");
        tab.press("#play");
        // Twice the distance is 6 dB.
        tab.says("#abx-state", "Trial 1 of 4. A is turned down by 6.0 dB");
        let is_shown = "checkVisibility({ visibilityProperty: true })";
        let telling =
            "#view, #room, #layout, #snapshots, #strips, #left, #left-db, #load, #side, #latency";
        assert_eq!(tab.each(telling, is_shown), json!(vec![false; 10]));
        assert_eq!(tab.each("#mute, #volume-slider, #play", is_shown), json!(vec![true; 3]));
        assert_eq!(tab.accessibility_findings(), [""; 0]);
        picture(tab, "abx");

        for (side, radius) in [("b", 4.0), ("a", 2.0)] {
            match tab.hand {
                Hand::Mouse => tab.press(&format!("[data-listen={side}]")),
                Hand::Keyboard => tab.key(side),
            }
            is_lit(tab, &format!("[data-listen={side}]"), true);
            reaches(daemon, "/layout/radius", &[radius]);
        }
        tab.press("[data-listen=x]");
        for trial in 1..=4 {
            // A listener with perfect ears, who slips in the last trial.
            is_lit(tab, "[data-listen=x]", true);
            let now = daemon.osc.numbers("/transport/position")[0];
            wait_until("time passes", || {
                (daemon.osc.numbers("/transport/position")[0] - now).abs() > 0.4
            });
            wait_until("the gap is over", || daemon.osc.numbers("/meters")[0] > -60.0);
            let is_b = daemon.osc.numbers("/layout/radius") == [4.0];
            tab.press(if is_b == (trial < 4) { "[data-answer=b]" } else { "[data-answer=a]" });
            if trial < 4 {
                tab.says("#abx-score", &format!("{trial} of {trial} right"));
            }
        }
        // Five of the sixteen ways to guess get three or more.
        tab.says(
            "#abx-result",
            "dry against far: 3 of 4 right. The chance of doing as well by guessing is 31.3%",
        );
        tab.shows("#room", "value", "studio");
        assert_eq!(daemon.osc.numbers("/output/bypass"), [0.0]);

        tab.press("#abx-start");
        tab.press("#abx-stop");
        tab.until("abx.hidden");
    });
}
