//! The page in Chromium, against the real daemon.

use serde_json::json;

use crate::harness::*;

const DESKTOP: [u32; 2] = [1360, 860];
const PHONE: [u32; 2] = [360, 740];

#[track_caller]
fn reaches(daemon: &Daemon, address: &str, expected: &[f32]) {
    wait_until(&format!("{address} is {expected:?}"), || {
        let found = daemon.osc.numbers(address);
        found.len() == expected.len()
            && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.03)
    });
}

/// From the drawn room, which is to scale.
fn pixels_per_metre(tab: &Tab, daemon: &Daemon) -> f64 {
    let width = tab.eval("document.querySelector('#plan .walls').getBBox().width");
    width.as_f64().unwrap() / f64::from(daemon.osc.numbers("/room/size")[1])
}

fn speaker(index: usize) -> String {
    format!("#plan .speaker[data-index='{index}']")
}

#[test]
fn the_mouse_the_keys_and_a_finger_move_things_as_osc_then_tells() {
    let (folder, browser) = (Folder::new(), Browser::start());
    let daemon = Daemon::start(&folder, "--backend null --web 0 --web-token for-the-test");
    let tab = browser.open(&daemon.url(), DESKTOP);
    let metre = pixels_per_metre(&tab, &daemon);
    tab.drag("#plan .listener", [-metre, -0.5 * metre]);
    reaches(&daemon, "/listener/position", &[0.5, 1.0, 0.0]);
    tab.shows("#chosen input", "value", "0.5");
    tab.drag("#plan .nose", [-30.0, 30.0]);
    wait_until("it faces left", || (daemon.osc.numbers("/listener/yaw")[0] - 90.0).abs() < 3.0);
    tab.press("#side .listener", "ArrowUp");
    reaches(&daemon, "/listener/position", &[0.5, 1.0, 0.1]);

    tab.drag(&speaker(1), [0.5 * metre, 0.0]);
    reaches(&daemon, "/speaker/R/position", &[1.732, -1.5, 0.0]);
    tab.click(&speaker(0));
    reaches(&daemon, "/speaker/L/solo", &[1.0]);
    tab.click("[data-mode=mute]");
    tab.press(&speaker(1), "Enter");
    reaches(&daemon, "/speaker/R/mute", &[1.0]);
    tab.click("#paths");
    tab.until(
        "document.querySelector('#plan .reflections').getAttribute('d').split('M').length == 26",
    );

    // A stray click far up the volume slider is a small step.
    daemon.osc.send("/output/gain_db -50");
    tab.shows("[data-key='output.gain_db'] output", "value", "-50.0 dB");
    tab.click("[data-key='output.gain_db'] input");
    tab.shows("[data-key='output.gain_db'] input", "value", "-47");
    reaches(&daemon, "/output/gain_db", &[-47.0]);

    daemon.osc.send("/input/format objects");
    daemon.osc.send("/objects/count 1");
    daemon.osc.send("/object/1/position -1 0 0");
    daemon.osc.drain();
    let phone = browser.open(&daemon.url(), PHONE);
    let metre = pixels_per_metre(&phone, &daemon);
    phone.swipe("#plan .object", [metre, metre]);
    reaches(&daemon, "/object/1/position", &[-2.0, -1.0, 0.0]);
}

