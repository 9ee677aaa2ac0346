//! Too much work: shedding when live, and threads when not.

use crate::harness::{Daemon, Folder, noise, wait_until};

#[test]
fn an_overloaded_daemon_sheds_reflections_says_so_and_takes_them_back() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &(0..64).map(|seed| noise(4800, seed)).collect::<Vec<_>>());
    // Over 8000 paths with an HRTF each, which no core plays.
    let heavy = "--layout wfs-ring --set room.order=4 --set room.hrtf_order=4";
    let daemon = Daemon::start(&folder, &format!("--backend null --play in.wav {heavy}"));
    let shed_orders = || daemon.osc.ask("/status").remove(8).int().unwrap() as f32;
    wait_until("it sheds", || shed_orders() > 0.0 && daemon.log().contains("overloaded"));
    assert!(daemon.osc.numbers("/meters")[0] > -40.0);
    for line in ["/room/order 1", "/layout/load mono"] {
        daemon.osc.send(line);
    }
    wait_until("they are back", || shed_orders() == 0.0 && daemon.log().contains("are back"));
}

#[test]
fn a_scene_in_parts_is_the_same_on_one_core_as_on_all_and_sheds_nothing() {
    let folder = Folder::new();
    folder.write_wav(
        "in.wav",
        48_000,
        &(0..24).map(|seed| noise(24_000, seed)).collect::<Vec<_>>(),
    );
    folder.write(
        "move.score",
        "0.1 /listener/ypr 50 0 0\n0.2 /listener/position 0.5 0 0\n0.3 /room/load small\n",
    );
    let scene = "--set room.order=3 --score move.score";
    let one_core = format!(
        "taskset -c 0 {} render in.wav one.wav {scene} --block 5000",
        env!("CARGO_BIN_EXE_earfield")
    );
    assert!(!folder.run(&one_core).err.contains("overloaded"));
    assert!(folder.render("in.wav", scene) == folder.wav("one.wav"));

    folder.write("bad.score", "0.2 /hrtf/load missing.sofa\n");
    folder.refused(
        "earfield render in.wav out.wav --score bad.score",
        2,
        &["bad.score:1", "missing.sofa"],
    );
}

/// QEMU plays a processor from before AVX, so the same program takes its plain kernels.
#[test]
#[cfg(target_arch = "x86_64")]
fn the_plain_kernels_give_what_the_vector_ones_do() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 44_100, &[noise(8000, 1), noise(8000, 2)]);
    let walk = |step| {
        format!(
            "{0} /listener/position {0} 0 0\n{0} /listener/yaw {step}\n",
            f64::from(step) / 100.0
        )
    };
    folder.write("move.score", (0..15).map(walk).collect::<String>());
    let program = env!("CARGO_BIN_EXE_earfield");
    folder.run(&format!(
        "qemu-x86_64 -cpu Nehalem {program} render in.wav plain.wav --score move.score"
    ));
    let [plain, vector] = [folder.wav("plain.wav"), folder.render("in.wav", "--score move.score")]
        .map(|wav| wav.channels.concat());
    let difference: Vec<_> = plain.iter().zip(&vector).map(|(a, b)| a - b).collect();
    let db = crate::harness::level_db(&difference) - crate::harness::level_db(&vector);
    println!("they differ by {db:.0} dB");
    assert!(db < -70.0 && plain.len() == vector.len());
}
