//! ADM masters in files. `scripts/compare_ear.py` checks their gains against the reference
//! renderer.

use serde_json::json;

use crate::harness::*;

/// The tones of the first programme on 7.1.4, in its first second. 5.1's surrounds go to the rears.
const ON_7_1_4: &str = "0 1 2+6 3 7 - 4 5 - - - -";

/// A master with a tone on each track of its bed and its objects.
fn with_tones(xml: impl AsRef<[u8]>) -> Folder {
    let folder = Folder::new();
    folder.write_master("in.wav", xml, &tones(9, 24_000));
    folder
}

#[track_caller]
fn changed(from: &str, to: &str) -> String {
    assert!(master_xml().contains(from), "{from}");
    master_xml().replacen(from, to, 1)
}

fn only_track(track: usize, samples: Vec<f32>) -> Vec<Vec<f32>> {
    [vec![Vec::new(); track], vec![samples]].concat()
}

#[test]
fn a_master_plays_on_7_1_4_unless_another_layout_is_given() {
    let folder = with_tones(master_xml());
    let (tones, said) = folder.routed("in.wav");
    assert_eq!(tones, ON_7_1_4);
    assert!(
        said.contains("APR_1001 \"Main\" by BS.2127 on 7.1.4") && said.contains("2 programmes")
    );
    assert_eq!(folder.routed("in.wav --layout 5.1").0, "0+7*0.7 1 2+6 3 4+7*0.7 5");
    let (tones, said) = folder.routed("in.wav --layout stereo");
    assert_eq!(tones, "0+2*0.7+4*0.7+6*0.7+7 1+2*0.7+5*0.7+6*0.7");
    assert_eq!(said.matches("not rendered: the LFE channel of [\"Music\"]").count(), 1, "{said}");
    let speakers = [10, -10, 80, -80, 170].map(|azimuth| format!("{{azimuth={azimuth}}}"));
    let own = format!("in.wav --set layout.speakers=[{}]", speakers.join(","));
    let feeds = folder.feeds(&own, "");
    let side = [0, 1, 2, 3, 4].map(|speaker| feeds.tone_gain(speaker, 7, 0.1));
    assert!(side[2] > 0.95 && side[1].max(side[3]) < 1e-3, "{side:?}");
}

#[test]
fn a_programme_is_chosen_by_its_id_its_name_or_its_number() {
    let folder = with_tones(master_xml());
    for choice in ["--programme apr_1002", "--programme commentary", "--set input.programme=2"] {
        let (tones, said) = folder.routed(&format!("in.wav --layout lcr {choice}"));
        assert!(tones == "- - 8" && !said.contains("warning"), "{tones}: {said}");
    }
    let listed = "APR_1001 \"Main\", APR_1002 \"Commentary\"";
    folder.refused("earfield feeds in.wav --programme 3", 2, &["no programme \"3\"", listed]);
    folder.refused("earfield check a.toml", 2, &["--config"]);
    folder.refused("earfield check --programme 1", 2, &["chooses from a file"]);
    folder.write_wav("plain.wav", 48_000, &tones(2, 100));
    folder.refused("earfield render plain.wav --programme 1", 2, &["no programmes"]);
    folder.refused("earfield render plain.wav --set input.format=adm", 2, &["no ADM metadata"]);
}

#[test]
fn the_bare_tracks_play_even_if_the_metadata_is_broken() {
    let folder = with_tones(changed("</audioObject>", ""));
    folder.refused("earfield feeds in.wav", 2, &["XML is broken", "input.format=channels"]);
    let ring = "--set layout.array=ring --set layout.count=13";
    for bare in ["--set input.format=channels", "--ignore-labels"] {
        let (tones, said) = folder.routed(&format!("in.wav {bare} {ring}"));
        assert!(tones == "0 1 2 3 4 5 6 7 8 - - - -" && said.contains("bare tracks"), "{said}");
    }
}

