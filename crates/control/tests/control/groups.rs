//! Live inputs that are grouped into beds, objects and ambisonics.

use crate::{ask, configured, in_full, send, session, try_send};

const GROUPS: &str = "input.groups = '5.1, 2 objects, fuma 1, 1 object'";

#[test]
fn objects_count_from_1_wherever_their_inputs_are_and_beds_follow_them() {
    let mut session = session(GROUPS);
    assert_eq!([ask(&session, "/input/format"), ask(&session, "/layout/preset")], ["adm", "7.1.4"]);
    let programme = session.scene().programme().unwrap().clone();
    let names = (0..session.scene().inputs()).map(|input| programme.track_name(input).unwrap());
    assert_eq!(
        names.collect::<Vec<_>>().join(" "),
        "L R C LFE Ls Rs object_1 object_2 ACN0 ACN3 ACN1 ACN2 object_3"
    );
    assert_eq!(
        [ask(&session, "/object/4/name"), ask(&session, "/object/5/name")],
        ["5.1 bed", "fuma 1"]
    );
    let refusal = in_full(&try_send(&mut session, "/adm/obj/4/azim 30").unwrap_err());
    assert!(refusal.contains("is a bed"), "{refusal}");
}

#[test]
fn an_object_is_cartesian_or_polar_as_it_was_last_placed_and_is_saved_so() {
    let mut session = session(GROUPS);
    send(
        &mut session,
        "/adm/obj/1/xyz -1 1 0;/adm/obj/2/xyz 0 1 0;/adm/obj/2/azim 30;/object/4/mute 1",
    );
    let again = crate::session(&session.to_toml());
    for one in [&session, &again] {
        let cubes: Vec<_> =
            one.scene().objects().iter().map(|state| state.cube_m.map(f64::round)).collect();
        assert_eq!(cubes, [Some(2.0), None, None, None, None]);
        assert_eq!(ask(one, "/adm/obj/1/xyz"), "-1 1 0");
    }
}

#[test]
fn a_mute_stays_through_a_change_of_layout_and_never_passes_to_another_bed() {
    let mut session = session(GROUPS);
    send(&mut session, "/object/4/mute 1;/object/1/solo 1;/layout/load 22.2");
    assert_eq!([ask(&session, "/object/4/mute"), ask(&session, "/object/1/solo")], ["1", "1"]);
    send(&mut session, "/input/groups \"4 objects, stereo\"");
    assert_eq!([ask(&session, "/object/4/mute"), ask(&session, "/object/1/solo")], ["0", "1"]);
}

#[test]
fn groups_that_mean_nothing_are_refused() {
    let cases = [
        ("7.1.2, objects", "\"objects\" is no group"),
        ("fuma 4", "\"fuma 4\" is no group"),
        ("0 objects", "is no group"),
        ("22.2, 99999999999 objects", "limit of 256"),
    ];
    for (groups, message) in cases {
        let error = configured(format!("input.groups = '{groups}'")).0.unwrap_err();
        assert!(in_full(&error).contains(message), "{error}");
    }
}
