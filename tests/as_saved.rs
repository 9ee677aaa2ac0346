//! Files as people save them, and pipes.

use crate::harness::{Folder, noise};

/// The same text as other editors and systems would save it.
fn variants(text: &str) -> Vec<Vec<u8>> {
    let (marked, windows) = (format!("\u{feff}{text}"), text.replace('\n', "\r\n"));
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    vec![
        marked.clone().into(),
        utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        windows.chars().map(|letter| letter as u8).collect(),
        text.to_uppercase()
            .replace("MY FILES/RÉGIE.TOML", "my files/régie.toml")
            .replace("MY FILES/CASQUE É.TXT", "my files/casque é.txt")
            .into(),
    ]
}

#[test]
fn configs_layouts_scores_and_headphone_files_mean_the_same_however_they_were_saved() {
    let files = [
        (
            "scene.toml",
            "version = 1\nlayout.file = '~/my files/régie.toml'\n[room]\npreset = 'small'\norder = 1.0\nlate_db = -3\n[output]\nheadphone_eq = 'my files/casque é.txt'\n",
        ),
        (
            "my files/régie.toml",
            "[[layout.speakers]]\nname = 'Côté'\nazimuth = 70\n[[layout.speakers]]\nazimuth = -20.5\n",
        ),
        (
            "my files/casque é.txt",
            "# écouté\nPreamp: -3 dB\nFilter 1: ON PK Fc 1000 Hz Gain 6 dB Q 1\n",
        ),
        ("moves.score", "0.01 /speaker/Côté/gain_db -6 # déjà\n0.02 /listener/ypr 30 0 0\n"),
    ];
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[noise(2400, 1), noise(2400, 2)]);
    let render = || {
        folder.run("earfield render in.wav out.wav --config=~/scene.toml --score moves.score");
        std::fs::read(folder.path("out.wav")).unwrap()
    };
    files.iter().for_each(|(name, text)| folder.write(name, text));
    let expected = render();
    for variant in 0..variants("").len() {
        files.iter().for_each(|(name, text)| folder.write(name, &variants(text)[variant]));
        assert!(render() == expected, "variant {variant}");
    }
}

#[test]
fn a_decimal_comma_is_named_in_configs_layouts_and_scores() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[vec![0.0], vec![0.0]]);
    for (option, text) in [
        ("--config ", "room.late_db = -3,5"),
        ("--config ", "room.size = [7,5, 5,5, 3]"),
        ("--layout ", "[[layout.speakers]]\nazimuth = 22,5"),
        ("--layout ", "[[layout.speakers]]\nposition = [1,5, 0, 0]"),
        ("--score ", "0,5 /listener/yaw 1"),
        ("--score ", "0.5 /listener/ypr 1,5 0 0"),
    ] {
        folder.write("file.txt", text);
        folder.refused(
            &format!("earfield render in.wav out.wav {option}file.txt"),
            2,
            &["file.txt:", "comma"],
        );
    }
}

#[test]
fn a_wav_whose_header_was_never_finished_is_read_whole_but_a_tag_is_not_played() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[noise(9600, 1), noise(9600, 2)]);
    let (expected, whole) =
        (folder.feeds("in.wav", ""), std::fs::read(folder.path("in.wav")).unwrap());
    let data = whole.len() - 8 * 9600;
    let saying = |riff: u32, samples: u32| {
        [
            &whole[..4],
            &riff.to_le_bytes(),
            &whole[8..data - 4],
            &samples.to_le_bytes(),
            &whole[data..],
        ]
        .concat()
    };
    let stale = |bytes: u32| saying(data as u32 - 8 + bytes, bytes);
    for (bytes, warning) in [
        (saying(0, 0), "was not finished"),
        (stale(0), "was not finished"),
        (stale(8000), "was not finished"),
        (saying(u32::MAX, u32::MAX), ""),
        ([&whole[..], b"ID3", &[0x55; 5000]].concat(), ""),
        ([&whole[..], b"LIST\x88\x13\0\0", &[0x55; 5000]].concat(), ""),
    ] {
        folder.write("odd.wav", bytes);
        let said = folder.run("earfield feeds odd.wav out.wav").err;
        assert!(said.contains(warning) && said.is_empty() == warning.is_empty(), "{said}");
        assert!(folder.wav("out.wav") == expected, "{warning}");
    }
}

#[test]
fn ffmpeg_pipes_a_films_soundtrack_through() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[1, 2, 3, 4, 5, 6, 7, 8].map(|seed| noise(30_000, seed)));
    folder.run("ffmpeg -v error -f lavfi -i color=s=16x16:d=0.6 -i in.wav -af channelmap=channel_layout=7.1 -c:v rawvideo -c:a flac film.nut");
    folder.run("ffmpeg -v error -i film.nut -c:a pcm_s24le track.wav");
    let (expected, decode) = (folder.render("track.wav", ""), "ffmpeg -v error -i film.nut -vn");
    for script in [
        format!(
            "{decode} -c:a pcm_s24le -f wav - | earfield render - - | ffmpeg -v error -y -i - -c:a copy out.wav"
        ),
        format!("{decode} -f flac - | earfield render - out.wav"),
        format!("earfield render <({decode} -c:a pcm_f32le -rf64 always -f wav -) out.wav"),
    ] {
        let outcome = folder.shell(&script);
        assert!(
            outcome.code == Some(0) && !outcome.err.contains("warning"),
            "{script}: {outcome:?}"
        );
        assert!(
            folder.wav("out.wav") == expected && folder.read("out.wav").starts_with("RIFF"),
            "{script}"
        );
    }
    for (script, words) in [
        ("earfield render - in.wav < in.wav", "also an input"),
        ("earfield render in.wav - >> in.wav", "also an input"),
        ("true | earfield render - out.wav", "standard input"),
        ("earfield run --record -", "needs a file"),
    ] {
        let outcome = folder.shell(script);
        assert!(outcome.code == Some(2) && outcome.err.contains(words), "{script}: {outcome:?}");
    }
}

#[test]
fn a_full_disk_leaves_an_earlier_output_as_it_was() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[noise(48_000, 1)]);
    for (command, name) in [
        ("render in.wav", "ears.wav"),
        ("feeds in.wav", "feeds.wav"),
        ("ir", "room.sofa"),
        ("hrtf kemar --plot", "set.svg"),
    ] {
        folder.write(&format!("{name}/{name}"), "precious");
        // Past this size a write fails, as it does on a full disk.
        let line = format!(
            "env --ignore-signal=XFSZ prlimit --fsize=9000 earfield {command} {name}/{name}"
        );
        let outcome = folder.shell(&line);
        assert!(
            outcome.code == Some(1) && outcome.err.contains("cannot be written"),
            "{outcome:?}"
        );
        assert_eq!(folder.read(&format!("{name}/{name}")), "precious");
        assert_eq!(std::fs::read_dir(folder.path(name)).unwrap().count(), 1);
    }
    folder.refused("earfield render in.wav /dev/full", 1, &["No space left"]);
}
