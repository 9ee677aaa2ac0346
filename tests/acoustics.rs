//! Even bass, scattering and the near field as settings, and what `check` and `ir` say of a room.

use serde_json::{Value, json};

use crate::harness::{Folder, gain_db_at};

fn treatment(folder: &Folder, scene: &str) -> Value {
    let room = &folder.json(&format!("check --layout mono {scene}"))["room"];
    json!([room["bass"], room["scattering"]])
}

#[test]
fn a_preset_is_treated_until_the_user_makes_a_room_of_their_own() {
    let folder = Folder::new();
    for (scene, bass, scattering) in [
        ("", "even", 0.6),
        ("--room cinema", "even", 0.4),
        ("--room hall", "physical", 0.4),
        ("--room anechoic", "physical", 0.0),
        ("--set room.origin=[3,2,1] --set room.order=3 --set room.late_db=-3", "even", 0.6),
        ("--set room.size=[7,5.5,3]", "physical", 0.0),
        ("--set room.height=4", "physical", 0.0),
        ("--set room.plan=[[0,0],[8,0],[8,6],[0,7]]", "physical", 0.0),
        ("--set room.walls=wood", "physical", 0.0),
        ("--set room.floor=wood", "physical", 0.0),
        ("--set room.walls=wood --set room.bass=even", "even", 0.0),
        ("--set room.walls=wood --set room.scattering=0.2", "physical", 0.2),
        ("--set room.bass=physical --set room.scattering=0", "physical", 0.0),
    ] {
        assert_eq!(treatment(&folder, scene), json!([bass, scattering]), "{scene}");
    }
    folder.run("earfield ir room.sofa --layout mono --room small");
    assert_eq!(treatment(&folder, "--room room.sofa"), json!(["physical", 0.0]));
    assert_eq!(treatment(&folder, "--room room.sofa --set room.bass=even")[0], "even");
    folder.refused("earfield check --set room.scattering=20", 2, &["room.scattering", "0 to 1"]);
    folder.refused("earfield check --set room.bass=flat", 2, &["even", "physical"]);
}

#[test]
fn the_near_field_is_on_unless_it_is_turned_off() {
    let folder = Folder::new();
    folder.write("near.toml", "version = 1\n[[layout.speakers]]\nazimuth = 90\ndistance = 0.25\n");
    let ild_db = |more: &str| {
        folder
            .run(&format!("earfield ir out.wav --force --room anechoic --layout near.toml {more}"));
        let ears = folder.wav("out.wav").channels;
        gain_db_at(&ears[0], 100.0, 48_000) - gain_db_at(&ears[1], 100.0, 48_000)
    };
    // A sphere's bass has an ILD of 9.4 dB from 0.25 m, and of 1.6 dB from KEMAR's 1.4 m.
    let rise_db = ild_db("") - ild_db("--set hrtf.near_field=false");
    assert!((rise_db - 7.8).abs() < 0.5, "{rise_db}");
}

/// A hard floor alone, under a speaker that radiates evenly, gives one reflection that is known.
#[test]
fn check_finds_a_floors_reflection_and_its_comb() {
    let scene = "--layout mono --room anechoic --set room.floor=0 --set room.origin=[100,100,1.5] \
                 --set layout.directivity=omni --set room.air=false";
    let acoustics = &Folder::new().json(&format!("check {scene}"))["acoustics"];
    let number = |key: &str| acoustics["speakers"][0][key].as_f64().unwrap();
    let (gain, seconds) = (2.0 / 13f64.sqrt(), (13f64.sqrt() - 2.0) / 343.0);
    assert!((number("reflection_db") - 20.0 * gain.log10()).abs() < 0.3, "{acoustics}");
    assert!((number("reflection_ms") - 1000.0 * seconds).abs() < 0.11);
    assert!((number("drr_db") + 20.0 * gain.log10()).abs() < 2.0 && number("iacc") > 0.95);
    // The comb has notches at 107 and 321 Hz, and the tolerance is wider at the first.
    assert_eq!(number("outside_hz"), 315.0);
    let level = |third: usize| acoustics["speakers"][0]["thirds_db"][third].as_f64().unwrap();
    let comb_db = |hz: f64| {
        10.0 * (1.0 + gain * gain + 2.0 * gain * (std::f64::consts::TAU * hz * seconds).cos())
            .log10()
    };
    let flat_db = 10.0 * (1.0 + gain * gain).log10();
    for third in 0..5 {
        let hz = acoustics["thirds_hz"][third].as_f64().unwrap();
        assert!((level(third) - level(25) - (comb_db(hz) - flat_db)).abs() < 0.4, "{hz} Hz");
    }
    assert_eq!(acoustics["speakers"][0]["reflections_meet_bs1116"], false);
}

#[test]
fn check_passes_the_default_room_whatever_the_monitor_section_does() {
    let folder = Folder::new();
    let plain = folder.json("check --layout 5.1")["acoustics"].clone();
    let speakers = plain["speakers"].as_array().unwrap();
    let meets = |row: &Value| {
        row["response_meets_bs1116"] == true && row["reflections_meet_bs1116"] == true
    };
    assert!(speakers.len() == 5 && speakers.iter().all(meets), "{plain}");
    let busy = "--set output.mute=true --set output.fold_down=mono --set output.bypass=true \
                --set input.format=ambisonics --set output.gain_db=24";
    assert_eq!(folder.json(&format!("check --layout 5.1 {busy}"))["acoustics"], plain);

    let text = folder.run("earfield check --layout 5.1 --room living-room").out;
    assert!(text.contains("BS.1116") && text.contains(" 0 have a response within"), "{text}");
    folder.run("earfield ir out.wav --layout 5.1 --plot room.svg");
    let plot = folder.read("room.svg");
    for title in ["response at the listener", "early reflections", "direct-to-reverberant", "IACC"]
    {
        assert!(plot.contains(title), "{title}");
    }
}

#[test]
fn a_room_that_was_recorded_at_a_low_rate_is_judged_by_the_bands_that_it_has() {
    let folder = Folder::new();
    folder.run("earfield ir room.sofa --layout mono --rate 16000");
    let acoustics = &folder.json("check --layout mono --room room.sofa")["acoustics"];
    assert_eq!(acoustics["thirds_hz"].as_array().unwrap().last().unwrap(), 8000.0);
    assert!(acoustics["speakers"][0]["response_db"][1].as_f64().unwrap() < 5.0, "{acoustics}");
}
