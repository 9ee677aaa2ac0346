//! What OSC 1.0, OSCQuery and ADM-OSC ask of a receiver.

use earfield_control::{Session, decode};
use rosc::{OscMessage, OscType};
use serde_json::{Value, json};

use crate::{ask, send, session};

const OBJECTS: &str = "input.format = 'objects'";

fn leaves(node: &Value) -> Vec<Value> {
    let contents = node["CONTENTS"].as_object();
    contents.map_or(vec![node.clone()], |all| all.values().flat_map(leaves).collect())
}

#[test]
fn a_symbol_is_text_and_a_message_of_unknown_types_costs_only_itself() {
    let elements: [&[u8]; 5] = [
        b"/room/load\0\0,S\0\0hall\0\0\0\0",
        b"/yaw\0\0\0\0\x42\x20\0\0",
        b"/yaw\0\0\0\0,Q\0\0\x42\x20\0\0",
        b"/listener/zero\0\0",
        b"/pitch\0\0,i\0\0\0\0\0\x05",
    ];
    let mut bundle = b"#bundle\0\0\0\0\0\0\0\0\x01".to_vec();
    for element in elements {
        bundle.extend((element.len() as u32).to_be_bytes().iter().chain(element));
    }
    let mut session = session("listener.ypr = [30, 0, 0]");
    let taken: Vec<_> =
        decode(&bundle).unwrap().iter().map(|one| session.handle(&one.message).is_ok()).collect();
    assert_eq!(taken, [true, false, false, true, true]);
    assert_eq!(ask(&session, "/room/preset"), "hall");
    assert_eq!(ask(&session, "/listener/ypr"), "-30 5 0");
}

#[test]
fn every_method_of_type_nil_takes_a_nil_as_it_takes_nothing() {
    let session = session(OBJECTS);
    let mut buttons = leaves(&session.describe("/").unwrap());
    buttons.retain(|node| node["TYPE"] == "N" && node["FULL_PATH"] != "/ping");
    assert!(buttons.len() > 10);
    for node in buttons {
        let addr = node["FULL_PATH"].as_str().unwrap();
        let press = |args| {
            let result = session.clone().handle(&OscMessage { addr: addr.into(), args });
            result.map_err(|error| error.to_string())
        };
        assert_eq!(press(vec![OscType::Nil]), press(vec![]), "{addr}");
    }
}

#[test]
fn units_have_the_proposals_names_and_there_is_one_for_each_argument() {
    let session = session(OBJECTS);
    let names =
        "none distance.m angle.degree gain.db gain.linear time.second time.ms time.hz time.samples";
    for node in leaves(&session.describe("/").unwrap()) {
        let Some(units) = node["UNIT"].as_array() else { continue };
        assert_eq!(units.len(), node["TYPE"].as_str().unwrap().len(), "{node}");
        assert!(units.iter().all(|unit| names.split(' ').any(|name| unit == name)), "{node}");
    }
    let unit = |address| session.describe(address).unwrap()["UNIT"].clone();
    assert_eq!(unit("/room/late_db"), json!(["gain.db"]));
    assert_eq!(unit("/listener/yaw"), json!(["angle.degree"]));
    assert_eq!(unit("/speaker/L/aed"), json!(["angle.degree", "angle.degree", "distance.m"]));
}

#[test]
fn every_value_that_a_message_changes_is_told_under_its_own_address_or_an_alias() {
    let mut session = session(OBJECTS);
    for line in [
        "/ypr 10 20 30",
        "/xyz 0.5 0 0",
        "/object/1/position 1 -0.5 0.2",
        "/object/1/gain_db -6",
        "/object/1/spread 30",
        "/adm/obj/1/dref 0.5",
        "/adm/obj/1/mute 1",
    ] {
        let before = leaves(&session.describe("/").unwrap());
        let mut told = Vec::new();
        for event in crate::try_send(&mut session, line).unwrap() {
            if let earfield_control::Event::Changed(address) = event {
                told.extend(Session::aliases(&address).into_iter().chain([address]));
            }
        }
        for node in leaves(&session.describe("/").unwrap()).iter().filter(|n| !before.contains(n)) {
            assert!(told.iter().any(|address| node["FULL_PATH"] == **address), "{line}: {node}");
        }
    }
}

/// A corner of the cube is √3 times as far as `dmax`, which would be 4.8 dB down.
#[test]
fn adms_default_dref_leaves_the_level_alone_even_in_a_corner() {
    let mut session = session(OBJECTS);
    send(&mut session, "/adm/obj/1/dref 0.5; /adm/obj/1/xyz 1 1 1; /adm/obj/1/dref 1");
    assert_eq!(session.scene().objects()[0].falloff_m, None);
    assert_eq!(ask(&session, "/adm/obj/1/dref"), "1");
}