#[test]
fn two_pages_follow_osc_each_other_the_config_and_a_restart() {
    let (folder, browser) = (Folder::new(), Browser::start());
    folder.write("my.toml", "[room]\norder = 1\n");
    folder.write_wav("in.wav", 48_000, &[noise(96_000, 1), vec![0.0; 96_000]]);
    let mut daemon =
        Daemon::start(&folder, "--backend null --web 0 --config my.toml --play in.wav");
    let tabs = [DESKTOP, PHONE].map(|size| browser.open(&daemon.url(), size));
    let level =
        |index| format!("document.querySelector({:?}).r.baseVal.value", speaker(index) + " .level");
    tabs[0].until(&format!("{} > 2 && {} == 0", level(0), level(1)));
    tabs[0].until(
        "parseFloat(document.querySelector('#left').style.getPropertyValue('--share')) > 0.2",
    );
    tabs[0].click("#play");
    tabs[1].shows("#play", "textContent", "Play");

    let [_, before] = tabs[0].find("#plan .listener");
    daemon.osc.send("/listener/position 1 0 0");
    let metre = pixels_per_metre(&tabs[0], &daemon);
    wait_until("it follows", || (before - tabs[0].find("#plan .listener")[1] - metre).abs() < 1.0);
    wait_until("it shows a tracker", || {
        daemon.osc.send("/ypr 1 2 3");
        tabs[0].eval("document.querySelector('#poses').textContent.endsWith('Hz')") == true
    });

    tabs[1].enter("[data-key='layout.preset'] select", "7.1.4");
    tabs[0].until("document.querySelectorAll('#plan .speaker').length == 12");
    assert_eq!(daemon.osc.text("/layout/preset"), "7.1.4");
    let order = "[data-key='room.order'] input";
    folder.write("my.toml", "[room]\norder = 3\n");
    tabs.iter().for_each(|tab| tab.shows(order, "value", "3"));

    tabs[0].enter(order, "9");
    tabs[0].until(
        "/from 0 to 4/.test(document.querySelector('[data-owns=\"/room/\"] .error')?.textContent)",
    );
    tabs[0].shows(order, "value", "3");
    assert_eq!(tabs[1].eval("document.querySelectorAll('section .error').length"), 0);
    folder.write("my.toml", "[room]\nordre = 3\n");
    tabs[1].until("document.querySelector('#general').textContent.includes('ordre')");

    let port = daemon.web_port();
    daemon.stop();
    tabs[0].until("document.body.classList.contains('offline')");
    let _daemon = Daemon::start(&folder, &format!("--backend null --web {port} --layout quad"));
    for tab in &tabs {
        tab.shows("[data-key='layout.preset'] select", "value", "quad");
        tab.shows("#link", "textContent", "connected");
    }
}

#[test]
fn a_scene_built_on_the_page_is_saved_and_loads_the_same_with_its_names_as_typed() {
    let (folder, browser) = (Folder::new(), Browser::start());
    folder.write("my.toml", "# Mine.\n[layout]\npreset = \"5.1\"\n");
    let mut daemon = Daemon::start(&folder, "--backend null --web 0 --config my.toml");
    let tab = browser.open(&daemon.url(), DESKTOP);
    let name = "<img src=x>&amp;\"é";
    tab.enter("#add [name=name]", name);
    tab.enter("#add [name=a]", "180");
    tab.click("#add button");
    tab.find(&speaker(6));
    reaches(&daemon, "/speaker/7/position", &[-1.5, 0.0, 0.0]);
    tab.click("[data-mode=select]");
    tab.click(&speaker(6));
    tab.shows("#chosen-name", "textContent", &format!("Speaker {name}"));
    tab.until(&format!(
        "[...document.querySelectorAll('#plan text')].some(t => t.textContent == {name:?})"
    ));
    tab.click(&speaker(2));
    tab.shows("#chosen-name", "textContent", "Speaker C");
    tab.click("#remove");
    tab.until("document.querySelectorAll('#plan .speaker').length == 6");
    tab.enter("#store input", name);
    tab.click("#store button");
    tab.shows("#snapshots button", "textContent", name);
    assert_eq!(tab.eval("document.querySelectorAll('img').length"), 0);

    tab.enter("[data-key='room.floor'] select", "concrete");
    tab.drag("#plan .listener", [20.0, 30.0]);
    tab.drag(&speaker(0), [-15.0, 10.0]);
    tab.click("#save");
    tab.until("!!document.querySelector('[data-owns=\"/config/\"] .note')");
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
fn it_draws_a_plan_with_the_paths_that_are_heard_and_a_measured_room_with_its_positions() {
    let (folder, browser) = (Folder::new(), Browser::start());
    folder.write("l.toml", std::fs::read(repository("configs/l-shaped.toml")).unwrap());
    folder.run(
        "earfield ir line.sofa --layout 5.1 --room anechoic --at 0,-0.5,0 --at 0,0,0 --at 0,0.5,0",
    );
    let daemon =
        Daemon::start(&folder, "--backend null --web 0 --config l.toml --set room.order=3");
    let tab = browser.open(&daemon.url(), DESKTOP);
    tab.until("document.querySelector('#plan .walls').points.length == 6");
    tab.click("#paths");
    let count = |class: &str, count: &serde_json::Value| {
        tab.until(&format!("document.querySelector('#plan .{class}').getAttribute('d').split('M').length == {count} + 1"))
    };
    for (x, y) in [(0.3, -0.2), (-2.5, 4.5)] {
        daemon.osc.send(&format!("/listener/position {x} {y} 0"));
        let check =
            format!("check --config l.toml --set room.order=3 --set listener.position=[{x},{y},0]");
        count("reflections", &folder.json(&check)["room"]["heard_paths"][0]);
    }
    picture(&tab, "plan");
    daemon.osc.send("/listener/position 0 0.2 0");
    tab.enter("[data-key='room.preset'] select", "line.sofa");
    count("positions", &json!(3));
    tab.until("document.querySelector('[data-key=\"room.walls\"]').hidden");
    tab.shows("[data-key='room.preset'] select", "value", "line.sofa");
    picture(&tab, "measured");
}

/// Leaves one in the folder that `EARFIELD_SCREENSHOTS` names, if it names one.
fn picture(tab: &Tab, name: &str) {
    let Ok(pictures) = std::env::var("EARFIELD_SCREENSHOTS") else { return };
    let shot = tab.call("Page.captureScreenshot", json!({"captureBeyondViewport": true}));
    let png = data_encoding::BASE64.decode(shot["data"].as_str().unwrap().as_bytes());
    std::fs::create_dir_all(&pictures).unwrap();
    std::fs::write(format!("{pictures}/{name}.png"), png.unwrap()).unwrap();
}

/// What is cut off or covered, and speakers without a name.
const FAULTS: &str = "{
    const boxes = (selector, within = document) => [...within.querySelectorAll(selector)]
        .map((it) => [it.getBoundingClientRect(), it.textContent || it.outerHTML.slice(0, 60), it])
        .filter(([box]) => box.width > 0);
    const [faults, SIDES] = [[], ['width', 'height']];
    const check = (all, frameOf) => all.forEach(([a, name, it], index) => {
        const frame = frameOf(it).getBoundingClientRect();
        if (a.left < frame.left - 1 || a.right > frame.right + 1 || a.top < frame.top - 1 || a.bottom > frame.bottom + 1)
            faults.push(`cut off: ${name}`);
        for (const [b, other, that] of all.slice(0, index)) {
            const apart = ['x', 'y'].map((axis, n) => Math.abs(a[axis] - b[axis] + (a[SIDES[n]] - b[SIDES[n]]) / 2));
            const shared = SIDES.map((side, n) => (a[side] + b[side]) / 2 - apart[n]);
            const round = it.r && that.r && it.r.baseVal.value + that.r.baseVal.value - Math.hypot(...apart);
            if (round ? round > 0 : Math.min(...shared) > 2) faults.push(`${name} covers ${other}`);
        }
    });
    for (const svg of document.querySelectorAll('svg')) check(boxes('text, .body', svg), () => svg);
    for (const part of document.querySelectorAll('section, header'))
        check(boxes('button, input, select, label, output, a, h1, h2, dd, dt', part), () => part);
    if (document.documentElement.scrollWidth > screen.width) faults.push('it scrolls sideways');
    const [names, speakers] = ['#plan text:not(.caption)', '#plan .speaker'].map((all) => boxes(all).length);
    if (names < (speakers > 24 ? 8 : speakers)) faults.push(`${names} names for ${speakers} speakers`);
    faults
}";