#[test]
fn a_gain_ramp_starts_and_ends_on_its_sample() {
    let folder = Folder::new();
    // From 48,000.48 samples, for 240.
    let xml = master_xml().replace("00:00:01.00000", "00:00:01.00001");
    folder.write_master("in.wav", xml, &only_track(7, vec![0.5; 49_000]));
    let feeds = folder.feeds("in.wav", "");
    assert_eq!(feeds.frames(), 49_000);
    for frame in 0..49_000 {
        let right = 0.5 * ((frame as f32 - 48_000.0 - 0.48) / 240.0).clamp(0.0, 1.0);
        let errors = [feeds.channels[4][frame] - (0.5 - right), feeds.channels[5][frame] - right];
        assert!(errors.iter().all(|error| error.abs() < 1e-6), "{frame}: {errors:?}");
    }
}

#[test]
fn a_master_renders_as_its_feeds_do_and_lines_up_with_them() {
    let folder = Folder::new();
    let tracks: Vec<_> = (0..13).map(|seed| noise(9600, seed)).collect();
    folder.write_master("in.wav", changed("<diffuse>0<", "<diffuse>0.5<"), &tracks);
    for options in ["", "--set output.bypass=true"] {
        let options = format!("--trim --set output.gain_db=-20 {options}");
        folder.run("earfield feeds in.wav 7.1.4.wav --trim");
        let ours = folder.render("in.wav", &options);
        let theirs = folder.render("7.1.4.wav", &format!("--layout 7.1.4 {options}"));
        assert_eq!(ours.frames(), 9600);
        // The file of feeds lacks what the decorrelators ring before its start and after its end.
        let pairs = ours.channels[0].iter().zip(&theirs.channels[0]).take(9000).skip(4800);
        let error: Vec<_> = pairs.map(|(a, b)| a - b).collect();
        let error_db = level_db(&error) - level_db(&ours.channels[0]);
        assert!(error_db < -40.0, "{options}: {error_db}");
    }
}

#[test]
fn a_score_solos_and_mutes_objects_and_beds_by_name() {
    let folder = with_tones(master_xml());
    let heard = |score: &str| {
        folder.write("a.score", score);
        folder.routed("in.wav --score a.score").0
    };
    assert_eq!(heard("0 /object/fly_by/solo 1"), "- - - - 7 - - - - - - -");
    assert_eq!(
        heard("0 /object/Music/mute 1\n0 /adm/obj/1/gain 0.5"),
        "- - 6*0.5 - 7 - - - - - - -"
    );
    assert_eq!(heard("0.05 /object/1/solo 1\n0.06 /layout/load 7.1.4"), "- - 6 - - - - - - - - -");
    folder.write("a.score", "0 /object/2/aed 0 0 1");
    folder.refused("earfield feeds in.wav --score a.score", 2, &["\"Fly by\", follows the file"]);
}

