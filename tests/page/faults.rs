//! What the page says of faults, of the device, and of settings that do nothing.

use super::*;

const NO_ERROR: &str = "!document.querySelector('#messages .error')";

#[test]
fn two_pages_follow_osc_each_other_and_a_restart_and_errors_go_with_their_causes() {
    let (folder, browser) = (Folder::new(), Browser::start());
    folder.write("my.toml", "[room]\norder = 1\n");
    folder.write_wav("in.wav", 48_000, &[noise(96_000, 1), vec![0.0; 96_000]]);
    let mut daemon =
        Daemon::start(&folder, "--backend null --web 0 --config my.toml --play in.wav");
    let tabs = [LAPTOP, PHONE].map(|size| browser.open(&daemon.url(), size));
    let level =
        |n| format!("document.querySelector({:?}).style.getPropertyValue('--share')", speaker(n));
    tabs[0].until(&format!("{} > 0.5 && {} == 0", level(0), level(1)));
    tabs[0].click("#play");
    tabs[1].shows("#play", "textContent", "Play");
    wait_until("it shows a tracker", || {
        daemon.osc.send("/ypr 1 2 3");
        number(&tabs[0], "#poses") > 0.0
    });
    tabs[0].choose("#layout", "7.1.4");
    tabs[1].until("document.querySelectorAll('#view .speaker').length == 12");

    // A refusal is shown where it arose, until anyone has mended its cause.
    tabs[0].click("#edit");
    tabs[0].enter(&setting("layout.radius"), "5");
    tabs[0].says("#said .error", "raise room.size");
    tabs[0].shows(&setting("layout.radius"), "value", "2");
    assert_eq!(tabs[1].eval(NO_ERROR), true);
    let mut sides = 20..;
    wait_until("it is gone", || {
        daemon.osc.send(&format!("/room/size {} 20 8", 20 + sides.next().unwrap() % 20));
        tabs[0].eval(NO_ERROR) == true
    });

    // A fault in the config is shown on every page, even a new one, for as long as it is there.
    folder.write("my.toml", "[room]\nordre = 3\n");
    let late = browser.open(&daemon.url(), LAPTOP);
    for tab in tabs.iter().chain([&late]) {
        tab.says("#faults", "ordre");
    }
    tabs[0].click("#dim");
    is_lit(&tabs[0], "#dim", true);
    assert_eq!(tabs[0].eval("document.querySelectorAll('#messages .error').length"), 1);
    assert_eq!(tabs[0].accessibility_findings(), [""; 0]);
    folder.write("my.toml", "[room]\norder = 1\n");
    tabs.iter().chain([&late]).for_each(|tab| tab.until(NO_ERROR));
    close(late);
    folder.write("my.toml", "[room]\norder = 3\n");
    tabs.iter().for_each(|tab| tab.shows(&setting("room.order"), "value", "3"));

    let port = daemon.web_port();
    daemon.stop();
    tabs[0].says("#faults", "Trying again");
    let _daemon = Daemon::start(&folder, &format!("--backend null --web {port} --layout quad"));
    for tab in &tabs {
        tab.shows("#layout", "value", "quad");
        tab.shows("#link", "textContent", "connected");
        tab.until(NO_ERROR);
    }
}

