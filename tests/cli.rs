//! `earfield check` and `earfield list`, and what bad input is told.

use serde_json::{Value, json};

use crate::harness::{Folder, repository};

#[test]
fn check_shows_a_scene_in_which_later_settings_won() {
    let folder = Folder::new();
    folder.write(
        "sub/scene.toml",
        "[layout]\npreset = 'quad'\nradius = 1.5\n[room]\nsize = [9, 9, 9]\norder = 4\n",
    );
    let report =
        folder.json("check --config sub/scene.toml --layout 7.1 --room small --set room.order=1");
    let column = |key: &str| {
        report["speakers"].as_array().unwrap().iter().map(|s| s[key].clone()).collect::<Value>()
    };
    assert_eq!(column("name"), json!(["L", "R", "C", "LFE", "Lss", "Rss", "Lrs", "Rrs"]));
    assert_eq!(column("azimuth"), json!([30.0, -30.0, 0.0, 45.0, 90.0, -90.0, 135.0, -135.0]));
    assert_eq!(column("distance")[0], 1.5);
    assert_eq!(
        (&report["room"]["size"], &report["room"]["paths_per_speaker"]),
        (&json!([4.0, 4.0, 3.0]), &json!(7))
    );
    let text = folder.run("earfield check").out;
    assert!(
        ["Bill Gardner and Keith Martin", "500 Hz 0.248 s", "latency  1 ms"]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
}

#[test]
fn bad_input_has_status_2_and_names_its_place_and_cause() {
    let folder = Folder::new();
    folder.write("high.toml", "[layout]\npreset = '22.2'\n\nradius = 2.2\n");
    folder.write("text.wav", "not sound at all, though long enough to have a header");
    folder.write("bad.score", "0 /listener/ypr 0 0 0\n1 /speaker/C/mute 1\n");
    folder.write_wav("in.wav", 48_000, &[vec![0.0], vec![0.0]]);
    folder.write_wav("slow.wav", 4000, &[vec![0.0], vec![0.0]]);
    let cases: [(_, &[_]); 10] = [
        (
            "check --config high.toml",
            &[
                "error: high.toml:4: speaker \"TpC\" is 0.40 m above the ceiling\n  help: lower layout.radius to 1.7 or less",
            ],
        ),
        ("check --config none.toml", &["none.toml", "No such file"]),
        ("check --set room.lat_db=3", &["unknown key", "room.late_db"]),
        ("check --layout 8.3", &["--layout", "8.3", "7.1.4"]),
        ("check --hrtf text.wav", &["text.wav", "not a readable SOFA file"]),
        ("render text.wav out.wav", &["text.wav", "not a WAV file"]),
        ("render slow.wav out.wav", &["4000 Hz", "8000"]),
        (
            "render in.wav out.wav --score bad.score",
            &["bad.score:2", "unknown speaker \"C\"", "L, R"],
        ),
        ("render in.wav out.wav --block 0", &["--block"]),
        ("run --backend null --allow nowhere", &["nowhere", "folder"]),
    ];
    cases
        .iter()
        .for_each(|(arguments, words)| folder.refused(&format!("earfield {arguments}"), 2, words));
    assert!(!folder.path("out.wav").exists());
}

#[test]
fn sofa_files_that_cannot_serve_are_refused_with_their_cause() {
    let folder = Folder::new();
    let sofa = |shape: &[u64], sample: f64, rate_hz: f64| {
        let mut file = hdf5_pure::FileBuilder::new();
        file.create_dataset("Data.IR")
            .with_f64_data(&vec![sample; shape.iter().product::<u64>() as usize])
            .with_shape(shape);
        file.create_dataset("Data.SamplingRate").with_f64_data(&[rate_hz]);
        file.create_dataset("SourcePosition").with_f64_data(&[0.0, 0.0, 1.0]);
        file.finish().unwrap()
    };
    let kemar = std::fs::read(repository("crates/hrtf/data/MIT_KEMAR_normal_pinna.sofa")).unwrap();
    let cases = [
        (sofa(&[1, 4, 8], 1.0, 48e3), "2 ears"),
        (sofa(&[1, 2, 8], 0.0, 48e3), "only silence"),
        (sofa(&[1, 2, 8], f64::NAN, 48e3), "measurement 1"),
        (sofa(&[1, 2, 8], 1.0, 100.0), "100 Hz"),
        (kemar[..500_000].to_vec(), "not a readable SOFA file"),
    ];
    for (bytes, cause) in cases {
        folder.write("set.sofa", bytes);
        folder.refused("earfield check --hrtf set.sofa", 2, &["set.sofa", cause]);
    }
}