#[test]
fn check_lists_the_programmes_and_measures_the_5_1_rendering() {
    let folder = Folder::new();
    let tone = |n: usize| 0.1 * (std::f32::consts::TAU * (n % 48) as f32 / 48.0).sin();
    let mut tracks = vec![Vec::new(); 13];
    for track in [3, 4, 6] {
        tracks[track] = (0..48_000).map(tone).collect();
    }
    folder.write_master("in.wav", master_xml(), &tracks);
    let report = folder.json("check in.wav --layout 22.2 --set bass.crossover_hz=80");
    let (file, main) = (&report["file"], &report["file"]["programmes"][0]);
    // BS.1770: 1 kHz at −20 dBFS is −23.01 LUFS in front, 1.41 times that behind, and nothing on
    // LFE.
    let lufs = file["loudness_lufs"].as_f64().unwrap();
    assert!((lufs - (-23.01 + 10.0 * 2.41f64.log10())).abs() < 0.05, "{lufs}");
    assert!((file["true_peak_db"].as_f64().unwrap() + 20.0).abs() < 0.1, "{file}");
    assert_eq!(
        main["objects"][1],
        json!({"number": 2, "id": "AO_1003", "name": "Fly by", "tracks": [8], "content": "2 Cartesian blocks"})
    );
    assert_eq!(main["beds"][0]["content"], "M+030 M-030 M+000 LFE M+110 M-110");
    assert_eq!(main["ambisonics"][0]["tracks"], json!([10, 11, 12, 13]));
    assert_eq!([&main["chosen"], &file["programmes"][1]["chosen"]], [true, false]);
    let words = folder.run("earfield check in.wav").out;
    let wanted = ["APR_1002 \"Commentary\"", "Director", "-19.2 LUFS, true peak -20.0 dBTP"];
    assert!(wanted.iter().all(|one| words.contains(one)), "{words}");

    folder.write_wav("plain.wav", 48_000, &tracks[..6]);
    let plain = folder.json("check plain.wav")["file"]["loudness_lufs"].as_f64().unwrap();
    assert!((plain - (-23.01 + 10.0 * 1.41f64.log10())).abs() < 0.05, "{plain}");
}

#[test]
fn broken_metadata_is_refused_with_the_id_of_the_element() {
    let nested = format!("{}{}<width>", "<a>".repeat(64), "</a>".repeat(64));
    let cases = [
        (">ACO_1002<", ">ACO_1009<", "APR_1002 refers to ACO_1009"),
        (">AO_1003<", ">AO_1009<", "ACO_1001 refers to AO_1009"),
        (">AP_00031002<", ">AP_00031009<", "AO_1003 refers to AP_00031009"),
        (">AC_00031002<", ">AC_00031009<", "AP_00031002 refers to AC_00031009"),
        (">AT_00010006_01<", ">AT_00010099_01<", "ATU_00000006 refers to AT_00010099_01"),
        (">ATU_00000008<", ">ATU_00000020<", "ATU_00000020, for which the chna chunk has no track"),
        (
            "\"Dialogue\">",
            "\"\"><audioObjectIDRef>AO_1002</audioObjectIDRef>",
            "AO_1002 contains itself",
        ),
        ("\"AO_1004\"", "\"AO_1003\"", "two elements have the ID AO_1003"),
        (">-1<", ">-0,5<", "AB_00031002_00000001: its X is \"-0,5\", which is not a number"),
        (">-1<", ">NaN<", "AB_00031002_00000001: its X is NaN"),
        ("<width>0</width>", "<gain>1e9</gain>", "AB_00031001_00000001: its gain is 1e9"),
        ("rtime=\"00:00:01.00000", "rtime=\"00:00:01:00", "AB_00031002_00000002: its rtime"),
        ("<position coordinate=\"X\">1</position>", "", "AB_00031002_00000002: it has no position"),
        ("<width>", &nested, "AC_00031001: its XML is nested past the limit of 64 levels"),
    ];
    for (from, to, message) in cases {
        with_tones(changed(from, to)).refused("earfield feeds in.wav", 2, &[message]);
    }
    let folder = with_tones(master_xml());
    let whole = folder.bytes("in.wav");
    folder.write("cut.wav", &whole[..whole.len() - 2000]);
    folder.refused("earfield feeds cut.wav", 2, &["axml chunk is cut short"]);
    folder.write_wav("few.wav", 48_000, &tones(12, 100));
    let few = with_chunk(folder.bytes("few.wav"), b"axml", master_xml().as_bytes());
    folder.write("few.wav", with_chunk(few, b"chna", &chna(&[""; 13])));
    folder.refused("earfield feeds few.wav", 2, &["ATU_0000000d is track 13, and the file has 12"]);
}

