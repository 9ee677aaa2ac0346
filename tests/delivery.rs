//! The file that a client gets, and the first commands that a newcomer tries.

use crate::harness::{Daemon, Folder, level_db, noise, tones, wait_until};

/// The number before a unit in some text.
#[track_caller]
fn before(text: &str, unit: &str) -> f64 {
    text.rsplit_once(unit).unwrap().0.split_whitespace().last().unwrap().parse().unwrap()
}

/// The integrated loudness and the true peak by ffmpeg's `ebur128` filter, to three decimals.
fn by_ffmpeg(folder: &Folder, name: &str) -> (f64, f64) {
    let filter = "ebur128=peak=true:metadata=1,ametadata=print:file=-";
    let printed = folder.run(&format!("ffmpeg -v error -i {name} -af {filter} -f null -")).out;
    let last = |key: &str| {
        printed.rsplit_once(key).unwrap().1.lines().next().unwrap().parse::<f64>().unwrap()
    };
    (last("r128.I="), 20.0 * last("r128.true_peaks_ch0=").max(last("r128.true_peaks_ch1=")).log10())
}

/// 5.1 with pauses, quiet passages and hits 20 dB over the rest.
fn write_film(folder: &Folder, name: &str) {
    let level = |n: usize| match (n / 24_000, n % 24_000) {
        (3 | 4, _) => 0.0,
        (5 | 6, _) => 0.1,
        (_, 0..100) => 9.0,
        _ => 1.0,
    };
    let channel =
        |seed| noise(240_000, seed).iter().enumerate().map(|(n, x)| x * level(n)).collect();
    folder.write_wav(name, 48_000, &[1, 2, 3, 4, 5, 6].map(channel));
}

#[test]
fn the_extension_and_the_bits_choose_the_format() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 44_100, &[noise(20_001, 1), noise(20_001, 2)]);
    let float = folder.render("in.wav", "");
    for (output, codec, bits) in [
        ("a.flac", "flac", 24),
        ("b.FLAC --bits 16", "flac", 16),
        ("c.wav --bits 24", "pcm_s24le", 24),
        ("d.wav --bits 16", "pcm_s16le", 16),
    ] {
        folder.run(&format!("earfield render in.wav {output}"));
        let name = output.split(' ').next().unwrap();
        let found = folder.wav(name);
        assert_eq!((&*found.codec, found.rate_hz, found.frames()), (codec, 44_100, float.frames()));
        // Triangular dither and rounding together leave noise of half a step, RMS.
        let error: Vec<_> =
            found.channels[1].iter().zip(&float.channels[1]).map(|(a, b)| a - b).collect();
        assert!((level_db(&error) + 6.0206 * f64::from(bits)).abs() < 0.2, "{output}");
        if codec == "flac" {
            assert_eq!(folder.run(&format!("flac -t -s -w {name}")).err, "");
            assert_eq!(folder.feeds(name, "").channels, found.channels);
        }
    }
    folder.write_wav("six.wav", 48_000, &tones(6, 4800));
    folder.run("earfield feeds six.wav six.flac");
    folder.run("flac -t -s -w six.flac");
    assert_eq!(folder.wav("six.flac").tones(), "0 1 2 3 4 5");
    for (line, cause) in [
        ("render in.wav out.mp3", "not .mp3"),
        ("render in.wav out.AIFF", "not .aiff"),
        ("demo out.m4a", "not .m4a"),
        ("ir out.ogg", "not .ogg"),
        ("run --backend null --osc 0 --web off --record out.opus", "not .opus"),
        ("render in.wav out.flac --bits 32", "--bits 24"),
        ("render in.wav out.wav --bits 8", "16, 24, 32"),
        ("feeds in.wav out.flac --layout 7.1.4", "FLAC holds 8 channels"),
    ] {
        folder.refused(&format!("earfield {line}"), 2, &[cause]);
    }
}

#[test]
fn dither_keeps_a_tone_that_is_smaller_than_one_step() {
    let folder = Folder::new();
    let faint = tones(1, 480_000).remove(0).iter().map(|x| x * 1e-4).collect();
    folder.write_wav("in.wav", 48_000, &[faint]);
    let out = folder.feeds("in.wav", "--bits 16");
    let gain =
        (0..100).map(|tenth| out.tone_gain(0, 0, f64::from(tenth) / 10.0 * 0.99)).sum::<f64>()
            / 100.0;
    assert!((gain / 1e-4 - 1.0).abs() < 0.05, "{gain}");
}

