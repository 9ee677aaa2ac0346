//! What is in view, what covers what, and what `axe-core` finds, on a laptop and on a phone.

use super::*;

/// What is cut off or covered, and speakers without a name.
const FAULTS: &str = "{
    const boxes = (selector, within = document) => [...within.querySelectorAll(selector)]
        .map((it) => [it.getBoundingClientRect(), it.textContent || it.outerHTML.slice(0, 60), it])
        .filter(([box]) => box.width > 0);
    const [faults, SIDES] = [[], ['width', 'height']];
    // A mark can be clicked up to 4 pixels beyond what is drawn.
    const margin = (it) => (it.r ? (it.r.baseVal.value < 8 ? 2 : 4) : 0);
    const check = (all, frame, scrolls) => all.forEach(([a, name, it], index) => {
        const sides = [[frame.left - a.left, a.right - frame.right], [frame.top - a.top, a.bottom - frame.bottom]];
        if (sides.some((both, axis) => axis != scrolls && Math.max(...both) > 1 + margin(it))) faults.push(`cut off: ${name}`);
        for (const [b, other, that] of all.slice(0, index)) {
            const apart = ['x', 'y'].map((axis, n) => Math.abs(a[axis] - b[axis] + (a[SIDES[n]] - b[SIDES[n]]) / 2));
            const shared = SIDES.map((side, n) => (a[side] + b[side]) / 2 - apart[n]);
            const depth = it.r && that.r ? it.r.baseVal.value + that.r.baseVal.value - Math.hypot(...apart) + 2 : Math.min(...shared);
            if (depth - margin(it) - margin(that) > 2) faults.push(`${name} covers ${other}`);
        }
    });
    const controls = 'button, input, select, label, a, h1, h2, dd, dt, .db';
    check(boxes('text, .mark:not(.nose) .reach', view), view.getBoundingClientRect());
    for (const part of document.querySelectorAll('header, #monitor, #stage, #transport, #groups, #loudness, #status'))
        check(boxes(controls, part), part.getBoundingClientRect());
    check(boxes(controls, strips), strips.getBoundingClientRect(), 0);
    for (const part of document.querySelectorAll('[role=tabpanel]')) check(boxes(controls, part), part.getBoundingClientRect(), 1);
    for (const it of document.querySelectorAll('button:not(.name), .strip:not(.named) .name, .db'))
        if (it.scrollWidth > it.clientWidth + 1) faults.push(`too narrow: ${it.textContent}`);
    if (document.documentElement.scrollWidth > screen.width) faults.push('it scrolls sideways');
    const [names, speakers] = ['#view text:not(.caption, .object)', '#view .speaker'].map((all) => boxes(all).length);
    if (names < (speakers > 24 ? 8 : speakers)) faults.push(`${names} names for ${speakers} speakers`);
    faults
}";

/// Those of the controls that must always be in view which a finger would not find.
const OUT_OF_VIEW: &str = "[...document.querySelectorAll(
    '#volume-slider, #volume-db, #mute, #dim, #bypass, #left, #right, #limiter, #layout, #room, #snapshots button, [role=tab]',
)].filter((it) => {
    const { left, top, right, bottom } = it.getBoundingClientRect();
    const corners = [[left + 3, top + 3], [right - 3, bottom - 3]];
    return !corners.every((corner) => it.contains(document.elementFromPoint(...corner)));
}).map((it) => `out of view: ${it.id || it.textContent}`)";

const PLACES: &str = "JSON.stringify([...document.querySelectorAll(
    'main > *, #view, #monitor > *, #mute, #layout, #hear-all, #reset, #chosen-solo, #rig-fields',
)].map((it) => [it.offsetLeft, it.offsetTop, it.clientWidth, it.clientHeight]))";

