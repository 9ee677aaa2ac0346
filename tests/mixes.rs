//! Every channel of a mix on its speaker, whatever labels it and whatever rig plays it.

use crate::harness::{Daemon, Folder, Jackd, level_db, noise, tones, wait_until, with_chunk};

#[test]
fn the_presets_of_workstations_have_their_speakers_and_their_aliases() {
    let folder = Folder::new();
    for (name, speakers) in [
        ("lcr", "L 30 R -30 C 0"),
        ("LCRS", "L 30 R -30 C 0 BC 180"),
        ("6.1", "L 30 R -30 C 0 LFE 45 Ls 110 Rs -110 BC 180"),
        ("7.0", "C 0 Lss 90 Rss -90 Lrs 135 Rrs -135"),
        ("7.1.2", "LFE 45 Lss 90 Rss -90 Lrs 135 Rrs -135 Ltm 90 Rtm -90"),
        ("7.0.4", "C 0 Lss 90 Rss -90 Lrs 135 Rrs -135 Ltf 45 Rtf -45 Ltb 135 Rtb -135"),
        ("7.1.6", "Rrs -135 Ltf 45 Rtf -45 Ltm 90 Rtm -90 Ltb 135 Rtb -135"),
        ("9.1.4", "Rrs -135 Lw 60 Rw -60 Ltf 45 Rtf -45 Ltb 135 Rtb -135"),
    ] {
        let report = folder.json(&format!("check --layout {name} --room anechoic --rate 8000"));
        let one = |s: &serde_json::Value| {
            format!("{} {}", s["name"].as_str().unwrap(), s["azimuth"].as_f64().unwrap())
        };
        let found: Vec<_> = report["speakers"].as_array().unwrap().iter().map(one).collect();
        assert!(found.join(" ").ends_with(speakers), "{name}: {found:?}");
    }
    let daemon = Daemon::start(&folder, "--backend null --room anechoic --layout Atmos");
    assert_eq!(daemon.osc.text("/layout/preset"), "7.1.4");
    // As Pd sends 2.0.
    daemon.osc.send("/layout/load 2");
    assert_eq!(daemon.osc.text("/layout/preset"), "stereo");
}

#[test]
fn an_ambiguous_count_keeps_its_guess_and_a_warning_names_the_others() {
    let folder = Folder::new();
    let cases: [(_, _, &[_]); 6] = [
        (3, "2.1", &["lcr", "ambisonics"]),
        (4, "quad", &["lcrs", "ambisonics of order 1"]),
        (8, "7.1", &["5.1.2", "octagon", "input.order"]),
        (10, "5.1.4", &["7.1.2"]),
        (12, "7.1.4", &["input.order=film", "objects"]),
        (16, "9.1.6", &["ambisonics of order 3"]),
    ];
    for (count, guess, others) in cases {
        folder.write_wav("in.wav", 48_000, &vec![vec![0.0]; count]);
        let said = folder.run("earfield feeds in.wav out.wav").err;
        assert!(
            said.starts_with("warning:") && said.contains(&format!("taken as {guess};")),
            "{said}"
        );
        assert!(others.iter().all(|other| said.contains(other)), "{said}");
        assert_eq!(folder.run(&format!("earfield feeds in.wav out.wav --layout {guess}")).err, "");
    }
}