#[test]
fn a_recording_in_flac_is_whole_and_survives_a_kill() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[noise(48_000, 1)]);
    for signal in ["TERM", "KILL"] {
        let name = format!("{signal}.flac");
        let mut daemon = Daemon::start(&folder, &format!("--backend null in.wav --record {name}"));
        daemon.record_for(&name, 0.3);
        daemon.process.signal(signal);
        daemon.process.wait();
        assert!(level_db(&folder.wav(&name).channels[0][..12_000]) > -45.0);
    }
    folder.run("flac -t -s -w TERM.flac");
}

#[test]
fn trim_keeps_the_inputs_length_and_changes_no_sample() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[noise(30_001, 1), noise(30_001, 2)]);
    let (whole, trimmed) = (folder.render("in.wav", ""), folder.render("in.wav", "--trim"));
    assert!(whole.frames() > 40_000 && trimmed.channels[0] == whole.channels[0][..30_001]);
    assert_eq!(folder.render("in.wav", "--trim --loudness -20 --bits 16").frames(), 30_001);
    assert_eq!(
        folder.feeds("in.wav", "--trim --layout 2.1 --set bass.crossover_hz=80").frames(),
        30_001
    );
}

#[test]
fn every_render_ends_with_the_loudness_and_true_peak_that_ffmpeg_measures() {
    let folder = Folder::new();
    write_film(&folder, "in.wav");
    for arguments in ["", "--room anechoic --set output.gain_db=-12", "--room hall --bits 16"] {
        let said = folder.run(&format!("earfield render in.wav out.wav {arguments}")).err;
        let (line, (lufs, peak_db)) = (said.lines().last().unwrap(), by_ffmpeg(&folder, "out.wav"));
        println!("{line}; ffmpeg: {lufs:.3} LUFS, {peak_db:.2} dBTP");
        assert!(
            (before(line, " LUFS") - lufs).abs() < 0.1
                && (before(line, " dBTP") - peak_db).abs() < 0.5
        );
    }
}

#[test]
fn loudness_reaches_its_target_under_minus_1_dbtp_also_through_pipes() {
    let folder = Folder::new();
    write_film(&folder, "in.wav");
    for (target, script, is_limited) in [
        (-31.0, "earfield render in.wav out.wav --loudness -31", false),
        (-26.0, "earfield render in.wav out.flac --loudness=-26 --set output.gain_db=24", false),
        (-14.0, "earfield render in.wav out.flac --loudness -14 --bits 16", true),
        (
            -16.0,
            "ffmpeg -v error -i in.wav -f wav - | earfield render - - --loudness -16 | cat > out.wav",
            true,
        ),
        (-10.0, "earfield render in.wav out.wav --loudness -10", true),
    ] {
        let outcome = folder.shell(script);
        let (lufs, peak_db) =
            by_ffmpeg(&folder, if script.contains("flac") { "out.flac" } else { "out.wav" });
        println!("{target}: ffmpeg measures {lufs:.3} LUFS and {peak_db:.2} dBTP");
        assert!((lufs - target).abs() < 0.1 && peak_db <= -1.0, "{script}: {outcome:?}");
        assert_eq!(outcome.err.contains("the limiter took"), is_limited, "{script}: {outcome:?}");
    }
    // Where no peak is in the way, it is one gain and nothing else.
    let [plain, louder] =
        ["", "--loudness -31"].map(|more| folder.render("in.wav", more).channels.remove(0));
    let gain = 10f64.powf((level_db(&louder) - level_db(&plain)) / 20.0) as f32;
    assert!(
        plain.len() == louder.len()
            && plain.iter().zip(&louder).all(|(a, b)| (a * gain - b).abs() < 1e-5)
    );

    let mut clicks = vec![0.0; 96_000];
    clicks.iter_mut().step_by(12_000).for_each(|sample| *sample = 1.0);
    folder.write_wav("in.wav", 48_000, &[clicks]);
    let said = folder.run("earfield render in.wav out.wav --room anechoic --loudness -9").err;
    assert!(
        said.contains("cannot be reached") && by_ffmpeg(&folder, "out.wav").1 <= -1.0,
        "{said}"
    );
    folder.write_wav("in.wav", 48_000, &[vec![0.0; 48_000]]);
    folder.refused("earfield render in.wav out.wav --loudness -16", 2, &["silent"]);
    folder.refused("earfield render in.wav out.wav --loudness 16", 2, &["such as -16"]);
}