#[test]
fn nothing_overlaps_or_is_cut_off_on_a_desktop_or_a_phone() {
    let (folder, browser) = (Folder::new(), Browser::start());
    let mut faults = Vec::new();
    for (layout, channels) in
        [("stereo", 2), ("5.1", 6), ("7.1.4", 12), ("22.2", 24), ("wfs-ring", 2)]
    {
        let quieter = |n| noise(48_000, n).iter().map(|x| x / (1 + n % 5).pow(3) as f32).collect();
        folder.write_wav("in.wav", 48_000, &(0..channels).map(quieter).collect::<Vec<_>>());
        let wfs = "--set input.format=objects --set objects.panner=wfs --set room.order=0";
        let more = if layout == "wfs-ring" { wfs } else { "" };
        let arguments = format!("--backend null --web 0 --play in.wav --layout {layout} {more}");
        let daemon = Daemon::start(&folder, &arguments);
        if layout == "5.1" {
            daemon.osc.send("/room/plan 0 0 8 0 8 4.6 4 4.6 4 8 0 8");
        }
        if !more.is_empty() {
            daemon.osc.send("/object/1/position 2.6 1.5 0");
            daemon.osc.send("/object/2/position -0.5 -0.8 0");
        }
        for size in [DESKTOP, PHONE] {
            let tab = browser.open(&daemon.url(), size);
            tab.until("!/^0%/.test(document.querySelector('#load').textContent)");
            let found = tab.eval(FAULTS);
            faults.extend(
                found.as_array().unwrap().iter().map(|f| format!("{layout} {size:?}: {f}")),
            );
            picture(&tab, &format!("{layout}-{}", size[0]));
            tab.call("Page.navigate", json!({"url": "about:blank"}));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