#[test]
fn a_mix_plays_on_any_layout_and_a_note_says_how() {
    let folder = Folder::new();
    folder.encode_tones(6, "5.1(side)", "five.wav");
    folder.encode_tones(8, "7.1", "seven.wav");
    folder.write_wav("bare.wav", 48_000, &tones(6, 4800));
    folder.write_wav("two.wav", 48_000, &tones(2, 4800));
    let cases = [
        ("five.wav --layout 7.1.4", "0 1 2 3 4 5 - - - - - -", "made for another layout"),
        ("five.wav --layout stereo", "0+2*0.7+4*0.7 1+2*0.7+5*0.7", "C to L R"),
        ("five.wav --layout quad", "0+2*0.7 1+2*0.7 4 5", "left out: LFE"),
        ("seven.wav --layout 5.1", "0 1 2 3 4+6 5+7", "folded down"),
        ("seven.wav --layout 5.1.2", "0 1 2 3 4+6 5+7 - -", "folded down"),
        ("bare.wav --layout stereo", "0+2*0.7+4*0.7 1+2*0.7+5*0.7", "taken as 5.1"),
        ("bare.wav --layout quad --set input.order=film", "0+1*0.7 1*0.7+2 3 4", "taken as 5.1"),
        ("two.wav --layout 5.1", "0 1 - - - -", "made for another layout"),
        // An octagon's piece that a converter has labelled 7.1 stays in order, unless told.
        ("seven.wav --layout octagon", "0 1 2 3 4 5 6 7", "input.layout=7.1"),
        (
            "seven.wav --layout octagon --set input.layout=7.1",
            "0+2*0.7 0*0.2+6*0.7 4*0.7+6*0.7 4*0.7 5*0.7 5*0.7+7*0.7 1*0.2+7*0.7 1+2*0.7",
            "panned",
        ),
        ("seven.wav --layout 7.1 --ignore-labels", "0 1 2 3 4 5 6 7", ""),
    ];
    for (arguments, expected, note) in cases {
        let (found, said) = folder.routed(arguments);
        assert!(found == expected && said.contains(note), "{arguments}: {found}\n{said}");
    }
    // ffmpeg's own downmix has the same gains, but for a common factor.
    folder.run("ffmpeg -v error -i five.wav -ac 2 -c:a pcm_f32le theirs.wav");
    let (ours, theirs) = (folder.feeds("five.wav", "--layout stereo"), folder.wav("theirs.wav"));
    let factor = theirs.tone_gain(0, 0, 0.0) as f32;
    assert!(
        ours.channels[1]
            .iter()
            .zip(&theirs.channels[1])
            .all(|(a, b)| (a * factor - b).abs() < 1e-4)
    );
    folder.refused(
        "earfield feeds bare.wav out.wav --set input.layout=7.1",
        2,
        &["input.layout takes 8"],
    );
}

#[test]
fn a_swap_to_a_smaller_layout_keeps_the_dialogue_and_keeps_the_lfe_off_the_surrounds() {
    let folder = Folder::new();
    // Dialogue for two seconds, and then only the LFE.
    let mut mix = vec![vec![]; 6];
    mix[2] = noise(96_000, 1);
    mix[3] = [vec![0.0; 96_000], tones(1, 96_000).remove(0)].concat();
    folder.write_wav("in.wav", 48_000, &mix);
    folder.write("swaps", "0.5 /layout/load stereo\n1.5 /layout/load quad\n3 /layout/load 7.1.4\n");
    let left = &folder.render("in.wav", "--room anechoic --score swaps").channels[0];
    let level = |seconds: f64| level_db(&left[(seconds * 48e3) as usize..][..9600]);
    assert!([1.0, 1.7].iter().all(|&at| (level(at) - level(0.1)).abs() < 6.0));
    assert!(level(2.5) < -120.0 && level(3.5) > -40.0);

    mix[3].clear();
    folder.write_wav("in.wav", 48_000, &mix);
    let mut daemon =
        Daemon::start(&folder, "--backend null --room anechoic --play in.wav --record ears.wav");
    daemon.osc.send("/layout/load stereo");
    wait_until("the fold-down is noted", || daemon.log().contains("C to L R"));
    let end = daemon.record_for("ears.wav", 1.5);
    daemon.stop();
    assert!(
        level_db(&folder.wav("ears.wav").channels[0][(end * 48e3) as usize - 24_000..][..12_000])
            > -45.0
    );
}

#[test]
fn a_live_input_that_loses_its_speaker_is_warned_of_and_input_layout_folds_it_down() {
    let jackd = Jackd::start(48_000, 512);
    let daemon = Daemon::start(&jackd.folder, "--backend jack --room anechoic --layout 5.1");
    let (_beeper, beeps) = jackd.beeper();
    jackd.connect(beeps, "earfield:in_5");
    daemon.wait_for_balance(6.0);
    daemon.osc.send("/layout/load stereo");
    wait_until("it warns", || daemon.log().contains("no speaker plays the sound on input 5"));
    daemon.osc.send("/input/layout 5.1");
    wait_until("it is noted", || daemon.log().contains("Ls to L"));
    daemon.osc.send("/listener/yaw 120");
    daemon.wait_for_balance(-6.0);
}

