//! The drawing of the room, editing the rig, and the plots.

use super::*;

/// From the floor as it is drawn from above, which is to scale.
fn pixels_per_metre(tab: &Tab, daemon: &Daemon) -> f64 {
    let width = tab.eval("document.querySelector('#view .floor').getBBox().width");
    width.as_f64().unwrap() / f64::from(daemon.osc.numbers("/room/size")[1])
}

/// The middle of a mark's own place.
fn place(tab: &Tab, mark: &str) -> [f64; 2] {
    tab.find(&format!("{mark} .reach"))
}

#[test]
fn the_rig_is_locked_until_it_is_edited_and_edits_are_marked_undone_and_saved() {
    let prepare = |folder: &Folder| folder.write("my.toml", "layout.preset = '5.1'\n");
    by_both_hands("--config my.toml", prepare, |tab, daemon, folder| {
        let half_a_metre = 0.5 * pixels_per_metre(tab, daemon);
        let push_right = || match tab.hand {
            Hand::Mouse => tab.drag(&format!("{} .reach", speaker(1)), [half_a_metre, 0.0]),
            Hand::Keyboard => {
                tab.reach(&speaker(1));
                for step in 1..=5 {
                    tab.key("ArrowRight");
                    let y = format!("{}", -1.0 - f64::from(step) / 10.0);
                    if tab.each("#edit", "ariaPressed")[0] == "true" {
                        tab.shows("[data-part=position] input:nth-child(2)", "value", &y);
                    }
                }
            }
        };
        push_right();
        tab.press("#hear-all");
        // A click that slips is still a click.
        tab.drag(&format!("{} .reach", speaker(0)), [5.0, 4.0]);
        reaches(daemon, "/speaker/L/solo", &[1.0]);
        tab.says("#inspected", "Speaker L");
        assert_eq!(daemon.osc.numbers("/speaker/L/aed"), [30.0, 0.0, 2.0]);
        assert_eq!(daemon.osc.numbers("/speaker/R/aed"), [-30.0, 0.0, 2.0]);
        assert_eq!(
            tab.each("#undo, #add button, #remove", "matches(':disabled')"),
            json!(vec![true; 3])
        );
        tab.shows("#unsaved", "textContent", "");
        tab.choose("#click", "Click mutes");
        tab.press(&format!(
            "{}{}",
            speaker(2),
            if tab.hand == Hand::Mouse { " .reach" } else { "" }
        ));
        reaches(daemon, "/speaker/C/mute", &[1.0]);

        tab.press("#edit");
        push_right();
        reaches(daemon, "/speaker/R/position", &[1.732, -1.5, 0.0]);
        tab.shows("#layout", "selectedOptions[0].text", "5.1, edited");
        tab.says("#unsaved", "Unsaved changes");
        // A stall of the machine can split a gesture into several steps.
        wait_until("all is undone", || {
            let before = daemon.osc.numbers("/speaker/R/position");
            tab.press("#undo");
            wait_until("a step is undone", || daemon.osc.numbers("/speaker/R/position") != before);
            daemon.osc.numbers("/speaker/R/position")[1] > -1.01
        });
        tab.shows("#layout", "value", "5.1");
        tab.shows("#unsaved", "textContent", "");
        tab.press("#redo");
        tab.says("#unsaved", "Unsaved changes");
        tab.press("#save");
        tab.shows("#unsaved", "textContent", "");
        assert!(folder.read("my.toml").contains("decoded_at"));
        tab.press(&panel("response"));
        is_lit(tab, "#edit", false);
    });
}

#[test]
fn the_head_has_its_nose_and_ears_where_it_faces_and_follows_the_mouse_the_keys_and_a_finger() {
    let (folder, browser) = (Folder::new(), Browser::start());
    let daemon = Daemon::start(&folder, "--backend null --web 0");
    let tab = browser.open(&daemon.url(), LAPTOP);
    let (metre, listener) = (pixels_per_metre(&tab, &daemon), "#view .listener");
    tab.drag(&format!("{listener} .reach"), [-metre, -0.5 * metre]);
    reaches(&daemon, "/listener/position", &[0.5, 1.0, 0.0]);
    tab.says("#chosen-place", "1.12 m from the sweet spot");
    tab.drag("#view .nose .reach", [-40.0, 40.0]);
    wait_until("it faces left", || (daemon.osc.numbers("/listener/yaw")[0] - 90.0).abs() < 3.0);
    // Facing left, its nose reaches out to the left, and its ears are above and below.
    let features =
        "[...document.querySelectorAll('.listener .feature')].map((one) => one.getBBox())";
    let head = "document.querySelector('.listener .head').getBBox()";
    tab.until(&format!(
        "{{ const [all, head] = [{features}, {head}];
            [all.some((one) => one.x < head.x - 4), all.every((one) => one.x + one.width < head.x + head.width),
             all.some((one) => one.y < head.y - 2), all.some((one) => one.y + one.height > head.y + head.height + 2)].every(Boolean) }}"
    ));
    tab.reach(listener);
    tab.key("PageUp");
    reaches(&daemon, "/listener/position", &[0.5, 1.0, 0.1]);
    tab.reach("#view .nose");
    tab.key("ArrowUp");
    reaches(&daemon, "/listener/pitch", &[5.0]);
    tab.click("#home");
    reaches(&daemon, "/listener/position", &[0.0; 3]);

    ["/input/format objects", "/objects/count 1", "/object/1/position -1 0 0"]
        .iter()
        .for_each(|line| daemon.osc.send(line));
    daemon.osc.drain();
    let phone = browser.open(&daemon.url(), PHONE);
    let metre = pixels_per_metre(&phone, &daemon);
    phone.swipe("#view .object .reach", [metre, metre]);
    reaches(&daemon, "/object/1/position", &[-2.0, -1.0, 0.0]);
}