#[test]
fn materials_have_their_names_the_latency_has_the_period_and_a_limiter_that_is_off_shows() {
    by_both_hands(
        "--period 1024",
        |_| (),
        |tab, daemon, _| {
            tab.press(&panel("design"));
            for room in ["studio", "cinema", "open-air"] {
                tab.choose("#room", room);
                tab.shows("#room", "value", room);
                let materials = ["walls", "floor", "ceiling", "front"]
                    .map(|key| setting(&format!("room.{key}")));
                let named = format!(
                    "[...document.querySelectorAll({:?})].map((one) => one.selectedOptions[0])",
                    materials.join(",")
                );
                tab.until(&format!("{named}.every((one) => one.value && !one.disabled)"));
            }
            tab.shows(&setting("room.floor"), "value", "soil");

            let expected = f64::from(daemon.osc.numbers("/status")[2]) + 1024.0 / 48.0;
            wait_until("it adds up", || (number(tab, "#latency") - expected).abs() < 0.06);

            // Nothing looks like a solo until there is one.
            let amber = "[...document.querySelectorAll('button, select')].filter((one) => getComputedStyle(one).backgroundColor == 'rgb(242, 179, 61)').length";
            assert_eq!(tab.eval(amber), 0);
            tab.press(".strip .solo");
            tab.until(&format!("{amber} > 0"));

            tab.press(&panel("headphones"));
            tab.press(&setting("output.limiter"));
            tab.shows("#limiter", "textContent", "LIMITER OFF");
            tab.press(&setting("output.limiter"));
            tab.shows("#limiter", "textContent", "Limiter");
        },
    );
}

#[test]
fn every_setting_has_a_control_and_in_a_measured_room_those_that_do_nothing_are_off() {
    let (folder, browser) = (Folder::new(), Browser::start());
    folder.run(
        "earfield ir line.sofa --layout 5.1 --room anechoic --at 0,-0.5,0 --at 0,0,0 --at 0,0.5,0",
    );
    let daemon = Daemon::start(&folder, "--backend null --web 0 --layout 5.1 --allow .");
    let tab = browser.open(&daemon.url(), LAPTOP);
    let shown = tab.each("[data-key]", "dataset.key");
    let keys = earfield_control::PARAMETERS.iter().map(|parameter| parameter.key);
    let elsewhere: Vec<_> =
        keys.filter(|key| !shown.as_array().unwrap().contains(&json!(key))).collect();
    assert_eq!(
        elsewhere.join(" "),
        "layout.preset layout.file room.preset listener.position listener.ypr output.gain_db output.mute output.dim output.bypass"
    );

    tab.click("#edit");
    let idle = [
        "room.size",
        "room.walls",
        "room.order",
        "room.late_db",
        "layout.align",
        "layout.directivity",
        "hrtf.eq",
    ];
    let idle =
        idle.map(|key| format!("[data-key='{key}'] :is(input, select):first-of-type")).join(",");
    let idle = format!("{idle}, #paths, #head, #realign");
    assert_eq!(tab.each(&idle, "matches(':disabled')"), json!(vec![false; 10]));
    tab.choose("#room", "line.sofa");
    tab.until(
        "document.querySelector('#view .positions').getAttribute('d').split('M').length == 4",
    );
    assert_eq!(tab.each(&idle, "matches(':disabled')"), json!(vec![true; 10]));
    for key in ["room.match_level", "room.measured_mirrored", "layout.measured"] {
        assert_eq!(tab.each(&setting(key), "matches(':disabled')"), json!([false]), "{key}");
    }
    tab.drag(&format!("{} .reach", speaker(0)), [40.0, 0.0]);
    tab.click(&format!("{} .reach", speaker(1)));
    tab.says("#inspected", "Speaker R");
    assert_eq!(tab.each("[data-part=aed] input", "disabled"), json!(vec![true; 3]));
    assert_eq!(tab.eval(NO_ERROR), true);
}

#[test]
fn a_lost_sound_server_is_shown_until_it_is_back() {
    let (jackd, browser) = (Jackd::start(48_000, 512), Browser::start());
    let daemon = Daemon::start(&jackd.folder, "--backend jack --web 0 --room anechoic");
    let tab = browser.open(&daemon.url(), LAPTOP);
    jackd.end("TERM");
    tab.says("#faults", "trying to reconnect");
    tab.says("#backend", "no device");
    jackd.restart(44_100, 512);
    tab.says("#backend", "jack, 44.1 kHz");
    tab.until(NO_ERROR);
}