#[test]
fn memory_does_not_grow_with_the_length_of_a_film() {
    let folder = Folder::new();
    let peak_kilobytes = |seconds: u32| {
        folder.run(&format!("ffmpeg -v error -y -f lavfi -i anoisesrc=d={seconds}:r=8000:a=0.1 -ac 2 -c:a pcm_s16le film.mka"));
        let line = "earfield render film.mka out.flac --room anechoic --loudness -16";
        let mut render = folder.spawn(&mut folder.command(line), "render");
        let mut peak = 0u64;
        while render.is_running() {
            let status = std::fs::read_to_string(format!("/proc/{}/status", render.id()))
                .unwrap_or_default();
            let held =
                status.split("RssAnon:").nth(1).and_then(|rest| rest.split_whitespace().next());
            // Preparing the HRTF set takes more, for a moment, than all that comes after it.
            let is_writing = std::fs::read_dir(folder.path(""))
                .unwrap()
                .any(|e| e.unwrap().path().extension() == Some("part".as_ref()));
            peak =
                peak.max(held.filter(|_| is_writing).map_or(0, |number| number.parse().unwrap()));
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        assert_eq!(render.wait(), Some(0));
        peak
    };
    // The samples of the longer one alone would take 115 MB.
    let (short, long) = (peak_kilobytes(120), peak_kilobytes(1800));
    println!("{short} kB for 2 minutes, and {long} kB for 30");
    assert!(short > 0 && long < short + 4000);
}

#[test]
fn render_names_its_own_output_or_takes_dash_o() {
    let folder = Folder::new();
    std::fs::create_dir_all(folder.path("a/mix 5.1")).unwrap();
    for name in ["a/mix.v2.wav", "a/mix 5.1/L.wav", "a/mix 5.1/R.wav"] {
        folder.write_wav(name, 48_000, &[noise(4800, 1)]);
    }
    for (script, output) in [
        ("earfield render a/mix.v2.wav", "a/mix.v2.binaural.wav"),
        ("earfield render a/mix.v2.wav", "a/mix.v2.binaural.wav"),
        ("earfield render 'a/mix 5.1/'", "a/mix 5.1.binaural.wav"),
        ("earfield feeds a/mix.v2.wav", "a/mix.v2.feeds.wav"),
        ("earfield render -o one.flac a/mix.v2.wav", "one.flac"),
        ("earfield a/mix.v2.wav -o two.wav", "two.wav"),
        ("earfield a/mix.v2.wav three.wav", "three.wav"),
    ] {
        let outcome = folder.shell(script);
        assert!(outcome.code == Some(0) && folder.path(output).is_file(), "{script}: {outcome:?}");
    }
    folder.write("a/mix.v2.binaural.wav", "another program's");
    folder.refused("earfield render a/mix.v2.wav", 2, &["not written by earfield", "--force"]);
    folder.refused("earfield render -", 2, &["name the output"]);
    folder.refused("earfield rendr", 2, &["similar subcommand"]);
}

#[test]
fn a_file_alone_plays_to_its_end_and_under_run_it_loops() {
    let folder = Folder::new();
    folder.write_wav("mix.wav", 44_100, &[noise(22_050, 1), vec![]]);
    let quiet = "--backend null --osc 0 --web off --record ears.wav";
    for command in ["mix.wav", "play mix.wav"] {
        folder.run(&format!("earfield {command} {quiet}"));
        let ears = folder.wav("ears.wav");
        assert!(
            ears.balance_db(0.1, 0.45) > 1.0 && level_db(&ears.channels[0][20_000..24_000]) > -45.0
        );
        assert!(level_db(&ears.channels[0][36_000..]) < -80.0, "{command}");
    }
    folder.refused(
        "earfield mix.wav --osc 0 --web off",
        1,
        &["no sound device", "earfield render"],
    );
    let daemon = Daemon::start(&folder, "mix.wav --backend null --record loop.wav");
    daemon.record_for("loop.wav", 2.0);
    daemon.wait_for_balance(1.0);

    // Paused, a player waits for its transport.
    folder.write_wav("long.wav", 8000, &[noise(800_000, 1)]);
    let mut player = Daemon::start_as(&folder, "play long.wav", "--backend null");
    player.osc.send("/transport/stop");
    player.osc.send("/transport/seek 99.8");
    wait_until("it is there", || player.osc.numbers("/transport/position") == [99.8, 0.0]);
    player.osc.send("/transport/play");
    assert_eq!(player.process.wait(), Some(0));
}