#[test]
fn speakers_face_the_listener_and_the_perspective_stacks_the_layers_with_left_on_the_left() {
    by_both_hands(
        "--layout 22.2 --room anechoic",
        |_| (),
        |tab, _, _| {
            let middle = place(tab, "#view .listener");
            let layers = ["lower", "ear", "upper"].map(|layer| {
                tab.eval(&format!("document.querySelector('.layer.{layer}').getBBox().y"))
                    .as_f64()
                    .unwrap()
            });
            assert!(layers[0] > layers[1] + 20.0 && layers[1] > layers[2] + 20.0, "{layers:?}");
            // BtFC, FC, TpFC; and SiL, SiR.
            let [bottom, centre, top, left, right] =
                [21, 2, 14, 10, 11].map(|n| place(tab, &speaker(n)));
            assert!(
                bottom[1] > centre[1]
                    && centre[1] > top[1]
                    && left[0] < middle[0]
                    && middle[0] < right[0]
            );
            match tab.hand {
                Hand::Mouse => {
                    let [x, y] = tab.find("#view");
                    [("mousePressed", 290.0), ("mouseMoved", 170.0), ("mouseReleased", 170.0)]
                        .into_iter()
                        .for_each(|(kind, right)| tab.mouse(kind, [x + right, y]));
                }
                Hand::Keyboard => {
                    tab.reach("#view");
                    (0..4).for_each(|_| tab.key("ArrowLeft"));
                }
            }
            wait_until("it turns", || place(tab, &speaker(2))[0] > centre[0] + 40.0);

            tab.choose("#projection", "From above");
            tab.until("view.matches('.plan')");
            let middle = place(tab, "#view .listener");
            for index in [0, 1, 2, 8, 10, 11] {
                let (own, beam) =
                    (place(tab, &speaker(index)), tab.find(&format!("{} .beam", speaker(index))));
                let angle = |to: [f64; 2]| (to[1] - own[1]).atan2(to[0] - own[0]);
                assert!((angle(beam) - angle(middle)).cos() > 0.95, "{index}");
            }
        },
    );
}

#[test]
fn a_scene_built_on_the_page_is_saved_and_loads_the_same_with_its_names_as_typed() {
    let (folder, browser) = (Folder::new(), Browser::start());
    folder.write("my.toml", "# Mine.\n[layout]\npreset = \"5.1\"\n");
    let mut daemon = Daemon::start(&folder, "--backend null --web 0 --config my.toml");
    let tab = browser.open(&daemon.url(), LAPTOP);
    let (name, mark) = ("<img src=x>&amp;\"é", |index| speaker(index) + " .reach");
    tab.click("#edit");
    tab.fill("#add [name=name]", name);
    tab.fill("#add [name=a]", "180");
    tab.click("#add button");
    tab.click(&mark(6));
    reaches(&daemon, "/speaker/7/position", &[-1.5, 0.0, 0.0]);
    tab.shows("#chosen-name", "textContent", &format!("Speaker {name}"));
    tab.says("#view g[aria-hidden]", name);
    tab.shows(".strip:last-child .name", "textContent", name);
    tab.click(&mark(2));
    tab.shows("#inspected", "textContent", "Speaker C");
    tab.click("#remove");
    tab.shows("#layout", "selectedOptions[0].text", "6 speakers");
    tab.enter("#snapshot-name", name);
    tab.shows("#snapshots button", "textContent", name);
    assert_eq!(tab.eval("document.querySelectorAll('img').length"), 0);

    tab.drag("#view .listener .reach", [20.0, 30.0]);
    tab.drag(&mark(0), [-15.0, 10.0]);
    tab.click(&panel("design"));
    tab.choose(&setting("room.floor"), "concrete");
    tab.shows("#room", "selectedOptions[0].text", "studio, edited");
    tab.click("#save");
    tab.says("#said .note", "my.toml");
    let download = tab.eval("fetch(document.querySelector('#download').href).then(r => r.text())");
    folder.write("download.toml", download.as_str().unwrap());
    assert!(folder.read("my.toml").starts_with("# Mine."));

    let state = |daemon: &Daemon| {
        let tree = |path| http(daemon.web_port(), &format!("GET /{path}"), &[]).json();
        let text = json!(
            ["speaker", "room", "listener/position", "layout/speakers", "snapshot/names"].map(tree)
        );
        // A config has six decimals.
        let round =
            |word: &str| word.parse().map_or(word.into(), |n: f64| format!("{:.4}", n + 1e-9));
        text.to_string().split([',', '[', ']']).map(round).collect::<Vec<String>>()
    };
    let built = state(&daemon);
    daemon.stop();
    for config in ["my.toml", "download.toml"] {
        let again = Daemon::start(&folder, &format!("--backend null --web 0 --config {config}"));
        assert_eq!(state(&again), built, "{config}");
    }
}