#[test]
fn entities_are_neither_expanded_nor_fetched() {
    let folder = Folder::new();
    folder.write("secret", "0.25");
    let laughs: String = (1..30)
        .map(|n| format!("<!ENTITY e{n} \"{}\">", format!("&e{};", n - 1).repeat(9)))
        .collect();
    let doctype =
        format!("<!DOCTYPE a [<!ENTITY e0 \"ha\">{laughs}<!ENTITY x SYSTEM \"secret\">]><ebu");
    let declared = changed("<ebu", &doctype);
    for (from, to, name) in [(">-1<", ">&x;<", "&x;"), ("Fly by", "&e29;", "&e29;")] {
        folder.write_master("in.wav", declared.replace(from, to), &tones(1, 100));
        folder.refused("earfield check in.wav", 2, &[name, "never expanded"]);
    }
    folder.write_master(
        "in.wav",
        declared.replace("Fly by", "A &amp; &#x42;&#27;"),
        &tones(1, 100),
    );
    assert_eq!(
        folder.json("check in.wav")["file"]["programmes"][0]["objects"][1]["name"],
        "A & B "
    );
}

#[test]
fn what_is_mended_or_not_rendered_gets_one_warning() {
    let twice = master_xml().replace("<cartesian>", "<screenRef>1</screenRef><cartesian>");
    let alternative = "<audioComplementaryObjectIDRef>AO_1004</audioComplementaryObjectIDRef>";
    let cases = [
        (twice, "not rendered: screenRef, in AB_00031002_00000001 (and 1 more)"),
        (changed("<width>0</width>", "<headLocked>1</headLocked>"), "not rendered: headLocked"),
        (
            changed("duration=\"00:00:01.0", "duration=\"00:00:01.5"),
            "AB_00031002_00000002 overlaps",
        ),
        (
            changed("<audioTrackUIDRef>ATU_0000000d</audioTrackUIDRef>", ""),
            "no track for AC_00040004",
        ),
        (
            changed("\"Dialogue\">", &format!("\"Dialogue\">{alternative}")),
            "AO_1004 \"Director\", an alt",
        ),
    ];
    for (xml, warning) in cases {
        let (tones, said) = with_tones(xml).routed("in.wav");
        assert!(tones == ON_7_1_4 && said.matches(warning).count() == 1, "{tones}: {said}");
    }
    let binaural =
        changed("\"Mover\" typeLabel=\"0003\">\n    <audioB", "\"\" typeLabel=\"0005\"><audioB");
    let (tones, said) = with_tones(binaural).routed("in.wav");
    assert!(!tones.contains('7') && said.contains("type Binaural, in AO_1003"), "{said}");
}

#[test]
fn an_alternative_plays_only_in_a_programme_that_lacks_the_object_it_stands_in_for() {
    let link = "<audioComplementaryObjectIDRef>AO_1004</audioComplementaryObjectIDRef>";
    let xml = changed("\"Dialogue\">", &format!("\"Dialogue\">{link}"));
    let both = "\"Film\"><audioObjectIDRef>AO_1004</audioObjectIDRef>";
    let folder = with_tones(xml.replace("\"Film\">", both));
    assert_eq!(folder.routed("in.wav").0, ON_7_1_4);
    assert_eq!(folder.routed("in.wav --programme 2 --layout lcr").0, "- - 8");
}

#[test]
fn an_object_that_starts_at_the_programmes_timecode_is_heard() {
    let xml = master_xml().replace("Name=\"Main\"", "Name=\"Main\" start=\"01:00:00.00000\"");
    let late = xml.replace("\"Fly by\"", "\"Fly by\" start=\"01:00:00.00000\"");
    assert_eq!(with_tones(&xml).routed("in.wav").0, ON_7_1_4);
    let (tones, said) = with_tones(late).routed("in.wav");
    assert!(tones == ON_7_1_4 && said.contains("AO_1003 starts after the file's end"), "{said}");
}

