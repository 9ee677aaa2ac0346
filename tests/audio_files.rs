//! Audio files of every kind, and where their channels go.

use crate::harness::{Daemon, Folder, Wav, level_db, noise, wait_until};

/// Has ffmpeg write a file with a tone of its own in each labelled channel.
fn labelled(folder: &Folder, layout: &str, labels: &str, output: &str) {
    let tones = labels.split(' ').map(|label| format!("0.2*sin(2*PI*{}*t)", hz_of(label)));
    let tones = tones.collect::<Vec<_>>().join("|");
    folder.run(&format!(
        "ffmpeg -v error -y -f lavfi -i aevalsrc={tones}:c={layout}:d=0.5:s=48000 -q:a 10 {output}"
    ));
}

const LABELS: [&str; 9] = ["LFE", "FL", "FR", "FC", "BL", "BR", "SL", "SR", "BC"];

fn hz_of(label: &str) -> f32 {
    60.0 + 100.0 * LABELS.iter().position(|own| *own == label).unwrap() as f32
}

/// Whose tone each channel has.
fn heard(wav: &Wav) -> String {
    let label = |channel: &Vec<f32>| {
        let amplitude = |label: &str| {
            let tone = |n| (std::f32::consts::TAU * hz_of(label) * n as f32 / 48e3).sin();
            channel.iter().enumerate().map(|(n, x)| x * tone(n)).sum::<f32>() / 12_000.0
        };
        LABELS.into_iter().filter(|label| amplitude(label) > 0.05).collect::<String>()
    };
    wav.channels.iter().map(label).collect::<Vec<_>>().join(" ")
}

#[test]
fn surround_files_from_ffmpeg_put_each_channel_in_its_place() {
    let folder = Folder::new();
    let cases = [
        ("5.1", "FL FR FC LFE BL BR", "5.1", "FL FR FC LFE BL BR"),
        ("5.1(side)", "FL FR FC LFE SL SR", "5.1", "FL FR FC LFE SL SR"),
        ("7.1", "FL FR FC LFE BL BR SL SR", "7.1", "FL FR FC LFE SL SR BL BR"),
        ("quad", "FL FR BL BR", "quad", "FL FR BL BR"),
        ("4.0", "FL FR FC BC", "lcrs", "FL FR FC BC"),
        ("6.1", "FL FR FC LFE BC SL SR", "L R C LFE BC Lss Rss", "FL FR FC LFE BC SL SR"),
    ];
    for (layout, labels, chosen, on_speakers) in cases {
        for file in ["in.wav", "in.flac", "in.ogg", "in.caf", "in.aiff"] {
            // Vorbis has one layout for each count.
            if (layout, file) == ("4.0", "in.ogg") {
                continue;
            }
            labelled(&folder, layout, labels, file);
            let said = folder.run(&format!("earfield feeds {file} out.wav")).err;
            assert!(said.contains(&format!("taken as {chosen};")), "{layout} {file}: {said}");
            assert_eq!(heard(&folder.wav("out.wav")), on_speakers, "{layout} {file}");
        }
    }
    // Labels win over input.order, which is for files without them.
    labelled(&folder, "7.1", cases[2].1, "in.wav");
    assert_eq!(heard(&folder.feeds("in.wav", "--set input.order=film")), cases[2].3);
    folder.write_wav("bare.wav", 48_000, &folder.wav("in.wav").channels);
    assert_eq!(heard(&folder.feeds("bare.wav", "--set input.order=wave")), cases[2].3);
    assert_eq!(
        heard(&folder.feeds("bare.wav", "--set input.order=film")),
        "FL FC FR SR LFE BL BR SL"
    );
}

#[test]
fn every_kind_of_file_reads_as_ffmpeg_reads_it() {
    let folder = Folder::new();
    folder.write_wav("source.wav", 44_100, &[noise(30_001, 1), noise(30_001, 2)]);
    let kinds = [
        ("wav", "pcm_u8 pcm_s16le pcm_s24le pcm_s32le pcm_f32le pcm_f64le pcm_alaw pcm_mulaw"),
        ("aiff", "pcm_s8 pcm_s16be pcm_s24be pcm_s16le pcm_f32be"),
        ("caf", "pcm_s8 pcm_s16be pcm_s24le pcm_s32be pcm_f32le pcm_f64be alac"),
        ("flac", "flac"),
        ("ogg", "libvorbis flac"),
    ];
    let compare = |file: &str, what: &str| {
        let (ours, theirs) = (folder.feeds(file, ""), folder.wav(file));
        assert_eq!((ours.frames(), ours.rate_hz), (30_001, 44_100), "{what}");
        for (ours, theirs) in ours.channels.iter().zip(&theirs.channels) {
            assert!(ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() < 1e-5), "{what}");
        }
    };
    for (end, codecs) in kinds {
        for codec in codecs.split(' ') {
            folder.run(&format!("ffmpeg -v error -y -i source.wav -c:a {codec} in.{end}"));
            compare(&format!("in.{end}"), &format!("{codec} in {end}"));
        }
    }
    // Through a pipe, no header can be given its length afterwards.
    for format in ["wav", "flac", "caf"] {
        folder.run(&format!("ffmpeg -v error -i source.wav -f {format} -"));
        std::fs::rename(folder.path("last.out"), folder.path("piped")).unwrap();
        compare("piped", format);
    }
    // At this quality Vorbis couples the channels of 5.1 with each other, in several steps.
    folder.write_wav("six.wav", 44_100, &[1, 2, 3, 4, 5, 6].map(|seed| noise(30_001, seed)));
    folder.run("ffmpeg -v error -i six.wav -q:a 2 six.ogg");
    compare("six.ogg", "Vorbis 5.1");
    folder.run("ffmpeg -v error -i source.wav -rf64 always long.wav");
    compare("long.wav", "RF64");
    let bytes = std::fs::read(folder.path("long.wav")).unwrap();
    folder.write("bw64.wav", [b"BW64", &bytes[4..]].concat());
    assert!(folder.feeds("bw64.wav", "") == folder.feeds("long.wav", ""));
}

