//! What is decoded by an installed ffmpeg.

use crate::harness::{Daemon, Folder, noise, wait_until};

#[test]
fn each_format_plays_with_its_channels_on_their_speakers() {
    let folder = Folder::new();
    let (five, seven) = ("0 1 2 3 4 5", "0 1 2 3 6 7 4 5");
    let cases = [
        (6, "5.1", "-c:a flac in.mkv", five),
        (8, "7.1", "-c:a flac in.mkv", seven),
        (6, "5.1", "-b:a 900k in.mp4", five),
        (8, "7.1", "-c:a pcm_s24le in.mov", seven),
        (8, "7.1", "-b:a 900k in.opus", seven),
        (2, "stereo", "-b:a 256k in.mp3", "0 1"),
        (6, "5.1(side)", "in.ac3", five),
        (6, "5.1(side)", "in.eac3", five),
        (6, "5.1(side)", "-strict -2 in.thd", five),
        (8, "7.1", "in.w64", seven),
        (8, "7.1", "in.wv", seven),
        (2, "stereo", "-c:a mp3 -b:a 256k in.wav", "0 1"),
        // These claim to be stereo samples, and would play as full-scale noise.
        (6, "5.1(side)", "-c:a ac3 -f spdif in.spdif", five),
    ];
    for (channels, layout, output, expected) in cases {
        folder.encode_tones(channels, layout, output);
        let mut name = output.rsplit(' ').next().unwrap();
        if name == "in.spdif" {
            folder.run("ffmpeg -v error -y -f s16le -ar 48000 -ac 2 -i in.spdif -c:a copy in.wav");
            name = "in.wav";
        }
        let (found, said) = folder.routed(name);
        assert!(found == expected && !said.contains("warning"), "{output}: {found}\n{said}");
        assert!((24_000..26_000).contains(&folder.wav("feeds.wav").frames()), "{output}");
    }
    folder.encode_tones(8, "7.1", "-c:a flac in.mkv");
    assert_eq!(folder.shell("cat in.mkv | earfield feeds - piped.wav").code, Some(0));
    assert_eq!(folder.wav("piped.wav").tones(), seven);
}

#[test]
fn quicktime_in_film_order_goes_by_its_own_layout_tag() {
    let folder = Folder::new();
    folder.encode_tones(6, "5.1", "-c:a pcm_s16le -fflags +bitexact in.mov");
    let mut movie = folder.bytes("in.mov");
    let at = movie.windows(4).rposition(|name| name == b"chan").unwrap();
    movie[at + 8..][..4].copy_from_slice(&[0, 123, 0, 6]);
    folder.write("in.mov", movie);
    assert_eq!(folder.routed("in.mov").0, "0 2 1 5 3 4");
}

#[test]
fn a_films_tracks_are_listed_and_chosen_by_number() {
    let folder = Folder::new();
    folder.encode_tones(2, "stereo", "two.wav");
    folder.encode_tones(6, "5.1", "six.wav");
    folder.run(
        "ffmpeg -v error -f lavfi -i color=s=16x16:d=0.5 -i two.wav -i six.wav -map 0 -map 1 -map 2 -c:v mjpeg -c:a flac \
         -metadata:s:a:0 language=fre -disposition:a:0 0 -disposition:a:1 default film.mkv",
    );
    let (found, said) = folder.routed("film.mkv");
    assert!(
        found == "0 1 2 3 4 5"
            && said.contains("track 2; --track chooses from 1 (flac stereo, fre), 2 (flac 5.1)"),
        "{said}"
    );
    assert_eq!(folder.routed("film.mkv --track 1").0, "0 1");
    folder.refused(
        "earfield render film.mkv out.wav --track 3",
        2,
        &["no audio track 3", "2 (flac 5.1)"],
    );
    folder.refused("earfield render six.wav out.wav --track 2", 2, &["no audio track 2"]);
    folder.run("ffmpeg -v error -i film.mkv -an -c copy silent.mkv");
    folder.refused("earfield render silent.mkv out.wav", 2, &["no audio track"]);
}

#[test]
fn a_name_is_never_an_option_or_a_url_and_a_playlist_stays_off_the_network() {
    let folder = Folder::new();
    folder.encode_tones(6, "5.1", "-c:a flac in.mkv");
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = server.local_addr().unwrap();
    for name in ["-version", "concat:a|b.mkv", &format!("tcp:{address}"), "pipe:0", "100%d.mkv"] {
        folder.write(name, folder.bytes("in.mkv"));
        folder.run(&format!("earfield feeds -o out.wav -- {name}"));
        assert_eq!(folder.wav("out.wav").tones(), "0 1 2 3 4 5", "{name}");
    }
    let list = format!(
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nhttp://{address}/a.ts\n#EXT-X-ENDLIST\n"
    );
    folder.write("list.m3u8", list);
    folder.refused("earfield render list.m3u8 out.wav", 2, &["list.m3u8"]);
    folder.refused(
        &format!("earfield render http://{address}/a.mkv out.wav"),
        2,
        &["No such file"],
    );
    server.set_nonblocking(true).unwrap();
    assert!(server.accept().is_err());
}

#[test]
fn without_ffmpeg_the_error_says_what_to_install_and_wav_still_plays() {
    let folder = Folder::new();
    folder.encode_tones(2, "stereo", "in.mp3");
    let outcome = folder.shell("PATH=. earfield render in.mp3 out.wav");
    assert!(outcome.code == Some(2) && outcome.err.contains("apt install ffmpeg"), "{outcome:?}");
    assert_eq!(folder.shell("PATH=. earfield render tones.wav out.flac").code, Some(0));
}

#[test]
fn a_file_that_gives_no_frames_is_an_error_and_one_that_gives_some_a_warning() {
    let folder = Folder::new();
    folder.write_wav("source.wav", 48_000, &[noise(96_000, 1), noise(96_000, 2)]);
    folder.write("out.wav", "precious");
    for (name, header_bytes) in [("in.mkv", 900), ("in.flac", 8400), ("in.wav", 78)] {
        let codec = if name == "in.mkv" { "-c:a flac" } else { "" };
        folder.run(&format!("ffmpeg -v error -i source.wav {codec} {name}"));
        let whole = folder.bytes(name);
        folder.write(name, &whole[..whole.len() / 2]);
        assert!(
            folder.run(&format!("earfield feeds {name} half.wav")).err.contains("cut short"),
            "{name}"
        );
        folder.write(name, &whole[..header_bytes]);
        folder.refused(&format!("earfield render {name} out.wav"), 2, &[name]);
    }
    assert_eq!(folder.read("out.wav"), "precious");
}

#[test]
fn a_film_plays_live_from_where_it_is_sought_and_loops() {
    let folder = Folder::new();
    // Silence, but for the left channel in the first second and the right one from 60 s on.
    let sound = "sin(2000*t)*0.3*lt(t\\,1)|sin(2000*t)*0.3*gt(t\\,60)";
    // A bare TrueHD stream does not state its length.
    for file in ["-c:a flac in.mkv", "-strict -2 in.thd"] {
        folder.run(&format!("ffmpeg -v error -f lavfi -i aevalsrc={sound}:d=61.5:s=44100 {file}"));
        let name = file.rsplit(' ').next().unwrap();
        let daemon =
            Daemon::start(&folder, &format!("--backend null --room anechoic --play {name}"));
        daemon.osc.send("/transport/seek 60.2");
        for input in [4, 3] {
            wait_until("that input plays", || daemon.osc.numbers("/meters")[input] > -20.0);
        }
        assert!(!daemon.log().contains("error"), "{}", daemon.log());
    }
}