#[test]
fn metadata_means_the_same_however_it_was_saved() {
    let xml = changed("Dialogue", "Dialogué");
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{xml}").encode_utf16().flat_map(bytes).collect()
    };
    let prefixed = xml.replace("<audio", "<adm:audio").replace("</audio", "</adm:audio");
    let forms: [Vec<u8>; 7] = [
        format!("\u{feff}{}\0\0\0", xml.replace('\n', "\r\n")).into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        xml.chars().map(|c| c as u8).collect(),
        prefixed.into(),
        xml.replace(">ATU_0000000a<", "> ATU_0000000A <")
            .replace(">-1<", "><![CDATA[-1]]><")
            .into(),
        xml.replace("00:00:01.00000", "00:00:00.48000S48000").into(),
    ];
    for form in forms {
        let folder = with_tones(form);
        assert_eq!(folder.routed("in.wav").0, ON_7_1_4);
        let report = folder.json("check in.wav");
        assert_eq!(report["file"]["programmes"][0]["objects"][0]["name"], "Dialogué");
    }
}

#[test]
fn a_piped_master_keeps_its_metadata() {
    let folder = with_tones(master_xml());
    let outcome = folder.shell("cat in.wav | earfield feeds - feeds.wav");
    assert_eq!(folder.wav("feeds.wav").tones(), ON_7_1_4, "{outcome:?}");
}

#[test]
fn chna_alone_names_common_packs_and_other_xml_is_no_master() {
    let folder = Folder::new();
    folder.write_wav("plain.wav", 48_000, &tones(2, 9600));
    let swapped = chna(&["AT_00010002_01AP_00010002", "AT_00010001_01AP_00010002"]);
    folder.write("in.wav", with_chunk(folder.bytes("plain.wav"), b"chna", &swapped));
    assert_eq!(folder.routed("in.wav --layout lcr").0, "1 0 -");
    folder.write("in.wav", with_chunk(folder.bytes("plain.wav"), b"axml", b"<ebuCoreMain/>"));
    assert_eq!(folder.routed("in.wav"), ("0 1".into(), String::new()));
}

#[test]
fn grouped_inputs_are_a_bed_objects_and_ambisonics() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &tones(12, 24_000));
    folder.write("a.toml", "input.groups = '7.1.2, 2 objects, ambix 1'");
    folder.write("a.score", "0 /adm/obj/1/xyz -1 1 1\n0 /adm/obj/2/aed -135 0 1");
    let (tones, _) = folder.routed("in.wav --config a.toml --score a.score");
    assert_eq!(tones, "0 1 2 3 4 5 6 7+11 8*0.7+10 9*0.7 8*0.7 9*0.7");
    let few = "earfield feeds in.wav --set input.groups=5.1";
    folder.refused(few, 2, &["12 channels, but input.groups takes 6"]);
    folder.refused("earfield check --set input.groups=7.1.3", 2, &["\"7.1.3\" is no group"]);
}