#[test]
fn a_file_that_is_cut_short_gives_what_it_holds_and_says_so() {
    let folder = Folder::new();
    folder.write_wav("source.wav", 48_000, &[noise(96_000, 1), noise(96_000, 2)]);
    for file in ["in.flac", "in.aiff", "in.caf"] {
        folder.run(&format!("ffmpeg -v error -i source.wav {file}"));
        let bytes = std::fs::read(folder.path(file)).unwrap();
        folder.write(file, &bytes[..bytes.len() / 2]);
        assert!(
            folder.run(&format!("earfield feeds {file} out.wav")).err.contains("cut short"),
            "{file}"
        );
        assert!((40_000..48_000).contains(&folder.wav("out.wav").frames()), "{file}");
    }
}

#[test]
fn b_format_is_known_by_its_header_and_seventh_order_is_read_from_caf() {
    let folder = Folder::new();
    // A source at the left, in W X Y Z and in W Y Z X.
    let (sound, silence) = (noise(4800, 1), vec![0.0; 4800]);
    let w = sound.iter().map(|x| x * 0.5f32.sqrt()).collect();
    folder.write_wav("fuma.wav", 48_000, &[w, silence.clone(), sound.clone(), silence.clone()]);
    let mut ambix = vec![silence; 64];
    ambix[..2].fill(sound);
    folder.write_wav("ambix.wav", 48_000, &ambix);
    folder.run("ffmpeg -v error -i ambix.wav -c:a pcm_f32be ambix.caf");
    let mut bytes = std::fs::read(folder.path("fuma.wav")).unwrap();
    let guid = bytes.windows(4).position(|part| part == [0, 0xaa, 0, 0x38]).unwrap() - 6;
    bytes[guid..][..12].copy_from_slice(b"\x21\x07\xd3\x11\x86\x44\xc8\xc1\xca\0\0\0");
    folder.write("marked.wav", bytes);
    std::fs::copy(folder.path("fuma.wav"), folder.path("named.AMB")).unwrap();

    let first_order = "--set input.format=ambisonics --set ambisonics.order=1";
    let said = folder.run(&format!("earfield feeds ambix.caf out.wav {first_order}")).err;
    assert!(said.contains("played on cube") && said.contains("channels after 4"), "{said}");
    let expected = folder.wav("out.wav").channels;
    assert!(level_db(&expected[0]) > level_db(&expected[1]) + 10.0);
    for file in ["marked.wav", "named.AMB"] {
        let found = folder.feeds(file, "").channels.concat();
        assert!(found.iter().zip(expected.concat()).all(|(a, b)| (a - b).abs() < 1e-6), "{file}");
    }
    let direct = "--set input.format=ambisonics --set ambisonics.decoder=direct";
    assert!(folder.render("ambix.caf", direct).balance_db(0.0, 0.1) > 3.0);
}

#[test]
fn a_count_that_does_not_fit_is_never_guessed() {
    let folder = Folder::new();
    for count in [5, 9, 14, 64] {
        folder.write_wav(&format!("{count}.wav"), 48_000, &vec![vec![0.1]; count]);
    }
    let field = "--set input.format=ambisonics";
    let cases = [
        ("9.wav", String::new(), "input.format=ambisonics"),
        ("64.wav", String::new(), "input.format=ambisonics"),
        ("14.wav", "--layout 7.1".into(), "--layout 7.1.6 or 9.1.4"),
        ("5.wav", field.into(), "4, 9, 16"),
        ("9.wav", format!("{field} --set ambisonics.order=3"), "ambisonics.order takes 16"),
        ("64.wav", format!("{field} --set ambisonics.convention=fuma"), "FuMa has"),
        (
            "9.wav",
            "--set input.format=objects --set objects.count=8".into(),
            "objects.count takes 8",
        ),
    ];
    for (file, arguments, cause) in cases {
        folder.refused(&format!("earfield render {file} out.wav {arguments}"), 2, &[cause]);
    }
}

#[test]
fn coded_files_play_live_from_where_they_are_sought_and_loop() {
    let folder = Folder::new();
    // Silence, but for the left channel in the first second and the right one from 60 s on.
    let sound = "sin(2000*t)*0.3*lt(t\\,1)|sin(2000*t)*0.3*gt(t\\,60)";
    for file in ["in.flac", "in.ogg", "in.aiff"] {
        folder.run(&format!("ffmpeg -v error -f lavfi -i aevalsrc={sound}:d=61.5:s=16000 {file}"));
        let daemon =
            Daemon::start(&folder, &format!("--backend null --room anechoic --play {file}"));
        daemon.osc.send("/transport/seek 60.2");
        for input in [4, 3] {
            wait_until("that input plays", || daemon.osc.numbers("/meters")[input] > -20.0);
        }
        assert!(!daemon.log().contains("error"), "{}", daemon.log());
    }
}
