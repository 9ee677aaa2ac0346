//! Saving, reloading and following the config file.

use earfield_control::{Event, Files, Session, Setup};

use crate::{ask, configured, send, try_send};

fn values(session: &mut Session) -> Vec<(String, String)> {
    let events =
        ["/{room,listener,output,hrtf,bass}/*", "/speaker/*/*", "/layout/{align,speakers}"]
            .map(|p| try_send(session, p).unwrap())
            .concat();
    let value = |event| {
        if let Event::Reply(reply) = event {
            (ask(session, &reply.addr), reply.addr)
        } else {
            panic!()
        }
    };
    let alignment = (0..session.scene().speakers().len())
        .map(|n| (format!("{:.4?}", session.scene().alignment(n)), n.to_string()));
    events.into_iter().map(value).chain(alignment).collect()
}

/// Saves after some changes, checks that the file starts the same state, and returns its text.
#[track_caller]
fn saved(toml: &str, changes: &str) -> String {
    let (session, folder) = configured(toml);
    let mut session = session.unwrap();
    session.set_files(Files::Inside(vec![folder.path().into()]));
    send(&mut session, changes);
    let mut setup = Setup::default();
    setup.config = Some(session.save(None).unwrap());
    let text = std::fs::read_to_string(folder.path().join("a.toml")).unwrap();
    assert_eq!(values(&mut Session::new(&setup).expect(&text)), values(&mut session), "{text}");
    assert_eq!(session.follow_files().unwrap(), [], "its own save is no edit");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    text
}

#[test]
fn saving_changes_only_what_changed() {
    let toml = "# mine\r\n[Room] # dry\r\nlate_db = -2.0  # a little\r\nsize = [ 7.0, 5.5, 3.0 ]\r\n\r\n# the end\r\n";
    assert_eq!(saved(toml, "/ping"), toml);
    assert_eq!(saved(toml, "/room/late_db -4.5"), toml.replace("-2.0", "-4.5"));
    assert!(saved("", "/hrtf/load me.sofa; /listener/ypr 10 0 0").contains("file = \"me.sofa\""));
}

#[test]
fn comments_outlive_the_keys_that_they_were_on() {
    let tables = "[[layout.speakers]] #1\n#2\nazimuth = 30 #3\n\n#4\n[[layout.speakers]]\nposition = [1, #5\n 0, 0] #6\n";
    let inline = "[layout] #1\n#2\nspeakers = [ #3\n { azimuth = 30 }, #4\n { position = [1, 0, 0] }, #5\n] #6\n";
    let preset = "#1\nlayout.preset = 'stereo' #2\n#3\nroom = { size = [6, 6, 3] } #4\n#5\n#6\n";
    for toml in [tables, inline, preset] {
        for changes in [
            "/speaker/1/aed 10 5 1.2; /speaker/2/position 0.5 -1 0; /speaker/2/gain_db -2",
            "/layout/load 5.1; /room/load hall",
            "/layout/load 2.1; /speaker/LFE/delay_ms 3",
        ] {
            let text = saved(toml, changes);
            assert!((1..=6).all(|n| text.matches(&format!("#{n}")).count() == 1), "{text}");
        }
    }
}

#[test]
fn speakers_on_a_shrunken_radius_stay_put_when_the_one_that_shrank_it_moves() {
    saved("layout.speakers = [{ elevation = 90 }, { azimuth = 30 }]", "/speaker/1/aed 0 0 1");
}

#[test]
fn a_file_that_is_not_a_valid_config_is_not_saved_over() {
    let (session, folder) = configured("");
    let mut session = session.unwrap();
    session.set_files(Files::Inside(vec![folder.path().into()]));
    std::fs::write(folder.path().join("Cargo.toml"), "[package]\nname = 'x'").unwrap();
    std::fs::write(folder.path().join("a.toml"), "room.preset = 'ha").unwrap();
    assert!(
        [None, Some("Cargo.toml"), Some("notes.txt")]
            .iter()
            .all(|name| session.save(*name).is_err())
    );
    assert_eq!(std::fs::read_to_string(folder.path().join("a.toml")).unwrap(), "room.preset = 'ha");
}

#[test]
fn an_edit_takes_only_what_was_edited_and_a_reload_takes_all_but_the_volume() {
    let (session, folder) = configured("room.order = 1\nroom.air = false");
    let mut session = session.unwrap();
    send(
        &mut session,
        "/layout/load quad; /room/late_db -9; /output/gain_db -30; /speaker/L/mute 1",
    );
    std::fs::write(folder.path().join("a.toml"), "room.order = 3").unwrap();
    let state = |session: &_| {
        [
            "/room/order",
            "/room/air",
            "/layout/preset",
            "/room/late_db",
            "/speaker/L/mute",
            "/output/gain_db",
        ]
        .map(|a| ask(session, a))
        .join(" ")
    };
    session.follow_files().unwrap();
    assert_eq!(state(&session), "3 1 quad -9 1 -30");
    send(&mut session, "/config/reload");
    assert_eq!(state(&session), "3 1 stereo 0 0 -30");
}
