//! A controller and its processor, as an embedding program uses them.

use assert_no_alloc::{AllocDisabler, assert_no_alloc};
use earfield_engine::{
    Controller, Event, Files, Format, Mode, Orientation, OscMessage, OscType, Outcome, Pose,
    Processor, Session, Vec3,
};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// An allocation inside `assert_no_alloc` ends the test program.
#[cfg(debug_assertions)]
#[global_allocator]
static ALLOCATOR: AllocDisabler = AllocDisabler;

const RATE_HZ: u32 = 48_000;
const DRY: &str = "layout.preset = 'mono'\nroom.preset = 'anechoic'";

fn message(address: &str, argument: impl Into<OscType>) -> OscMessage {
    OscMessage { addr: address.into(), args: vec![argument.into()] }
}

fn start(toml: &str, mode: Mode) -> (Controller, Processor) {
    let mut controller = Controller::new(Session::from_toml(toml).unwrap());
    let processor = Processor::prepare(&mut controller, Format::any_period(RATE_HZ), mode).unwrap();
    (controller, processor)
}

fn tell(controller: &mut Controller, message: OscMessage) {
    controller.send(message);
    for outcome in settle(controller) {
        outcome.result.unwrap();
    }
}

fn settle(controller: &mut Controller) -> Vec<Outcome> {
    let (start, mut outcomes) = (Instant::now(), controller.update());
    while controller.is_busy() {
        assert!(start.elapsed() < Duration::from_secs(60), "it is still busy");
        std::thread::sleep(Duration::from_millis(2));
        outcomes.extend(controller.update());
    }
    outcomes
}

/// Plays the same noise into 16 inputs, in calls of an awkward size.
fn play(processor: &mut Processor, seconds: f64) -> [Vec<f32>; 2] {
    let mut random = fastrand::Rng::with_seed(1);
    let frames = (seconds * f64::from(RATE_HZ)) as usize;
    let noise: Vec<_> = (0..frames).map(|_| 0.05 * (random.f32() - 0.5)).collect();
    let [mut left, mut right] = [(); 2].map(|()| vec![0.0; frames]);
    for ((noise, left), right) in
        noise.chunks(300).zip(left.chunks_mut(300)).zip(right.chunks_mut(300))
    {
        assert_no_alloc(|| processor.process(&[noise; 16], [left, right]));
    }
    [left, right]
}

/// Each ear's level over the last 0.1 s of 0.7 s.
fn levels_db(processor: &mut Processor) -> [f32; 2] {
    play(processor, 0.7).map(|ear| {
        10.0 * (ear[ear.len() - 4800..].iter().map(|x| x * x).sum::<f32>() + 1e-30).log10()
    })
}

fn left_over_right_db(processor: &mut Processor) -> f32 {
    let [left, right] = levels_db(processor);
    left - right
}

fn turned(yaw: f64) -> Pose {
    Pose { position: Vec3::ZERO, orientation: Orientation::from_ypr([yaw, 0.0, 0.0]).unwrap() }
}

#[test]
fn after_a_reset_it_sounds_exactly_as_a_new_processor() {
    let scenes = [
        "layout.preset = '5.1'\nbass.crossover_hz = 80",
        "layout.preset = '7.1.4'\ninput.format = 'ambisonics'\nambisonics.order = 3\nambisonics.near_field = true",
        "input.format = 'ambisonics'\nambisonics.decoder = 'direct'\nambisonics.head_locked = true",
        "input.format = 'objects'\nobjects.count = 2\nobjects.panner = 'wfs'\nroom.order = 0",
        "input.format = 'objects'\nobjects.count = 2\nobjects.panner = 'direct'",
        "layout.preset = 'quad'\ninput.format = 'objects'\nobjects.count = 2",
        "layout.preset = '5.1'\noutput.noise = true",
        "layout.preset = '5.1'\noutput.fold_down = 'stereo'\nhrtf.interpolation = 'phase-truncation'",
    ];
    for toml in scenes {
        let (mut controller, mut processor) = start(toml, Mode::Offline);
        play(&mut processor, 0.2);
        tell(&mut controller, message("/listener/yaw", 40.0f32));
        tell(&mut controller, message("/output/gain_db", -3.0f32));
        play(&mut processor, 0.013);
        assert_no_alloc(|| processor.reset());
        let after = play(&mut processor, 0.3);
        let same = format!("{toml}\nlistener.ypr = [40, 0, 0]\noutput.gain_db = -3");
        let fresh = play(&mut start(&same, Mode::Offline).1, 0.3);
        assert!(fresh[0].iter().any(|x| x.abs() > 1e-3), "{toml}");
        assert!(after == fresh, "{toml}");
    }
}

