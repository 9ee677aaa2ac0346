//! The web port without a browser: OSCQuery, and who is refused.

mod uploads;

use rosc::{OscMessage, OscPacket, OscType};
use serde_json::{Value, json};
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use tungstenite::{Message, WebSocket};

use crate::harness::*;

const UPGRADE: &str = "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n\
    Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==";

fn connect(port: u16) -> TcpStream {
    let stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
}

fn socket(port: u16) -> WebSocket<TcpStream> {
    tungstenite::client(format!("ws://127.0.0.1:{port}/"), connect(port)).unwrap().0
}

fn command(socket: &mut WebSocket<TcpStream>, name: &str, data: &str) {
    socket.send(Message::text(json!({"COMMAND": name, "DATA": data}).to_string())).unwrap();
}

fn send(socket: &mut WebSocket<TcpStream>, line: &str) {
    socket.send(Message::binary(rosc::encoder::encode(&message(line)).unwrap())).unwrap();
}

fn next_osc(socket: &mut WebSocket<TcpStream>) -> OscMessage {
    loop {
        if let Message::Binary(bytes) = socket.read().unwrap()
            && let OscPacket::Message(message) = rosc::decoder::decode_udp(&bytes).unwrap().1
        {
            return message;
        }
    }
}

fn leaves(node: &Value) -> Vec<&Value> {
    let contents = node["CONTENTS"].as_object();
    contents.map_or(vec![node], |all| all.values().flat_map(leaves).collect())
}

#[test]
fn oscquery_lists_every_address_with_the_value_that_osc_gives() {
    let folder = Folder::new();
    let daemon =
        Daemon::start(&folder, "--backend null --web 0 --layout 5.1 --set input.format=objects");
    let get = |path: &str| http(daemon.web_port(), &format!("GET {path}"), &[]);
    let root = get("/").json();
    let all = leaves(&root);
    let settings = earfield_control::PARAMETERS.iter().map(|parameter| parameter.address());
    let others = ["/speaker/LFE/solo", "/object/8/spiral", "/adm/obj/1/azim", "/layout/load"];
    for address in settings.chain(others.map(String::from)) {
        assert!(all.iter().any(|node| node["FULL_PATH"] == address), "{address}");
    }
    for node in all {
        let (address, tags) = (node["FULL_PATH"].as_str().unwrap(), node["TYPE"].as_str().unwrap());
        assert_eq!(&get(address).json(), node);
        let Some(values) = node["VALUE"].as_array().filter(|_| tags != "N") else { continue };
        let heard: Vec<_> = daemon.osc.ask(address).iter().map(earfield_control::to_json).collect();
        assert_eq!((values, values.len()), (&heard, tags.len()), "{address}");
    }
    daemon.osc.send("/room/late_db -3.5");
    daemon.osc.drain();
    assert_eq!(get("/room/late_db?VALUE").json(), json!({"VALUE": [-3.5]}));
    assert_eq!(get("/room/order?RANGE").json(), json!({"RANGE": [{"MIN": 0, "MAX": 4}]}));
    assert_eq!(get("/speaker/%4c/").json()["CONTENTS"]["gain_db"]["UNIT"], json!(["gain.db"]));
    assert_eq!(get("/?HOST_INFO").json()["OSC_PORT"], daemon.port);
    let codes =
        ["/nothing", "/roo", "/room?NOTHING", "/layout/load?VALUE"].map(|path| get(path).code);
    assert_eq!(codes, [404, 404, 400, 204]);
    assert_eq!(get("/room?VALUE").json(), json!({}));
    let page = http(daemon.web_port(), "GET /", &["Accept: text/html,*/*;q=0.8"]);
    assert!(page.body.starts_with("<!doctype html>") && page.head.contains("default-src 'self'"));
}

#[test]
fn a_websocket_carries_osc_both_ways_and_tells_of_new_addresses() {
    let folder = Folder::new();
    let daemon = Daemon::start(&folder, "--backend null --web 0");
    let mut socket = socket(daemon.web_port());
    command(&mut socket, "LISTEN", "/room/late_db");
    command(&mut socket, "LISTEN", "/room/order");
    command(&mut socket, "IGNORE", "/room/late_db");
    send(&mut socket, "/room/order 9");
    assert_eq!(next_osc(&mut socket).addr, "/error");
    daemon.osc.send("/room/late_db -6");
    daemon.osc.send("/room/order 1");
    assert_eq!(
        next_osc(&mut socket),
        OscMessage { addr: "/room/order".into(), args: vec![OscType::Int(1)] }
    );
    send(&mut socket, "/layout/load quad");
    wait_until("the paths change", || socket.read().unwrap().to_string().contains("PATH_CHANGED"));
    wait_until("it is quad", || daemon.osc.text("/layout/preset") == "quad");
}