#[test]
fn it_draws_a_plan_with_the_paths_that_are_heard() {
    let (folder, browser) = (Folder::new(), Browser::start());
    folder.write("l.toml", std::fs::read(repository("configs/l-shaped.toml")).unwrap());
    let daemon =
        Daemon::start(&folder, "--backend null --web 0 --config l.toml --set room.order=3");
    let tab = browser.open(&daemon.url(), LAPTOP);
    let parts = |class: &str, mark: char| {
        format!("document.querySelector('#view .{class}').getAttribute('d').split('{mark}').length")
    };
    tab.until(&format!("{} == 6", parts("floor", 'L')));
    tab.click("#paths");
    for (x, y) in [(0.3, -0.2), (-2.5, 4.5)] {
        daemon.osc.send(&format!("/listener/position {x} {y} 0"));
        let check =
            format!("check --config l.toml --set room.order=3 --set listener.position=[{x},{y},0]");
        let count = &folder.json(&check)["room"]["heard_paths"][0];
        tab.until(&format!("{} == {count} + 1", parts("reflections", 'M')));
    }
    picture(&tab, "plan");
}

#[test]
fn the_plots_are_the_response_that_earfield_ir_writes_and_the_headphone_files_curve() {
    let prepare = |folder: &Folder| {
        folder.write("eq.txt", "Preamp: -3 dB\nChannel: R\nFilter: ON PK Fc 1000 Hz Gain 8 dB Q 1");
        folder.write_wav("in.wav", 48_000, &vec![noise(4800, 1); 12]);
        folder.run("earfield ir ir.wav --layout 5.1 --room anechoic");
    };
    let monitoring =
        "--set output.gain_db=-9 --set output.headphone_eq=eq.txt --set listener.ypr=[50,0,0]";
    by_both_hands(
        &format!("--play in.wav --layout 5.1 --room anechoic {monitoring}"),
        prepare,
        |tab, daemon, folder| {
            daemon.osc.send("/speaker/C/solo 1");
            tab.choose("#plotted", "Rs");
            tab.until("document.querySelector('#ears-plot').ariaLabel.includes('of Rs')");
            let curves = http(daemon.web_port(), "GET /page/response?speaker=6", &[]).json();
            let (hz, ir) = (curves["hz"].as_array().unwrap(), folder.wav("ir.wav").channels);
            let at = |wanted: f64| hz.iter().position(|hz| hz.as_f64().unwrap() >= wanted).unwrap();
            for (ear, point) in
                [200.0, 1000.0, 2500.0].map(at).into_iter().flat_map(|n| [(0, n), (1, n)])
            {
                // The mean over a sixth of an octave. 0 dB is a speaker 2 m away, 14 dB down.
                let near = |step| hz[point].as_f64().unwrap() * (f64::from(step) / 126.0).exp2();
                let power = |step| 10f64.powf(gain_db_at(&ir[10 + ear], near(step), 48_000) / 10.0);
                let expected = 10.0 * ((-10..=10).map(power).sum::<f64>() / 21.0).log10() + 14.0;
                let found = curves["ears"][ear][point].as_f64().unwrap();
                assert!((found - expected).abs() < 0.2, "{found} {expected}");
            }
            let label = |id: &str| tab.each(id, "ariaLabel")[0].as_str().unwrap().to_owned();
            assert!(
                label("#phones-plot").contains("−3 and −3 dB at 100 Hz, −3 and 5 dB at 1000 Hz")
            );
            let tops = tab.each("#ears-plot .curve, #phones-plot .curve", "getBBox().y");
            let top = |n: usize| tops[n].as_f64().unwrap();
            assert!(top(1) < top(0) && top(3) < top(2) - 10.0, "{tops}");
            folder.write("eq.txt", "Preamp: -12 dB");
            wait_until("it follows the file", || label("#phones-plot").contains("−12 and −12 dB"));
        },
    );
}
