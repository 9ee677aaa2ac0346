//! Files that are sent to the web port.

use std::io::{Read, Write};

use crate::harness::*;

const KEPT: &str = ".local/share/earfield";
const TOKEN: &str = "Authorization: Bearer open-sesame-1";

fn kept(folder: &Folder) -> Vec<String> {
    let entries = folder.path(KEPT).read_dir().into_iter().flatten();
    let mut names: Vec<_> =
        entries.map(|one| one.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn an_upload_obeys_the_origin_the_token_and_the_size_limit() {
    let folder = Folder::new();
    let daemon = Daemon::start(&folder, "--backend null --web 0 --web-token open-sesame-1");
    let (port, line, body) = (daemon.web_port(), "POST /page/upload?name=eq.txt", b"Preamp: -3 dB");
    for (headers, code) in [
        (&[TOKEN, "Origin: http://site.example"][..], 403),
        (&[TOKEN, "Origin: null"], 403),
        (&[TOKEN, "Host: site.example"], 403),
        (&[], 401),
        (&["Authorization: Bearer open-sesame-2"], 401),
    ] {
        assert_eq!(upload(port, line, headers, body).code, code, "{headers:?}");
    }
    let too_large = http(port, line, &[TOKEN, &format!("Content-Length: {}", (512 << 20) + 1)]);
    assert!(too_large.code == 413 && too_large.body.contains("512 MiB"), "{too_large:?}");
    assert_eq!(http(port, line, &[TOKEN, "Transfer-Encoding: chunked"]).code, 411);
    assert_eq!(http(port, "GET /page/response?speaker=1", &[]).code, 401);

    // The largest size is let in, and one that breaks off leaves nothing.
    let mut stream = super::connect(port);
    let head =
        format!("{line} HTTP/1.1\r\nHost: localhost\r\n{TOKEN}\r\nContent-Length: {}", 512 << 20);
    stream.write_all(format!("{head}\r\n\r\nPreamp").as_bytes()).unwrap();
    stream.shutdown(std::net::Shutdown::Write).unwrap();
    let mut answer = String::new();
    stream.read_to_string(&mut answer).unwrap();
    assert!(answer.contains("eq.txt did not arrive whole"), "{answer}");
    assert!(kept(&folder).is_empty());
    assert_eq!(upload(port, line, &[TOKEN], body).code, 200);
    assert_eq!(kept(&folder), ["eq.txt"]);
}

#[test]
fn an_upload_is_kept_under_a_safe_name_as_what_it_is_and_never_over_another() {
    let folder = Folder::new();
    folder.run("earfield ir room.sofa --layout 5.1 --room small");
    folder.run("earfield ir room.wav --format hesuvi --room small");
    folder.write_wav("phones.wav", 48_000, &[vec![1.0, 0.5]]);
    folder.write_wav("mix.wav", 48_000, &vec![noise(9600, 1); 14]);
    folder.write("precious.txt", "mine");
    std::fs::create_dir_all(folder.path(KEPT)).unwrap();
    std::os::unix::fs::symlink(folder.path("precious.txt"), folder.path(KEPT).join("link.txt"))
        .unwrap();
    let daemon = Daemon::start(&folder, "--backend null --web 0");
    let send = |name: &str, body: &[u8]| {
        upload(daemon.web_port(), &format!("POST /page/upload?name={name}"), &[], body)
    };
    let ours = |path: &str| std::fs::read(repository(path)).unwrap();
    for (given, body, name, kind) in [
        (
            "..%2F..%2Fhead.SOFA",
            ours("crates/hrtf/data/MIT_KEMAR_normal_pinna.sofa"),
            "head.sofa",
            "hrtf",
        ),
        ("head.sofa", folder.bytes("room.sofa"), "head-2.sofa", "room"),
        ("head.sofa", folder.bytes("room.sofa"), "head-2.sofa", "room"),
        ("a.wav", folder.bytes("room.wav"), "a.wav", "room"),
        ("a.wav", folder.bytes("phones.wav"), "a-2.wav", "headphone_eq"),
        ("a.wav", folder.bytes("mix.wav"), "a-3.wav", "mix"),
        ("%3Cb%3E%0A.ambdec", ours("tests/released/ring.ambdec"), "_b__.ambdec", "layout"),
        ("link.txt", b"Preamp: -3 dB".into(), "link-2.txt", "headphone_eq"),
    ] {
        let entry = send(given, &body).json();
        assert_eq!([&entry["name"], &entry["kind"]], [name, kind]);
        assert!(folder.bytes(&format!("{KEPT}/{name}")) == body);
    }
    let before = kept(&folder);
    for (name, why) in [
        ("profile.toml", "profile.toml: is no kind of file"),
        ("notes.txt", "notes.txt"),
        ("text.sofa", "text.sofa: not a readable SOFA file"),
        ("text.wav", "text.wav: not a readable WAV file"),
    ] {
        let answer = send(name, b"Some words.");
        assert!(answer.code == 415 && answer.body.contains(why), "{answer:?}");
    }
    assert_eq!(
        (kept(&folder), before.len(), &*folder.read("precious.txt")),
        (before.clone(), 8, "mine")
    );
    daemon.osc.send("/hrtf/load head.sofa");
    assert!(daemon.osc.text("/hrtf/file").ends_with("earfield/head.sofa"));
}