#[test]
fn volume_mute_bypass_and_pose_change_on_the_audio_thread_without_allocating() {
    let (mut controller, mut processor) = start(DRY, Mode::Live);
    let before = levels_db(&mut processor)[0];
    assert_no_alloc(|| processor.set_gain_db(-12.0));
    assert!((levels_db(&mut processor)[0] - (before - 12.0)).abs() < 0.01);
    assert_no_alloc(|| processor.set_pose(turned(90.0)));
    assert!(left_over_right_db(&mut processor) < -8.0);

    // A change to something else, even one that needs a new stage, leaves both as they are.
    tell(&mut controller, message("/room/order", 1));
    assert!(left_over_right_db(&mut processor) < -8.0);
    tell(&mut controller, message("/listener/yaw", 1e-3f32));
    assert!((levels_db(&mut processor)[0] - (before - 12.0)).abs() < 0.05);

    // The bypass is the plain downmix, which does not turn with the head.
    assert_no_alloc(|| processor.set_pose(turned(90.0)));
    assert_no_alloc(|| processor.set_bypass(true));
    assert!(left_over_right_db(&mut processor).abs() < 0.01);
    assert_no_alloc(|| processor.set_mute(true));
    assert!(levels_db(&mut processor)[0] < before - 100.0);
}

#[test]
fn setting_the_clock_moves_an_object_along_its_path() {
    let toml = "input.format = 'objects'\nobjects.count = 1\nobjects.panner = 'direct'\nroom.preset = 'anechoic'";
    let (mut controller, mut processor) = start(toml, Mode::Offline);
    tell(&mut controller, message("/object/1/circle", 400.0f32));
    for (seconds, side) in [(100.0, 1.0), (300.0, -1.0), (100.0, 1.0)] {
        assert_no_alloc(|| {
            processor.set_seconds(seconds);
            processor.reset();
        });
        controller.update();
        let azimuth = controller.session().query("/object/1/aed").unwrap().args[0].clone();
        assert!((azimuth.float().unwrap() - 90.0 * side).abs() < 0.01);
        assert!(side * left_over_right_db(&mut processor) > 8.0, "at {seconds} s");
    }
}

/// A config that cannot be read until the test writes it.
#[cfg(unix)]
fn slow_config(folder: &Path) -> PathBuf {
    let path = folder.join("slow.toml");
    assert!(std::process::Command::new("mkfifo").arg(&path).status().unwrap().success());
    path
}

#[cfg(unix)]
#[test]
fn poses_and_the_mute_do_not_wait_for_a_file_and_win_over_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = slow_config(folder.path());
    let (mut controller, mut processor) = start(DRY, Mode::Live);
    controller.send(message("/config/load", path.to_str().unwrap()));
    controller.send(message("/output/gain_db", -6.0f32));
    controller.send(message("/listener/yaw", 90.0f32));
    let addresses = |outcomes: Vec<Outcome>| -> Vec<_> {
        outcomes
            .into_iter()
            .map(|one| one.result.map(|_| one.message.unwrap().addr).unwrap())
            .collect()
    };
    assert_eq!(addresses(controller.update()), ["/listener/yaw"]);
    assert!(left_over_right_db(&mut processor) < -8.0);
    controller.send(message("/output/mute", 1));
    assert_eq!(addresses(controller.update()), ["/output/mute"]);
    assert!(levels_db(&mut processor)[1] < -100.0);

    let config = "listener.ypr = [-90, 0, 0]\nlistener.position = [0.5, 0, 0]\noutput.mute = false\noutput.gain_db = -20";
    std::fs::write(&path, config).unwrap();
    assert_eq!(addresses(settle(&mut controller)), ["/config/load", "/output/gain_db"]);
    let scene = controller.session().scene();
    assert_eq!((scene.layout().speakers().len(), scene.position().x), (2, 0.5));
    assert!((scene.orientation().ypr()[0] - 90.0).abs() < 1e-6);
    assert_eq!((scene.options().mute, scene.options().gain_db), (true, -6.0));
}

