//! `earfield render` and `earfield demo`.

use crate::harness::{Folder, level_db, noise, wait_until};

#[test]
fn a_scene_renders_the_same_at_any_block_still_or_moving() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 44_100, &[1, 2, 3, 4, 5, 6].map(|seed| noise(20_001, seed)));
    folder.write(
        "moves",
        "0.1 /listener/ypr 50 0 0\n0.2 /room/load small\n0.21 /room/load studio\n0.3 /xyz 1 0 0\n",
    );
    for score in ["", "--score moves"] {
        let usual = folder.render("in.wav", score);
        assert_eq!((usual.rate_hz, &*usual.codec, usual.channels.len()), (44_100, "pcm_f32le", 2));
        for block in [1, 37, 128, 65_536] {
            assert!(
                folder.render("in.wav", &format!("{score} --block {block}")) == usual,
                "{block}"
            );
        }
    }
}

#[test]
fn the_output_lines_up_with_the_input_and_holds_the_whole_tail() {
    let folder = Folder::new();
    let mut click = vec![0.0; 1001];
    click[1000] = 1.0;
    folder.write_wav("in.wav", 48_000, &[click]);
    let left = &folder.render("in.wav", "--room hall").channels[0];
    let peak = (0..left.len()).max_by(|&a, &b| left[a].abs().total_cmp(&left[b].abs())).unwrap();
    assert!((1000..1048).contains(&peak), "{peak}");
    assert!(level_db(&left[left.len() - 4800..]) < level_db(&left[7200..12_000]) - 80.0);
}

#[test]
fn a_score_takes_effect_at_its_times_and_may_swap_the_layout() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[noise(96_000, 1), vec![]]);
    folder.write("score", "1.5 /layout/load vbap8 # out of order\n0 /listener/ypr 120 0 0\n\n0.5 /listener/ypr -60 0 0\n1.5 /listener/yaw 75");
    let ears = folder.render("in.wav", "--room anechoic --score score");
    assert!(ears.balance_db(0.0, 0.02) < -10.0 && ears.balance_db(0.47, 0.495) < -10.0);
    assert!(ears.balance_db(0.52, 0.55) > 10.0 && ears.balance_db(1.55, 2.0) < -10.0);
}

#[test]
fn files_from_ffmpeg_put_each_channel_on_the_speaker_of_its_label() {
    let folder = Folder::new();
    // The speaker of each channel of the file, counted from 0 in the layout's order.
    let cases: [(_, _, &[usize]); 4] = [
        ("5.1", "5.1", &[0, 1, 2, 3, 4, 5]),
        ("5.1(side)", "5.1", &[0, 1, 2, 3, 4, 5]),
        ("7.1", "7.1", &[0, 1, 2, 3, 6, 7, 4, 5]),
        ("quad", "quad", &[0, 1, 2, 3]),
    ];
    for (labels, layout, speakers) in cases {
        let count = speakers.len();
        folder.write_wav(
            "plain.wav",
            48_000,
            &(0..count).map(|speaker| noise(2000, speaker as u64)).collect::<Vec<_>>(),
        );
        let map = speakers.iter().map(usize::to_string).collect::<Vec<_>>().join("|");
        folder.run(&format!(
            "ffmpeg -v error -y -i plain.wav -af channelmap={map}:{labels} -c:a pcm_f32le labelled.wav"
        ));
        let expected = folder.render("plain.wav", &format!("--layout {layout} --room anechoic"));
        assert!(folder.render("labelled.wav", "--room anechoic") == expected, "{labels}");
    }
}

#[test]
fn a_channel_count_that_does_not_fit_is_refused_with_the_layouts_that_do() {
    let folder = Folder::new();
    folder.write_wav("six.wav", 48_000, &vec![vec![0.0]; 6]);
    folder.write_wav("seven.wav", 48_000, &vec![vec![0.0]; 7]);
    let words = ["7 channels", "takes 2", "--layout 6.1 or 7.0", "TOML"];
    folder.refused("earfield render seven.wav out.wav", 2, &words);
    assert!(folder.run("earfield render six.wav out.wav").err.contains("taken as 5.1"));
}

#[test]
fn the_limiter_says_when_it_worked_and_only_then() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[noise(9600, 1), noise(9600, 2)]);
    let said = folder.run("earfield render in.wav out.wav").err;
    assert!(said.starts_with("out.wav: loudness") && said.lines().count() == 1, "{said}");
    folder.write_wav(
        "in.wav",
        48_000,
        &vec![noise(9600, 1).iter().map(|x| x.signum()).collect(); 12],
    );
    assert!(folder.run("earfield render in.wav out.wav").err.contains("the limiter took off"));
    assert!(folder.wav("out.wav").channels.iter().flatten().all(|x| x.abs() < 0.8913));
}

#[test]
fn a_failure_or_ctrl_c_leaves_the_earlier_output_and_nothing_else() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[noise(2_880_000, 1)]);
    folder.write("out/ears.wav", "precious");
    folder.write("late", "# the set is read only when its time comes\n0.5 /hrtf/load gone.sofa\n");
    let files = || std::fs::read_dir(folder.path("out")).unwrap().count();
    folder.refused("earfield render in.wav out/ears.wav --score late", 2, &["late:2", "gone.sofa"]);
    let mut render = folder.spawn(
        &mut folder.command("earfield render in.wav out/ears.wav --set room.order=4"),
        "render",
    );
    wait_until("it writes", || files() == 2);
    render.signal("INT");
    assert_eq!(render.wait(), Some(1));
    assert_eq!((folder.read("out/ears.wav"), files()), ("precious".into(), 1));

    folder.refused("earfield render in.wav ./in.wav", 2, &["also an input"]);
    folder.refused(
        "earfield render in.wav nowhere/ears.wav",
        1,
        &["nowhere/ears.wav", "cannot be written"],
    );
}

#[test]
fn a_file_that_was_cut_short_renders_what_it_holds() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[noise(48_000, 1), noise(48_000, 2)]);
    folder.write("cut.wav", &std::fs::read(folder.path("in.wav")).unwrap()[..200_001]);
    let [whole, cut] = ["in.wav", "cut.wav"].map(|name| folder.render(name, ""));
    assert_eq!(whole.channels[0][..24_000], cut.channels[0][..24_000]);
    assert!(folder.run("earfield render cut.wav out.wav").err.contains("cut short"));
}

#[test]
fn with_no_sound_device_the_demo_goes_to_a_new_file_and_says_where() {
    let folder = Folder::new();
    folder.write("earfield-demo.wav", "someone's own");
    let said = folder.run("earfield demo --layout stereo").err;
    assert!(said.contains("earfield-demo-2.wav") && !said.contains("limiter"), "{said}");
    let ears = folder.wav("earfield-demo-2.wav");
    // The onsets give the side. Later, reflections decide the level of each partial in each ear.
    let (first, second) = (ears.balance_db(0.2, 0.23), ears.balance_db(1.1, 1.13));
    assert!(first > 2.0 && second < -2.0, "{first} and {second} dB");
    assert!(level_db(&ears.channels[0]) > -40.0, "{} dB", level_db(&ears.channels[0]));
    assert_eq!(folder.read("earfield-demo.wav"), "someone's own");
}
