//! The page in Chromium, against the real daemon.

mod bridge;
mod comparing;
mod faults;
mod files;
mod looks;
mod monitor;
mod room;

use serde_json::json;

use crate::harness::*;

const LAPTOP: [u32; 2] = [1280, 720];
const PHONE: [u32; 2] = [360, 740];

/// Runs a test twice, each time with a new daemon: by mouse, and by keyboard.
fn by_both_hands(
    arguments: &str,
    prepare: impl Fn(&Folder),
    test: impl Fn(&Tab, &Daemon, &Folder),
) {
    let browser = Browser::start();
    for hand in [Hand::Mouse, Hand::Keyboard] {
        println!("{hand:?}");
        let folder = Folder::new();
        prepare(&folder);
        let daemon = Daemon::start(&folder, &format!("--backend null --web 0 {arguments}"));
        let mut tab = browser.open(&daemon.url(), LAPTOP);
        tab.hand = hand;
        test(&tab, &daemon, &folder);
        close(tab);
    }
}

/// A page that is left open would go on drawing.
fn close(tab: Tab) {
    tab.call("Page.navigate", json!({"url": "about:blank"}));
}

#[track_caller]
fn reaches(daemon: &Daemon, address: &str, expected: &[f32]) {
    wait_until(&format!("{address} is {expected:?}"), || {
        let found = daemon.osc.numbers(address);
        found.len() == expected.len()
            && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.03)
    });
}

#[track_caller]
fn is_lit(tab: &Tab, selector: &str, is_lit: bool) {
    tab.shows(selector, "ariaPressed", &is_lit.to_string());
}

/// The number that an element shows.
#[track_caller]
fn number(tab: &Tab, selector: &str) -> f64 {
    let text = tab.each(selector, "textContent")[0].as_str().unwrap().replace('−', "-");
    text.split(' ').next().unwrap().parse().unwrap_or(f64::NEG_INFINITY)
}

fn speaker(index: usize) -> String {
    format!("#view .speaker[data-index='{index}']")
}

fn setting(key: &str) -> String {
    format!("[data-key='{key}'] :is(input, select)")
}

fn panel(name: &str) -> String {
    format!("[data-panel={name}]")
}

/// Leaves one in the folder that `EARFIELD_SCREENSHOTS` names, if it names one.
fn picture(tab: &Tab, name: &str) {
    let Ok(pictures) = std::env::var("EARFIELD_SCREENSHOTS") else { return };
    let shot = tab.call("Page.captureScreenshot", json!({}));
    let png = data_encoding::BASE64.decode(shot["data"].as_str().unwrap().as_bytes());
    std::fs::create_dir_all(&pictures).unwrap();
    std::fs::write(format!("{pictures}/{name}.png"), png.unwrap()).unwrap();
}