#[cfg(unix)]
#[test]
fn poses_on_an_adopted_address_do_not_wait_for_a_file_either() {
    let folder = tempfile::tempdir().unwrap();
    let path = slow_config(folder.path());
    let (mut controller, mut processor) = start(DRY, Mode::Live);
    tell(&mut controller, message("/tracker/adopt", "/imu"));
    controller.send(message("/config/load", path.to_str().unwrap()));
    controller.send(OscMessage { addr: "/imu".into(), args: vec![90.into(), 0.into(), 0.into()] });
    assert_eq!(controller.update().len(), 1);
    assert!(left_over_right_db(&mut processor) < -8.0);
    std::fs::write(&path, DRY).unwrap();
    settle(&mut controller);
    assert!((controller.session().scene().orientation().ypr()[0] - 90.0).abs() < 1e-6);
}

#[cfg(unix)]
#[test]
fn what_overtook_a_change_is_as_if_it_had_come_after_it() {
    let folder = tempfile::tempdir().unwrap();
    let [slow, loud] = [slow_config(folder.path()), folder.path().join("loud.toml")];
    std::fs::write(&loud, "output.mute = false").unwrap();
    let (mut controller, _processor) = start("", Mode::Live);
    for path in [&slow, &loud] {
        controller.send(message("/config/load", path.to_str().unwrap()));
    }
    controller.send(message("/room/load", "hall"));
    controller.send(message("/listener/zero", 1));
    let far = vec![(-8.0f32).into(), 0.0f32.into(), 0.0f32.into()];
    controller.send(OscMessage { addr: "/listener/position".into(), args: far });
    controller.send(message("/listener/yaw", 30.0f32));
    controller.send(message("/output/mute", 1));
    assert!(controller.session().scene().position().x > -4.0);
    std::fs::write(&slow, "").unwrap();
    assert!(settle(&mut controller).iter().all(|outcome| outcome.result.is_ok()));
    let scene = controller.session().scene();
    assert_eq!((scene.position().x, scene.options().mute), (-8.0, true));
    assert_eq!(scene.orientation().ypr()[0], 0.0, "the zero is not lost");
}

#[test]
fn a_change_whose_file_is_bad_is_never_seen_or_heard() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("broken.sofa");
    std::fs::write(&path, "not HDF5").unwrap();
    for mode in [Mode::Live, Mode::Offline] {
        let (mut controller, _processor) = start(DRY, mode);
        controller.send(message("/hrtf/load", path.to_str().unwrap()));
        assert_eq!(controller.session().hrtf().file(), None);
        let error = settle(&mut controller).pop().unwrap().result.unwrap_err();
        assert!(error.to_string().contains("broken.sofa"), "{error}");
        assert_eq!(controller.session().hrtf().file(), None);
    }
}

#[test]
fn a_save_is_answered_once_the_file_is_written_and_is_finished_before_an_exit() {
    let folder = tempfile::tempdir().unwrap();
    let mut session = Session::from_toml("layout.preset = '7.1'").unwrap();
    session.set_files(Files::RelativeTo(folder.path().into()));
    let mut controller = Controller::new(session);
    let _processor = Processor::prepare(&mut controller, Format::any_period(RATE_HZ), Mode::Live);
    controller.send(message("/hrtf/eq", "none"));
    controller.send(message("/config/save", "saved.toml"));
    controller.finish_saving();
    let saved = std::fs::read_to_string(folder.path().join("saved.toml")).unwrap();
    assert!(saved.contains("\"7.1\"") && saved.contains("eq = \"none\""), "{saved}");
    let events = controller.update().pop().unwrap().result.unwrap();
    assert!(matches!(&events[..], [Event::Reply(reply)] if reply.addr == "/config/saved"));
}