fn write_mix(folder: &Folder, channels: u64) {
    let quieter =
        |n| noise(48_000, n).iter().map(|x| 5.0 * x / (1 + n % 5).pow(2) as f32).collect();
    let channels: Vec<_> = (0..channels).map(quieter).collect();
    match channels.len() {
        13 => folder.write_master("mix.wav", master_xml(), &channels),
        _ => folder.write_wav("mix.wav", 48_000, &channels),
    }
}

fn findings(tab: &Tab, script: &str) -> Vec<String> {
    serde_json::from_value(tab.eval(script)).unwrap()
}

#[test]
fn the_monitor_controls_are_in_view_and_nothing_overlaps_on_a_laptop_or_a_phone() {
    let (folder, browser) = (Folder::new(), Browser::start());
    folder.run("earfield ir room.sofa --layout 5.1 --room small");
    folder.write("my.toml", "[snapshots]\nA.room.order = 1\nB.room.order = 0");
    let mut faults = Vec::new();
    for (name, channels, more) in [
        ("stereo", 2, ""),
        ("7.1.4", 12, ""),
        ("22.2", 24, "--set room.order=1"),
        ("master", 13, ""),
        ("measured", 6, "--room room.sofa --set output.limiter=false"),
        ("plan", 6, "--set room.plan=[0,0,8,0,8,4.6,4,4.6,4,8,0,8]"),
        (
            "wfs",
            2,
            "--layout wfs-ring --set input.format=objects --set objects.panner=wfs --set room.order=0",
        ),
    ] {
        write_mix(&folder, channels);
        let daemon = Daemon::start(
            &folder,
            &format!("--backend null --web 0 --config my.toml --play mix.wav {more}"),
        );
        if name == "wfs" {
            daemon.osc.send("/object/1/position 2.6 1.5 0");
            daemon.osc.send("/object/2/position -0.5 -0.8 0");
        }
        for size in [LAPTOP, PHONE] {
            let tab = browser.open(&daemon.url(), size);
            tab.find("#ears-plot .curve");
            // On a phone, that has scrolled the page.
            let mut found = findings(&tab, OUT_OF_VIEW);
            tab.eval("document.querySelector('main').scrollTop = 0");
            found.extend(findings(&tab, FAULTS));
            picture(&tab, &format!("{name}-{}", size[0]));
            if ["22.2", "master", "measured"].contains(&name) {
                found.extend(tab.accessibility_findings());
            }
            faults.extend(found.iter().map(|fault| format!("{name} {size:?}: {fault}")));
            close(tab);
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn every_panel_is_one_step_away_and_accessible_and_nothing_moves_for_it_or_for_a_selection() {
    let (folder, browser) = (Folder::new(), Browser::start());
    write_mix(&folder, 13);
    let daemon = Daemon::start(&folder, "--backend null --web 0 --play mix.wav --room anechoic");
    let mut faults = Vec::new();
    for size in [LAPTOP, PHONE] {
        let tab = browser.open(&daemon.url(), size);
        let frame = PLACES.replace(", #rig-fields", "");
        let before = tab.eval(&frame);
        for name in ["compare", "design", "hrtf", "headphones", "tracker", "inputs", "rig"] {
            tab.click(&panel(name));
            tab.until(&format!("document.getElementById('{name}').checkVisibility()"));
            let found =
                [findings(&tab, FAULTS), findings(&tab, OUT_OF_VIEW), tab.accessibility_findings()];
            faults.extend(found.concat().iter().map(|fault| format!("{name} {size:?}: {fault}")));
            picture(&tab, &format!("panel-{name}-{}", size[0]));
            assert_eq!(tab.eval(&frame), before, "{name}");
        }
        let before = tab.eval(PLACES);
        for thing in
            [&format!("{} .reach", speaker(0)), ".strip .name", ".strip:nth-child(7) .name"]
        {
            let name = tab.each("#chosen-name", "textContent");
            tab.click(thing);
            wait_until("it is selected", || tab.each("#chosen-name", "textContent") != name);
            assert_eq!(tab.eval(PLACES), before, "{thing}");
        }
        daemon.osc.send("/speaker/*/solo 0");
        close(tab);
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
