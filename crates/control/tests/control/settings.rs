//! Config files and `--set`.

use earfield_control::{PARAMETERS, Session, Setup};
use earfield_render::Options;

use crate::{ask, configured, in_full, session};

#[test]
fn the_tables_defaults_are_valid_and_are_the_renderers() {
    let (mut setup, mut options) = (Setup::default(), Options::default());
    // These two are the default room's.
    (options.bass, options.scattering) = (earfield_render::RoomBass::Even, 0.6);
    assert_eq!(Session::new(&setup).unwrap().scene().options(), &options);
    let with_defaults = PARAMETERS.iter().filter(|parameter| !parameter.default.is_empty());
    setup.assignments =
        with_defaults.map(|parameter| format!("{}={}", parameter.key, parameter.default)).collect();
    assert_eq!(Session::new(&setup).unwrap().scene().options(), &options);
}

#[test]
fn faults_are_told_with_their_line_and_what_to_do() {
    let speaker = "[[layout.speakers]]\nname = 'A'\n";
    let cases = [
        (
            "[room]\n\nlate_bd = 1".into(),
            ":3: unknown key \"room.late_bd\"; did you mean \"room.late_db\"?",
        ),
        (
            "[rooom]\norder = 1".into(),
            ":2: unknown key \"rooom.order\"; did you mean \"room.order\"?",
        ),
        ("radius = 1".into(), ":1: unknown key \"radius\"; did you mean \"layout.radius\"?"),
        ("room.order = 5".into(), ":1: room.order takes a whole number from 0 to 4, not 5"),
        ("room.size = [7, 5, 1.5]".into(), "from 2 to 200 m"),
        (
            "room.size = [4, 4, 3]\nroom.origin = [5, 2, 1]".into(),
            ":2: room.origin is 1.00 m beyond the front wall",
        ),
        ("room.walls = 'carpte'".into(), "did you mean \"carpet\"?"),
        ("room.floor = [0.1, 0.2]".into(), "one or six absorptions"),
        ("output.gain_db = nan".into(), "not NaN"),
        ("version\u{a0}= 1".into(), "no-break space"),
        ("layout.radius = 1,5".into(), "with a point, not a comma"),
        ("\nlayout.preset = 7.1.4".into(), "a name goes in quotes: \"7.1.4\""),
        ("listener.position = [0, 0, -2]".into(), ":1: the listener is 0.80 m below the floor"),
        (
            "future = 1\nversion = 2".into(),
            ":2: version takes the number 1, not 2; a later version needs a newer earfield",
        ),
        (format!("layout.preset = 'quad'\n{speaker}azimuth = 0"), "both give the layout"),
        (speaker.into(), ":1: speaker \"A\" needs an azimuth or a position"),
        (format!("{speaker}azimut = 0"), ":3: unknown key \"azimut\"; did you mean \"azimuth\"?"),
        (format!("{speaker}azimuth = 0\nposition = [1, 0, 0]"), "keep one"),
        (format!("{speaker}azimuth = 0\n{speaker}azimuth = 9"), ":4: two speakers are named \"A\""),
        (
            format!("\n{speaker}position = [0, 0, 2.2]"),
            ":2: speaker \"A\" is 0.40 m above the ceiling; move the speaker",
        ),
        (
            "[[layout.speakers]]\nazimuth = 0\n".repeat(257),
            "1 to 256 speakers, and this one has 257",
        ),
        ("#".repeat(1 << 20) + "\n", "limit of 1 MiB"),
        ("layout.file = 'a.toml'".into(), "cannot name another"),
    ];
    for (toml, expected) in cases {
        let said = in_full(&configured(String::as_str(&toml)).0.unwrap_err());
        assert!(said.contains("a.toml") && said.contains(expected), "{said}");
    }
}

#[test]
fn a_config_means_the_same_however_it_was_saved() {
    let text =
        "[Layout]\r\nspeakers = [{ name = 'Büro', azimuth = 30 }]\r\n[room]\r\nPreset = 'Hall'\r\n";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let marked = format!("\u{feff}{text}");
    let windows_1252 = text.chars().map(|c| c as u8).collect();
    for bytes in [
        text.into(),
        marked.clone().into(),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        windows_1252,
    ] {
        let session = configured(bytes).0.unwrap();
        assert_eq!(
            [ask(&session, "/layout/speakers"), ask(&session, "/room/preset")],
            ["Büro", "hall"]
        );
    }
    assert_eq!(ask(&session("layout.preset = 5.0"), "/layout/speakers"), "L R C Ls Rs");
}

#[test]
fn the_radius_shrinks_to_fit_unless_it_is_set() {
    assert_eq!(ask(&session("layout.preset = '7.1.4'"), "/layout/radius"), "2");
    assert_eq!(ask(&session("layout.preset = '22.2'"), "/speaker/TpC/position"), "0 0 1.7");
    for room in earfield_room::Room::preset_names() {
        for layout in earfield_layout::preset_names() {
            let scene = session(&format!("layout.preset = '{layout}'\nroom.preset = '{room}'"));
            let radius_m: f64 = ask(&scene, "/layout/radius").parse().unwrap();
            assert!((1.3..2.001).contains(&radius_m), "{layout} in {room}");
            assert!(layout == "wfs-line" || (scene.scene().furthest_m() - radius_m).abs() < 1e-3);
        }
    }
}

#[test]
fn a_surface_overrides_the_walls_which_leave_floor_and_ceiling_alone() {
    let session = session("[room]\nleft = 'glass'\nwalls = 0.5\nsize = [14, 11, 2]");
    let surfaces =
        ["left", "back", "floor", "origin"].map(|name| ask(&session, &format!("/room/{name}")));
    assert_eq!(
        surfaces,
        ["glass", "0.5 0.5 0.5 0.5 0.5 0.5", "0.2 0.25 0.35 0.4 0.5 0.75", "6.4 5.5 1"]
    );
}

#[test]
fn a_layout_file_lends_only_its_layout_and_paths_start_from_the_file_that_names_them() {
    let (_, folder) =
        configured("layout.file = 'rigs/b.toml'\nlayout.align = true\nhrtf.file = 'my head.sofa'");
    std::fs::create_dir(folder.path().join("rigs")).unwrap();
    let lent = "room.preset = 'hall'\n[layout]\nradius = 1\nalign = false\nspeakers = [{ azimuth = 90, input = 3 }]";
    std::fs::write(folder.path().join("rigs/b.toml"), lent).unwrap();
    let mut setup = Setup::default();
    setup.config = Some(folder.path().join("a.toml"));
    let session = Session::new(&setup).unwrap();
    let values = ["/speaker/1/position", "/layout/align", "/room/preset"]
        .map(|address| ask(&session, address));
    assert_eq!(values, ["0 1 0", "1", "studio"]);
    assert_eq!(session.scene().layout().inputs(), 3);
    assert_eq!(session.hrtf().file(), Some(&*folder.path().join("my head.sofa")));
}