#[test]
fn a_processor_for_another_rate_goes_on_from_the_same_state_and_time() {
    let (mut controller, mut processor) = start(DRY, Mode::Live);
    tell(&mut controller, message("/listener/yaw", -90.0f32));
    play(&mut processor, 0.5);
    let format = Format::any_period(44_100);
    let mut processor = Processor::prepare(&mut controller, format, Mode::Live).unwrap();
    assert!((controller.session().scene().seconds() - 0.5).abs() < 1e-9);
    assert!(left_over_right_db(&mut processor) > 8.0);
}

#[test]
fn a_config_in_memory_is_blamed_by_its_line() {
    let error = Session::from_toml("\u{feff}[room]\r\npreset = 'hal'\r\n").unwrap_err();
    assert_eq!(error.to_string(), "the config:2: unknown room.preset \"hal\"");
}

#[test]
fn live_a_large_scene_is_shared_with_a_worker_and_sounds_as_on_one_thread() {
    static WORKERS: AtomicUsize = AtomicUsize::new(0);
    let ring = "layout.array = 'ring'\nlayout.count = 48\nroom.late = 'off'";
    let mut controller = Controller::new(Session::from_toml(ring).unwrap())
        .with_worker_set_up(|| _ = WORKERS.fetch_add(1, Ordering::Relaxed));
    let live =
        Processor::prepare(&mut controller, Format::any_period(RATE_HZ), Mode::Live).unwrap();
    let both = [(controller, live), start(ring, Mode::Offline)];
    let [live, offline] = both.map(|(mut controller, mut processor)| {
        tell(&mut controller, message("/speaker/1/mute", 1));
        tell(&mut controller, message("/listener/yaw", 40.0f32));
        // The turn is over by the end of this, and no overload can have dropped reflections yet.
        play(&mut processor, 0.25)[0].split_off(9600)
    });
    let error: Vec<_> = live.iter().zip(&offline).map(|(a, b)| a - b).collect();
    // Differences leave out the bass, since only the live output has a DC filter.
    let energy = |all: &[f32]| all.windows(2).map(|x| (x[1] - x[0]).powi(2)).sum::<f32>();
    assert!(energy(&error) < 1e-6 * energy(&offline), "{}", energy(&error) / energy(&offline));
    let has_cores = std::thread::available_parallelism().unwrap().get() > 1;
    assert_eq!(WORKERS.load(Ordering::Relaxed), usize::from(has_cores));
}

#[test]
fn the_volume_falls_while_a_file_is_being_opened_and_rises_only_in_its_turn() {
    let (finish, wait) = std::sync::mpsc::channel::<()>();
    let wait = std::sync::Mutex::new(wait);
    let (controller, mut processor) = start(DRY, Mode::Live);
    let mut controller = controller.with_file_opener(move |_, _| {
        let _ = wait.lock().unwrap().recv();
        Ok(Vec::new())
    });
    let [before, _] = levels_db(&mut processor);
    controller.send(message("/transport/load", "slow.wav"));
    for (volume_db, expected_db) in [(6.0f32, 0.0), (-20.0, -20.0)] {
        controller.send(message("/output/gain_db", volume_db));
        controller.update();
        assert!((levels_db(&mut processor)[0] - before - expected_db).abs() < 0.01);
    }
    drop(finish);
    assert_eq!(settle(&mut controller).len(), 3);
    let [after, _] = play(&mut processor, 0.1);
    assert!((10.0 * after.iter().map(|x| x * x).sum::<f32>().log10() - before + 20.0).abs() < 0.5);
    assert!((levels_db(&mut processor)[0] - before + 20.0).abs() < 0.01);
}