fn ixml(tracks: &[&str]) -> Vec<u8> {
    // Listed backwards, and from other inputs of the recorder, as the specification allows.
    let track = |(index, fields): (usize, &&str)| {
        let fields = if fields.starts_with('<') {
            fields.to_string()
        } else {
            format!("<NAME>{fields}</NAME>")
        };
        format!(
            "<TRACK><CHANNEL_INDEX>{}</CHANNEL_INDEX><INTERLEAVE_INDEX>{}</INTERLEAVE_INDEX>{fields}</TRACK>",
            index + 3,
            index + 1
        )
    };
    let tracks: String = tracks.iter().enumerate().rev().map(track).collect();
    format!("<?xml version=\"1.0\"?><BWFXML><NOTE>R&D</NOTE><TRACK_LIST>{tracks}</TRACK_LIST></BWFXML>\0\0").into()
}

#[test]
fn ixml_track_names_label_the_channels_and_others_are_warned_of() {
    let folder = Folder::new();
    folder.encode_tones(6, "5.1", "masked.wav");
    let functions = ["L", "C", "R", "Ls", "Rs", "LFE"]
        .map(|l| format!("<NAME>Mic</NAME><FUNCTION>{l}-5.1</FUNCTION>"));
    let cases: [(_, &[&str], _, _); 7] = [
        ("tones.wav", &["L", "C", "R", "Ls", "Rs", "LFE"], "0 2 1 5 3 4", "L C R Ls Rs LFE"),
        (
            "tones.wav",
            &["Mix.L", "Mix.C", "Mix.R", "Mix.Ls", "Mix.Rs", "Mix.Lf"],
            "0 2 1 5 3 4",
            "5.1",
        ),
        ("tones.wav", &functions.each_ref().map(|text| &**text), "0 2 1 5 3 4", "5.1"),
        (
            "masked.wav",
            &["Left", "Center", "Right", "Left Surround", "Right Surround", "LFE"],
            "0 2 1 5 3 4",
            "disagree",
        ),
        (
            "tones.wav",
            &["L", "C", "R", "Ls", "Rs", "Timecode"],
            "0 2 1 3 4",
            "not understood: \"Timecode\"",
        ),
        (
            "tones.wav",
            &["Boom", "Lav 1", "Lav 2", "Lav 3", "Plant", "L"],
            "0 1 2 3 4 5",
            "not understood",
        ),
        ("tones.wav", &["L", "R", "L", "R", "L", "R"], "0 1 2 3 4 5", "two of its channels"),
    ];
    for (source, tracks, expected, words) in cases {
        folder.write("in.wav", with_chunk(folder.bytes(source), b"iXML", &ixml(tracks)));
        let (found, said) = folder.routed("in.wav");
        assert!(found == expected && said.contains(words), "{tracks:?}: {found}\n{said}");
    }
    // Through a pipe, the names come only after all the samples.
    folder.write("in.wav", with_chunk(folder.bytes("tones.wav"), b"iXML", &ixml(cases[0].1)));
    assert_eq!(folder.shell("cat in.wav | earfield feeds - piped.wav").code, Some(0));
    assert_eq!(folder.wav("piped.wav").tones(), cases[0].2);
}

/// A CAF file from ffmpeg, with another channel layout.
fn write_caf(folder: &Folder, channels: usize, layout: &[u32]) {
    folder.write_wav("tones.wav", 48_000, &tones(channels, 4800));
    folder.run("ffmpeg -v error -y -guess_layout_max 0 -i tones.wav -fflags +bitexact bare.caf");
    let (bytes, body) =
        (folder.bytes("bare.caf"), layout.iter().flat_map(|word| word.to_be_bytes()));
    let data = bytes.windows(4).position(|name| name == b"data").unwrap();
    let chunk: Vec<_> = [&b"chan"[..], &(4 * layout.len() as u64).to_be_bytes()]
        .concat()
        .into_iter()
        .chain(body)
        .collect();
    folder.write("in.caf", [&bytes[..52], &chunk, &bytes[data..]].concat());
}

