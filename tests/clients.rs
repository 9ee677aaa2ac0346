//! The shipped clients, in the programs that they are for.

use crate::harness::{Daemon, Jackd, repository, wait_until};

/// Runs a client that turns the head left, and checks that the centre speaker moves to the right.
fn turns_the_head(client: impl FnOnce(&Jackd, &Daemon)) {
    let jackd = Jackd::start(48_000, 512);
    let (daemon, (_beeper, beeps)) =
        (Daemon::start(&jackd.folder, "--layout 5.0 --room anechoic"), jackd.beeper());
    jackd.connect(beeps, "earfield:in_3");
    client(&jackd, &daemon);
    daemon.wait_for_balance(-3.0);
    assert_eq!(daemon.osc.numbers("/listener/ypr"), [90.0, 0.0, 0.0]);
}

#[test]
fn oscsend_moves_the_listener() {
    turns_the_head(|jackd, daemon| {
        drop(
            jackd
                .folder
                .run(&format!("oscsend 127.0.0.1 {} /listener/ypr ifd 90 0 0", daemon.port)),
        )
    });
}

#[test]
fn pd_moves_the_listener_loads_5_1_and_reads_replies() {
    turns_the_head(|jackd, daemon| {
        let folder = &jackd.folder;
        let patch = format!(
            "#N canvas 0 0 400 300 12;\n#X obj 0 0 loadbang;\n\
             #X msg 0 0 /listener/ypr 90 0 0 \\, /layout/load 5.1 \\, /listener/yaw \\, subscribe 1 \\, /speaker/9/mute 1;\n\
             #X obj 0 0 earfield {};\n#X obj 0 0 print got;\n#X connect 0 0 1 0;\n#X connect 1 0 2 0;\n#X connect 2 0 3 0;\n",
            daemon.port
        );
        folder.write("test.pd", patch);
        let mut pd = folder.command("pd -nogui -noaudio -nomidi -noprefs -nrt -stderr");
        let clients = repository("clients/pd");
        pd.arg("-path").arg(&clients).arg(clients.join("earfield-help.pd")).arg("test.pd");
        let _pd = folder.spawn(&mut pd, "pd");
        for reply in ["got: listener yaw 90", "got: meters", "got: error /speaker/9/mute"] {
            wait_until(reply, || folder.read("pd.err").contains(reply));
        }
        let said = folder.read("pd.err");
        assert!(
            !said.contains("couldn't create")
                && !said.contains("connection failed")
                && !said.contains("error:"),
            "{said}"
        );
        assert_eq!(daemon.osc.text("/layout/preset"), "5.1");
    });
}

#[test]
fn sclang_moves_the_listener_and_reads_replies() {
    turns_the_head(|jackd, daemon| {
        let folder = &jackd.folder;
        let script = format!(
            r#"e = Earfield(port: {});
            e.ypr(90).speaker("L", \gain_db, -3).get('/listener/ypr', {{ |yaw|
                "yaw %".format(yaw).postln;
                e.subscribe.on('/meters', {{ |... levels| "% meters".format(levels.size).postln; e.free; 0.exit }});
            }});"#,
            daemon.port
        );
        folder.write("test.scd", script);
        let class = std::fs::read(repository("clients/supercollider/Earfield.sc")).unwrap();
        folder.write(".local/share/SuperCollider/Extensions/Earfield.sc", class);
        let mut sclang = folder.command("sclang test.scd");
        sclang.env("QT_QPA_PLATFORM", "offscreen").env_remove("XDG_DATA_HOME");
        // Qt's browser engine will not start as root with its sandbox on.
        if folder.run("id -u").out.trim() == "0" {
            sclang.env("QTWEBENGINE_CHROMIUM_FLAGS", "--no-sandbox");
        }
        let _sclang = folder.spawn(&mut sclang, "sclang");
        wait_until("it has read both", || folder.read("sclang.out").contains("8 meters"));
        assert!(folder.read("sclang.out").contains("yaw 90"));
        assert_eq!(daemon.osc.numbers("/speaker/L/gain_db"), [-3.0]);
    });
}

/// Max does not run here, so this only checks that the patch is whole and sends what earfield
/// takes.
#[test]
fn the_max_patch_sends_messages_that_earfield_takes() {
    let patch: serde_json::Value =
        serde_json::from_slice(&std::fs::read(repository("clients/max/earfield.maxpat")).unwrap())
            .unwrap();
    let boxes: Vec<_> =
        patch["patcher"]["boxes"].as_array().unwrap().iter().map(|entry| &entry["box"]).collect();
    for line in patch["patcher"]["lines"].as_array().unwrap() {
        for (end, count) in [("source", "numoutlets"), ("destination", "numinlets")] {
            let end = &line["patchline"][end];
            assert!(
                boxes
                    .iter()
                    .any(|one| one["id"] == end[0] && one[count].as_u64() > end[1].as_u64())
            );
        }
    }
    let messages = boxes.iter().filter(|one| one["maxclass"] == "message");
    let score: String = messages
        .map(|one| format!("0 {}\n", one["text"].as_str().unwrap().replace("$1", "1")))
        .collect();
    assert!(score.lines().count() >= 10);
    let folder = crate::harness::Folder::new();
    folder.write("max.score", score);
    folder.write_wav("in.wav", 48_000, &vec![vec![0.0]; 6]);
    folder.run("earfield render in.wav out.wav --score max.score");
}
