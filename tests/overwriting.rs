//! Which files an output may replace.

use crate::harness::{Folder, Outcome, noise};

#[test]
fn a_shells_pattern_cannot_make_one_stem_the_output_of_another() {
    let folder = Folder::new();
    let names = ["mix.L.wav", "mix.R.wav", "mix.C.wav", "take_1.wav", "take_2.wav"];
    names
        .iter()
        .zip(1..)
        .for_each(|(name, seed)| folder.write_wav(name, 48_000, &[noise(4800, seed)]));
    for name in ["reel_dialogue.wav", "reel_music.wav"] {
        folder.write_wav(name, 48_000, &[noise(4800, 1), noise(4800, 2)]);
    }
    let contents = || names.map(|name| folder.bytes(name));
    let before = contents();
    for (script, words) in [
        ("earfield render mix.[LR].wav", "--force"),
        ("earfield feeds mix.[LR].wav", "--force"),
        ("earfield render mix.L.wav mix.Ls.wav", "stem of the same mix"),
        ("earfield render take_*.wav", "stem of the same mix"),
        ("earfield render reel_*.wav", "stem of the same mix"),
        ("earfield render mix.*.wav", "give their folder"),
        ("earfield mix.[LR].wav", "give their folder"),
        ("earfield run --backend null --osc 0 --web off mix.L.wav --record mix.R.wav", "--force"),
        ("earfield render . mix.R.wav --force", "also an input"),
    ] {
        let outcome = folder.shell(script);
        assert!(outcome.code == Some(2) && outcome.err.contains(words), "{script}: {outcome:?}");
        assert!(contents() == before, "{script}");
    }
    folder.run("earfield render mix.L.wav mix.R.wav --force");
    assert_eq!(folder.wav("mix.R.wav").channels.len(), 2);
    for _ in 0..2 {
        folder.run("earfield render mix.L.wav mix.L.binaural.wav");
        folder.run("earfield render reel_music.wav reel_ears.wav --trim");
    }
}

/// Runs a command on a terminal of its own, at which a line has been typed.
fn on_terminal(folder: &Folder, command: &str, typed: &str) -> Outcome {
    folder.shell(&format!("echo {typed} | script -qec '{command}' /dev/null"))
}

#[test]
fn a_terminal_is_asked_before_another_programs_file_is_replaced() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[noise(4800, 1)]);
    let player = "earfield play in.wav --backend null --osc 0 --web off";
    for (command, name) in [
        ("earfield render in.wav", "a.wav"),
        ("earfield render in.wav", "a.flac"),
        ("cat in.wav | earfield feeds -", "b.wav"),
        ("earfield ir --room anechoic", "c.sofa"),
        ("earfield hrtf kemar --plot", "d.svg"),
        (&format!("{player} --record"), "e.wav"),
        (&format!("{player} --log-score"), "f.score"),
    ] {
        let command = format!("{command} {name}");
        folder.write(name, "precious");
        let outcome = on_terminal(&folder, &command, "");
        assert!(
            outcome.code == Some(2) && outcome.out.contains("Replace it? [y/N]"),
            "{outcome:?}"
        );
        assert_eq!(folder.read(name), "precious");
        assert_eq!(on_terminal(&folder, &command, "y").code, Some(0), "{command}");
        assert_ne!(folder.read(name), "precious");
        // It is earfield's own now.
        let outcome = on_terminal(&folder, &command, "n");
        assert!(
            outcome.code == Some(0) && !outcome.out.contains("Replace"),
            "{command}: {outcome:?}"
        );
    }
    folder.write("a.wav", "precious");
    assert_eq!(on_terminal(&folder, "earfield render in.wav a.wav --force", "n").code, Some(0));
    // A script has nobody to ask.
    folder.write("a.wav", "an earlier release's");
    folder.run("earfield render in.wav a.wav");
    assert_eq!(folder.wav("a.wav").channels.len(), 2);
}
