//! Objects, in earfield's own addresses and in ADM-OSC.

use earfield_control::{Event, Files};

use crate::{ask, configured, in_full, send, session, try_send};

const THREE: &str = "input.format = 'objects'\nobjects.count = 3\nlayout.preset = '7.1.4'\n";

#[test]
fn objects_start_where_the_config_says_and_keep_their_state_through_other_changes() {
    let mut session = session(
        "input.format = 'objects'\n[[objects.sources]]\nazimuth = 90\nspread = 40\n\
         [[objects.sources]]\nposition = [3, 4, 0]\nplane = true\n[[objects.sources]]\n",
    );
    let asked = ["/objects/count", "/object/1/position", "/object/2/aed", "/object/3/position"];
    assert_eq!(asked.map(|a| ask(&session, a)), ["3", "0 2 0", "53.13 0 5", "2 0 0"]);
    let events = try_send(&mut session, "/object/3/aed -90 0 1e300").unwrap();
    assert_eq!(events, ["/object/3/position", "/object/3/aed"].map(|a| Event::Changed(a.into())));
    send(&mut session, "/object/*/gain_db -6; /input/format channels; /layout/load 22.2");
    send(&mut session, "/input/format objects; /objects/panner direct");
    let asked = ["/object/3/position", "/object/1/gain_db", "/object/1/spread", "/object/2/plane"];
    assert_eq!(asked.map(|a| ask(&session, a)), ["0 -200 0", "-6", "40", "1"]);
}

#[test]
fn lines_circles_and_spirals_start_from_where_the_object_is() {
    let mut session = session(THREE);
    let steps = [
        (10.0, "/object/1/line 2 4 0 2", 11.0, "2 2 0"),
        (11.0, "/object/1/gain_db -3", 20.0, "2 4 0"),
        (20.0, "/object/1/circle -8 2 3", 22.0, "3 3 0"),
        (22.0, "/object/*", 24.0, "2 2 0"),
        (24.0, "/object/1/*", 26.0, "1 3 0"),
        (26.0, "/object/*/stop", 27.0, "1 3 0"),
        (27.0, "/object/1/aed 0 0 1; /object/1/circle 4", 36.0, "0 1 0"),
        (36.0, "/object/1/spiral 2.5 60 3 2", 37.0, "-1.732 0 1"),
        (37.0, "/room/load hall", 50.0, "0 -1.5 2.598"),
    ];
    for (seconds, lines, later, expected) in steps {
        session.set_seconds(seconds);
        lines.split(';').for_each(|line| drop(try_send(&mut session, line)));
        session.set_seconds(later);
        assert_eq!(ask(&session, "/object/1/position"), expected, "{lines}");
    }
    assert_eq!([37.5, 38.5].map(|seconds| session.moved_since(seconds).count()), [2, 0]);
}

#[test]
fn adm_osc_has_its_own_axes_units_and_clamps() {
    let mut session = session(THREE);
    let steps = [
        ("aed 90 0 0.5", "/object/2/position", "0 1 0"),
        ("xyz 1 0 0", "/object/2/aed", "-90 0 2"),
        ("y 7", "/adm/obj/2/azim", "-45"),
        ("xy -0.5 0", "/adm/obj/2/aed", "90 0 0.5"),
        ("dist 0", "/object/2/position", "0 0 0"),
        ("elev 120", "/adm/obj/2/aed", "90 90 0"),
        ("dist 1", "/adm/obj/2/xyz", "0 0 1"),
        ("elev 0", "/object/2/position", "0 2 0"),
        ("dref 0.25", "/object/2/falloff", "0.5"),
        ("dmax 10", "/object/2/position", "0 10 0"),
        ("azim -500", "/adm/obj/2/dref", "0.25"),
        ("w 0.25", "/object/2/spread", "90"),
        ("gain 0.5", "/object/2/gain_db", "-6.021"),
        ("gain -1", "/adm/obj/2/gain", "0"),
        ("gain inf", "/object/2/gain_db", "24"),
        ("mute 1", "/object/2/mute", "1"),
        ("name \"<b>Kick, ß\"", "/adm/obj/2/name", "<b>Kick, ß"),
    ];
    for (line, address, expected) in steps {
        send(&mut session, &format!("/adm/obj/2/{line}"));
        assert_eq!(ask(&session, address), expected, "{line}");
    }
    send(&mut session, "/adm/obj/[13]/azim 30; /adm/env/change verse");
    let asked = ["/object/1/aed", "/adm/obj/2/azim", "/object/3/aed", "/adm/env/change"];
    assert_eq!(asked.map(|a| ask(&session, a)), ["30 0 2", "-180", "30 0 2", "verse"]);
}

#[test]
fn a_bad_message_to_an_object_names_its_cause_and_changes_nothing() {
    let mut objects = session(THREE);
    let before = objects.scene().objects().to_vec();
    let cases = [
        ("/object/4/mute 1", "objects.count, which is 3"),
        ("/object/0/mute 1", "no object 0"),
        ("/object/1/sprad 1", "spread"),
        ("/object/1/spread 400", "0 to 360"),
        ("/object/1/position 1 nan 0", "three numbers"),
        ("/object/1/circle 0", "0.05 or more"),
        ("/object/1/line 1 1 1 -1", "seconds from 0 up"),
        ("/object/1/spiral 100 0 1 1", "a turn"),
        ("/adm/obj/1/xy 1", "two numbers"),
        ("/adm/obj/1/gain nan", "one number"),
        ("/objects/panner wfs; /layout/load stereo", "wfs-ring"),
        ("/bass/crossover_hz 5", "20"),
        ("/objects/panner ambisonics; /ambisonics/decoder file", "ambisonics.file"),
    ];
    for (lines, cause) in cases {
        let last = lines.split(';').map(|line| try_send(&mut objects, line)).last().unwrap();
        assert!(in_full(&last.unwrap_err()).contains(cause), "{lines}");
        assert_eq!(objects.scene().objects(), before);
    }
    let error = try_send(&mut session(""), "/object/1/mute 1").unwrap_err();
    assert!(in_full(&error).contains("input.format"));
}

#[test]
fn objects_and_a_misplaced_array_are_saved_as_they_are() {
    let (saved, folder) = configured(
        "[input]\nformat = 'objects'\n[objects]\npanner = 'wfs'\n\
         [layout]\narray = 'rectangle'\ncount = 20\nspacing = 0.5\naspect = 1.5\n",
    );
    let mut saved = saved.unwrap();
    saved.set_files(Files::beside(&folder.path().join("a.toml")));
    assert_eq!(
        ["/speaker/1/position", "/speaker/7/position"].map(|a| ask(&saved, a)),
        ["1 -1.25 0", "0.75 1.5 0"]
    );
    send(&mut saved, "/object/2/aed 40 10 6; /object/2/plane 1; /speaker/1/position 1.5 -1 0");
    let text = std::fs::read_to_string(saved.save(None).unwrap()).unwrap();
    let again = session(&text);
    for address in
        ["/objects/count", "/object/1/aed", "/object/2/aed", "/object/2/plane", "/speaker/1/aed"]
    {
        assert_eq!(ask(&again, address), ask(&saved, address), "{text}");
    }
    let nominal = again.scene().layout().speakers()[0].nominal();
    assert_eq!(nominal.to_array(), [1.0, -1.25, 0.0], "the array is still driven as it was");
}