#[test]
fn listen_passes_on_what_reaches_an_address_by_any_name() {
    let folder = Folder::new();
    let daemon = Daemon::start(&folder, "--backend null --web 0 --set input.format=objects");
    let mut socket = socket(daemon.web_port());
    for (address, line, expected) in [
        ("/listener/yaw", "/listener/yaw 30", "30"),
        ("/listener/yaw", "/listener/yaw 30", "30"),
        ("/adm/lis/ypr", "/ypr 1 2 3", "1 2 3"),
        ("/adm/obj/2/azim", "/object/2/aed 90 0 1", "90"),
        ("/adm/obj/2/name", "/adm/obj/2/name kick", "kick"),
        ("/listener/zero", "/listener/zero", ""),
    ] {
        command(&mut socket, "LISTEN", address);
        send(&mut socket, line);
        assert_eq!(
            OscPacket::Message(next_osc(&mut socket)),
            message(&format!("{address} {expected}"))
        );
        command(&mut socket, "IGNORE", address);
    }
}

#[test]
fn other_sites_and_strangers_without_the_token_are_refused() {
    let folder = Folder::new();
    let daemon = Daemon::start(&folder, "--backend null --web 0 --web-token open-sesame-1");
    let port = daemon.web_port();
    assert_eq!(daemon.url(), format!("http://127.0.0.1:{port}/?token=open-sesame-1"));
    let own = format!("Origin: http://127.0.0.1:{port}");
    for (kind, welcome) in [("Accept: */*", 200), (UPGRADE, 101)] {
        let code =
            |query: &str, header: &str| http(port, &format!("GET /{query}"), &[kind, header]).code;
        let token = "?token=open-sesame-1";
        for foreign in [
            "Host: site.example",
            "Origin: http://site.example",
            "Origin: null",
            "Origin: http://127.0.0.1:1",
        ] {
            assert_eq!(code(token, foreign), 403, "{foreign}");
        }
        for query in ["", "?token=", "?token=open-sesame-", "?token=open-sesame-2"] {
            assert_eq!(code(query, &own), 401, "{query}");
        }
        assert_eq!(
            [code(token, &own), code("", "Authorization: Bearer open-sesame-1")],
            [welcome; 2]
        );
    }
    folder.refused("earfield run --web-token short", 2, &["12 to 128"]);
}

#[test]
fn sizes_and_counts_are_capped_and_stalled_clients_hold_nothing_up() {
    let folder = Folder::new();
    let daemon = Daemon::start(&folder, "--backend null --web 0");
    let port = daemon.web_port();
    assert_eq!(http(port, "GET /", &[&format!("Long: {}", "x".repeat(20_000))]).code, 431);
    assert_eq!(http(port, "POST /output/mute", &[]).code, 405);
    assert_eq!(http(port, "\x01\x02", &[]).code, 400);

    // These never read, and that one never ends its request.
    let mut stalled: Vec<_> = (0..16).map(|_| socket(port)).collect();
    stalled.iter_mut().for_each(|socket| command(socket, "PAGE", ""));
    let mut slow = connect(port);
    slow.write_all(b"GET / HT").unwrap();
    assert_eq!(http(port, "GET /", &[UPGRADE]).code, 503);
    daemon.osc.send("/room/order 1");
    wait_until("it answers", || http(port, "GET /room/order", &[]).json()["VALUE"][0] == 1);

    let _ = stalled[0].send(Message::text("x".repeat(100_000)));
    wait_until("its seat is free", || http(port, "GET /", &[UPGRADE]).code == 101);
    let mut answer = String::new();
    slow.read_to_string(&mut answer).unwrap();
    assert!(answer.starts_with("HTTP/1.1 408"), "{answer}");
}

#[test]
fn with_the_usual_port_taken_it_plays_on_but_a_chosen_one_must_be_free() {
    let folder = Folder::new();
    // If this fails, something else has the port, which serves as well.
    let _usual = TcpListener::bind("127.0.0.1:9080");
    let daemon = Daemon::start(&folder, "--backend null --web-token only-the-token");
    assert!(daemon.log().contains("playing on without the page"), "{}", daemon.log());
    assert_eq!(daemon.osc.text("/status"), "null");

    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port();
    let line = format!("earfield run --backend null --osc 0 --web {port}");
    folder.refused(&line, 1, &[&port.to_string(), "--web"]);
}
