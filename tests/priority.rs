//! Real-time priority for the audio thread.

use crate::harness::{Daemon, Desktop, Folder, Jackd, wait_until};

const REFUSED: &str = "real-time priority was refused";

/// The scheduling policy is the 41st field of a thread's `stat`: 1 for FIFO and 2 for round robin.
fn real_time_threads(daemon: &Daemon) -> usize {
    let threads = std::fs::read_dir(format!("/proc/{}/task", daemon.process.id())).unwrap();
    let stats =
        threads.filter_map(|task| std::fs::read_to_string(task.ok()?.path().join("stat")).ok());
    stats
        .filter(|stat| {
            matches!(stat.rsplit(") ").next().unwrap().split(' ').nth(38), Some("1" | "2"))
        })
        .count()
}

#[test]
fn every_back_end_has_it_where_it_is_allowed_and_says_so_where_it_is_not() {
    let (jackd, desktop) = (Jackd::start(48_000, 256), Desktop::start());
    jackd.folder.write(
        "alsa.conf",
        "pcm.default { type jack playback_ports { 0 system:playback_1 1 system:playback_2 } }",
    );
    let is_allowed = jackd.folder.attempt("chrt -f 1 true").code == Some(0);
    // Only root can take the capability away, and only root has it.
    let no_capability = "setpriv --bounding-set=-sys_nice --inh-caps=-sys_nice";
    let is_root = jackd.folder.attempt(&format!("{no_capability} true")).code == Some(0);
    let denied = format!("prlimit --rtprio=0 {}", if is_root { no_capability } else { "" });
    for backend in ["null", "jack", "cpal", "pipewire"] {
        let folder = if backend == "pipewire" { &desktop.folder } else { &jackd.folder };
        let arguments = format!("--backend {backend} --room anechoic");
        if is_allowed {
            let mut daemon = Daemon::start(folder, &arguments);
            wait_until(backend, || real_time_threads(&daemon) > 0);
            daemon.stop();
            assert!(!daemon.log().contains(REFUSED), "{backend}");
        }
        let mut daemon = Daemon::launch(folder, &denied, "run", &arguments);
        wait_until(backend, || daemon.log().contains(REFUSED));
        assert_eq!(real_time_threads(&daemon), 0);
        daemon.stop();
    }
}

#[test]
fn an_audio_thread_that_never_sleeps_does_not_lock_out_the_controls() {
    let folder = Folder::new();
    // This device takes sound as fast as it is made.
    folder.write("alsa.conf", "pcm.default { type null }");
    let mut daemon = Daemon::launch(&folder, "taskset -c 0", "run", "--backend cpal");
    wait_until("it has played", || daemon.osc.ask("/status")[4].clone().float() > Some(0.0));
    wait_until("the priority is given back", || real_time_threads(&daemon) == 0);
    daemon.stop();
}
