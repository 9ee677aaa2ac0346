//! The blind comparison, by what is heard of it.

use crate::harness::*;

/// B has its left speaker 8 dB down and is 6 dB louder for being nearer, so its balance gives it
/// away.
const SNAPSHOTS: &str = "room.preset = 'anechoic'\noutput.gain_db = -6\n\
    [snapshots.a]\nroom.preset = 'studio'\n\
    [snapshots.b]\nlayout.speakers = [{ azimuth = 90, distance = 1, gain_db = -8 }, { azimuth = -90, distance = 1 }]";

fn start<'a>(folder: &'a Folder, trials: usize) -> Daemon<'a> {
    folder.write("my.toml", SNAPSHOTS);
    folder.write_wav("in.wav", 48_000, &[1, 2].map(|seed| noise(4800, seed).repeat(20)));
    let daemon =
        Daemon::start(folder, "--backend null --config my.toml --play in.wav --record ears.wav");
    daemon.osc.send(&format!("/abx/start a b {trials}"));
    wait_until("it runs", || daemon.osc.ask("/abx/score")[4] == "running".into());
    daemon
}

/// Waits for a switch's gap to have come and gone.
fn wait_for_switch(daemon: &Daemon) {
    daemon.osc.drain();
    daemon.record_for("ears.wav", 0.2);
    wait_until("it sounds again", || daemon.osc.numbers("/meters")[1] > -60.0);
    daemon.record_for("ears.wav", 0.2);
}

#[test]
fn both_snapshots_are_equally_loud_from_their_first_moment_and_every_switch_has_the_same_gap() {
    let folder = Folder::new();
    let mut daemon = start(&folder, 16);
    daemon.record_for("ears.wav", 2.0);
    let from = daemon.recorded("ears.wav");
    for side in ["b", "a", "a", "b", "b"] {
        daemon.osc.send(&format!("/abx/listen {side}"));
        wait_for_switch(&daemon);
        daemon.record_for("ears.wav", 1.0);
    }
    let to = daemon.recorded("ears.wav");
    daemon.osc.send("/abx/stop");
    daemon.osc.drain();
    assert_eq!(daemon.osc.text("/room/preset"), "anechoic");
    daemon.stop();

    let ears = folder.wav("ears.wav").channels;
    let frames = (from * 48e3) as usize / 48..(to * 48e3) as usize / 48;
    let is_silent = |ms: &usize| level_db(&ears[1][48 * ms..][..48]) < -90.0;
    let silent: Vec<_> = frames.filter(is_silent).collect();
    let gaps: Vec<_> =
        silent.chunk_by(|a, b| b - a < 20).map(|run| [run[0], run[run.len() - 1]]).collect();
    assert_eq!(gaps.len(), 5, "{gaps:?}");
    let lufs = |[_, end]: &[usize; 2]| {
        let part = |ear: &Vec<f32>| ear[48 * (end + 100)..][..43_200].to_vec();
        folder.write_wav("part.wav", 48_000, &[part(&ears[0]), part(&ears[1])]);
        let filter = "ebur128=metadata=1,ametadata=print:file=-";
        let printed =
            folder.run(&format!("ffmpeg -v error -i part.wav -af {filter} -f null -")).out;
        printed.rsplit_once("r128.I=").unwrap().1.lines().next().unwrap().parse().unwrap()
    };
    let levels: Vec<f64> = gaps.iter().map(lufs).collect();
    let lengths: Vec<_> = gaps.iter().map(|[start, end]| end - start).collect();
    println!("LUFS {levels:?}, gaps in ms {lengths:?}");
    assert!(levels.iter().all(|lufs| (lufs - levels[0]).abs() < 0.1), "{levels:?}");
    // A slow machine lengthens gaps, but a switch to the scene that is playing must have one too.
    assert!(lengths.iter().all(|ms| *ms > 120), "{lengths:?}");
}

#[test]
fn a_listener_who_hears_the_difference_scores_and_one_who_answers_wrongly_does_not() {
    let folder = Folder::new();
    let daemon = start(&folder, 16);
    let (osc, watcher, mut heard) = (&daemon.osc, Osc::to(daemon.port), Vec::new());
    watcher.send("/subscribe");
    osc.send("/abx/listen x");
    for trial in 0..16 {
        wait_for_switch(&daemon);
        let meters = osc.numbers("/meters");
        let is_b = meters[1] - meters[0] > 3.5;
        heard.push(is_b);
        osc.send(if is_b == (trial < 12) { "/abx/answer b" } else { "/abx/answer a" });
        assert_eq!(
            numbers(&osc.expect("/abx/score"))[..2],
            [(trial + 1).min(12), trial + 1].map(|n| n as f32)
        );
        let told = watcher.drain();
        let is_telling = |address: &str| {
            ["/room", "/layout", "/speaker"].iter().any(|one| address.starts_with(one))
        };
        assert!(!told.iter().any(|message| is_telling(&message.addr)), "{told:?}");
    }
    let score = osc.ask("/abx/score");
    // Of the 65536 ways to guess, 2517 get 12 or more.
    assert_eq!(
        (numbers(&score), &score[4]),
        (vec![12.0, 16.0, 16.0, 2517.0 / 65536.0], &"over".into())
    );
    assert!(heard.contains(&true) && heard.contains(&false));
    osc.send("/abx/answer a");
    assert!(osc.error().contains("no blind comparison"));
    osc.send("/abx/start a nothing");
    assert!(osc.error().contains("unknown snapshot"));
}