#[test]
fn apples_layout_tags_and_labels_put_each_channel_in_its_place() {
    let folder = Folder::new();
    let cases = [
        (196, 10, "7.1.2", "0 1 2 3 4 5 6 7 8 9"),
        (192, 12, "7.1.4", "0 1 2 3 4 5 6 7 8 9 10 11"),
        (193, 16, "9.1.6", "0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15"),
        (203, 14, "7.1.6", "0 1 6 7 4 5 2 3 8 9 10 11 12 13"),
        (200, 7, "6.1", "0 2 1 6 3 5 4"),
        (183, 8, "7.1", "1 2 0 7 3 4 5 6"),
        (162, 8, "7.1", "0 2 1 5 6 7 3 4"),
        (204, 24, "22.2", "0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23"),
    ];
    for (tag, channels, name, expected) in cases {
        write_caf(&folder, channels, &[tag << 16 | channels as u32, 0, 0]);
        let (found, said) = folder.routed("in.caf");
        assert!(
            found == expected && said.contains(&format!("taken as {name};")),
            "{tag}: {found}\n{said}"
        );
        assert!(!said.contains("warning"), "{said}");
    }
    let described = |labels: &[u32]| -> Vec<_> {
        [0, 0, labels.len() as u32]
            .into_iter()
            .chain(labels.iter().flat_map(|&l| [l, 0, 0, 0, 0]))
            .collect()
    };
    write_caf(&folder, 4, &described(&[51, 49, 2, 1]));
    assert_eq!(folder.routed("in.caf --layout 7.1.2").0, "3 2 - - - - - - 1 0");
    write_caf(&folder, 4, &described(&[1, 2, 3, 304]));
    assert!(folder.routed("in.caf").1.contains("not understood: \"label 304\""));
    write_caf(&folder, 4, &described(&[0x20000, 0x20001, 0x20002, 0x20003]));
    assert!(folder.routed("in.caf").1.contains("ambisonics of order 1 in AmbiX"));
    write_caf(&folder, 6, &[999 << 16 | 6, 0, 0]);
    assert!(folder.routed("in.caf").1.contains("tag 999 is not understood"));
}

#[test]
fn apple_lossless_of_every_width_reads_as_ffmpeg_decodes_it() {
    let folder = Folder::new();
    for (channels, layout) in
        [(3, "3.0"), (4, "4.0"), (5, "5.0"), (6, "5.1"), (7, "6.1(back)"), (8, "7.1(wide)")]
    {
        folder.encode_tones(channels, layout, "-c:a alac in.caf");
        let (found, said) = folder.routed("in.caf");
        assert!(
            found == folder.wav("in.caf").tones() && !said.contains("warning"),
            "{layout}: {found}\n{said}"
        );
        assert_eq!(folder.wav("feeds.wav").frames(), 24_000);
    }
}

#[test]
fn head_locked_stereo_goes_straight_to_the_ears_while_the_field_turns() {
    let folder = Folder::new();
    // A source at the left for a second, and then the left channel of the head-locked pair.
    let (first, second) = (noise(48_000, 1), [vec![0.0; 72_000], noise(48_000, 2)].concat());
    folder.write_wav(
        "six.wav",
        48_000,
        &[first.clone(), first, vec![], vec![], second.clone(), vec![]],
    );
    folder.run("ffmpeg -v error -guess_layout_max 0 -i six.wav -c:a libopus -b:a 768k -mapping_family 2 six.webm");
    // The box that Google's metadata injector puts into a sample description.
    folder.run("ffmpeg -v error -i six.wav -c:a pcm_s16le six.mov");
    let mut movie = folder.bytes("six.mov");
    let at = movie.windows(4).rposition(|name| name == b"chan").unwrap();
    movie[at..at + 20].copy_from_slice(b"SA3D\0\x80\0\0\0\x01\0\0\0\0\0\x06\0\0\0\0");
    folder.write("six.mov", movie);

    let dry = "--room anechoic --set listener.ypr=[180,0,0]";
    let field = "six.wav --set input.format=ambisonics";
    for input in [field, &format!("{field} --set ambisonics.decoder=direct"), "six.webm", "six.mov"]
    {
        let said = folder.run(&format!("earfield render {input} -o out.wav {dry}")).err;
        let ears = folder.wav("out.wav");
        assert!(said.contains("order 1 in AmbiX, and head-locked stereo"), "{said}");
        assert!(ears.balance_db(0.2, 0.8) < -3.0 && ears.balance_db(1.7, 2.3) > 30.0, "{input}");
    }
    // It is not coloured, and is as loud as a speaker at 2 m.
    let left = &folder.render(field, dry).channels[0];
    let late = left.iter().skip(60_000).position(|x| x.abs() > 1e-4).unwrap() + 60_000 - 72_000;
    assert!(
        late < 48
            && left[late..]
                .iter()
                .zip(&second)
                .skip(72_000)
                .all(|(a, b)| (a - 0.2 * b).abs() < 1e-6)
    );
    let feeds = folder.feeds(field, "--layout 5.1").channels;
    assert!(
        feeds[0][72_000..120_000].iter().zip(&second[72_000..]).all(|(a, b)| (a - b).abs() < 1e-6)
    );
}