/// The object is loud exactly while its gain is 0, so a slip of one sample would be heard. A
/// resampler smears the edges, and then gets a margin.
#[test]
fn metadata_stays_on_its_sample_through_seeks_loops_pauses_and_swaps() {
    let block = |index: usize| {
        let place = "<position coordinate=\"azimuth\">30</position><jumpPosition>1</jumpPosition>";
        let times = format!("rtime=\"{}S48000\" duration=\"1001S48000\"", 1001 * index);
        format!("<audioBlockFormat {times}>{place}<gain>{}</gain></audioBlockFormat>", index % 2)
    };
    let xml = master_xml();
    let start = xml.find("<audioBlockFormat audioBlockFormatID=\"AB_00031002").unwrap();
    let end = xml.rfind("</audioChannelFormat>").unwrap();
    let xml = [&xml[..start], &(0..15).map(block).collect::<String>(), &xml[end..]].concat();
    for (rate_hz, margin) in [(48_000, 0), (44_100, 170)] {
        let folder = Folder::new();
        let is_loud = |frame: usize| (margin..1001 - margin).contains(&(frame % 2002));
        let bursts = (0..14_531).map(|frame| if is_loud(frame) { 0.5 } else { 0.0 }).collect();
        folder.write_master("in.wav", &xml, &only_track(7, bursts));
        let sound = format!("--backend null --rate {rate_hz} --period 100 --record out.wav");
        let mut daemon = Daemon::start_as(&folder, "play", &format!("in.wav --loop {sound}"));
        for message in ["seek 0.1234", "stop", "seek 0.01", "play", "/layout/load 5.1", "seek 0.29"]
        {
            daemon.record_for("out.wav", 0.2);
            daemon.osc.send(&format!("/transport/{message}").replace("/transport//", "/"));
        }
        daemon.record_for("out.wav", 0.7);
        assert_eq!(daemon.osc.text("/layout/preset"), "5.1");
        wait_until("the track plays", || daemon.osc.numbers("/meters")[3 + 7] > -10.0);
        daemon.stop();
        let loudest = folder.wav("out.wav").channels[0].iter().fold(0f32, |a, b| a.max(b.abs()));
        assert!(loudest < 1e-6, "{rate_hz}: {loudest}");
    }
}

#[test]
fn a_seek_puts_an_object_where_the_file_has_it() {
    let folder = Folder::new();
    let xml = master_xml().replace("00:00:01.00000", "00:00:04.00000");
    folder.write_master("in.wav", xml, &only_track(7, noise(48_000, 1).repeat(8)));
    let daemon = Daemon::start_as(&folder, "play", "in.wav --loop --backend null");
    for (seconds, left_m) in [(4.5, -2.0), (0.5, 2.0)] {
        daemon.osc.send("/transport/stop");
        daemon.osc.send(&format!("/transport/seek {seconds}"));
        wait_until("it is there", || {
            daemon.osc.numbers("/object/2/position") == [0.0, left_m, 0.0]
        });
        daemon.osc.send("/transport/play");
        daemon.wait_for_balance(1.5 * left_m);
    }
    daemon.osc.send("/layout/load stereo");
    wait_until("it says what is lost", || daemon.log().contains("the LFE channel of"));
    assert_eq!(daemon.osc.text("/object/2/name"), "Fly by");
    daemon.osc.send("/input/programme Commentary");
    assert_eq!(daemon.osc.text("/adm/obj/1/name"), "Director");
}

#[test]
fn the_page_lists_objects_by_name_and_solos_and_mutes_them() {
    let (folder, browser) = (Folder::new(), Browser::start());
    let xml = changed("Dialogue", "&lt;img src=x&gt;");
    folder.write_master("in.wav", xml, &vec![noise(24_000, 1); 13]);
    let daemon = Daemon::start(&folder, "in.wav --backend null --web 0");
    let tab = browser.open(&daemon.url(), [1360, 860]);
    tab.shows(".strip:nth-child(7) .name", "textContent", "<img src=x>");
    tab.says("#view g[aria-hidden]", "Fly by");
    assert_eq!(tab.eval("document.querySelectorAll('img').length"), 0);
    for (strip, name, switch) in [(8, "Fly by", "#chosen-solo"), (1, "Music", "#chosen-mute")] {
        tab.click(&format!(".strip:nth-child({strip}) .name"));
        tab.shows("#chosen-name", "textContent", name);
        tab.click(switch);
    }
    wait_until("both are set", || {
        [daemon.osc.numbers("/object/2/solo"), daemon.osc.numbers("/object/Music/mute")]
            == [[1.0]; 2]
    });
    tab.shows(".strip:nth-child(8) .solo", "ariaPressed", "true");
    tab.choose("#programme", "Commentary");
    tab.shows(".strip:nth-child(9) .name", "textContent", "Director");
    assert_eq!(daemon.osc.numbers("/object/1/solo"), [0.0]);
}
