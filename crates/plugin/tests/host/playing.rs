//! In real time. The debug build that is loaded here aborts if such a call allocates.

use earfield_engine::Mode;
use vst3::Steinberg::Vst::IAudioProcessorTrait;
use vst3::Steinberg::Vst::ProcessContext_::StatesAndFlags_::kCycleActive;
use vst3::Steinberg::Vst::SpeakerArr::*;

use crate::harness::*;

fn tone(hz: f32, frames: usize) -> Vec<Vec<f32>> {
    let sample = |frame| 0.1 * (frame as f64 * std::f64::consts::TAU * f64::from(hz) / 48e3).sin();
    vec![(0..frames).map(|frame| sample(frame) as f32).collect()]
}

/// With no reflections, which a busy machine could make it drop.
fn anechoic(speakers: u64) -> Plugin {
    let plugin = Plugin::on(speakers);
    plugin.osc().tell(&["/room/preset anechoic"]);
    let (state, fresh) = (plugin.save(), Plugin::load());
    assert!(fresh.restore(&state));
    fresh.start(speakers);
    fresh
}

#[test]
fn calls_of_any_size_give_what_the_live_engine_gives() {
    alone(|_| {
        let sound = noise(6, 30_000);
        let reference =
            engine("layout.preset='5.1'\nroom.preset='anechoic'", "", Mode::Live, &sound);
        for sizes in [&[1][..], &[32], &[0, 127, 1, 4096, 0, 333], &[30_000]] {
            assert_same(&anechoic(k51).play_in(sizes, &sound), &reference, &format!("{sizes:?}"));
        }
    });
}

#[test]
fn at_every_rate_a_click_comes_just_after_the_latency_and_ends_within_the_tail() {
    alone(|_| {
        for rate_hz in [8000.0, 22_050.0, 44_100.0, 47_952.05, 96_000.0, 192_000.0] {
            let mut plugin = Plugin::load();
            assert!(plugin.arrange(kMono, kStereo) && plugin.set_up(rate_hz));
            let [latency, tail] =
                [plugin.latency(), unsafe { plugin.processor.getTailSamples() } as usize];
            assert!(plugin.set_active(true) && plugin.latency() == latency);
            let mut click = vec![0.0; latency + tail + 4000];
            click[0] = 0.5;
            let [ear, _] = plugin.play(&[click]);
            let onset = ear.iter().position(|sample| sample.abs() > 0.1 * peak(&ear)).unwrap();
            let late_ms = 1000.0 * (onset as f64 - latency as f64) / rate_hz;
            println!(
                "{rate_hz} Hz: a latency of {latency} frames, and the onset {late_ms:.2} ms later"
            );
            assert!(peak(&ear[..latency]) == 0.0 && late_ms < 4.0, "{rate_hz} Hz: {late_ms} ms");
            assert!(peak(&ear[latency + tail..]) < 1e-4 * peak(&ear), "{rate_hz} Hz");
            assert!(peak(&ear[latency + tail / 10..]) > 1e-4 * peak(&ear), "{rate_hz} Hz");
        }
    });
}

#[test]
fn the_tail_follows_the_room() {
    alone(|_| {
        let mut plugin = Plugin::on(kStereo);
        let tail = |plugin: &Plugin| unsafe { plugin.processor.getTailSamples() };
        let in_studio = tail(&plugin);
        plugin.set("Room", "hall");
        plugin.idle_until("the tail is a hall's", |plugin| tail(plugin) > 3 * in_studio);
    });
}

#[test]
fn a_rate_out_of_range_is_refused_with_silence_and_a_reason() {
    alone(|_| {
        let mut plugin = Plugin::load();
        for rate_hz in [1234.5, 1e7, 0.0, f64::NAN] {
            assert!(!plugin.set_up(rate_hz) && !plugin.set_active(true));
            assert!(is_silent(&plugin.play(&noise(12, 512))));
            assert!(plugin.text("Status").contains("outside 8000 to 384000 Hz"));
        }
        plugin.start(kStereo);
        assert!(!is_silent(&plugin.play(&noise(2, 512))) && plugin.text("Status") == "stereo");
    });
}

#[test]
fn a_seek_ends_the_reverb_without_a_click_and_a_loop_does_not() {
    alone(|_| {
        let mut plugin = Plugin::on(kMono);
        // The tone is cut off at a crest.
        let [before, _] = plugin.play(&tone(100.0, 24_120));
        plugin.frame = 480_000;
        let [after, _] = plugin.play(&[vec![0.0; 4800]]);
        assert_eq!(peak(&after[plugin.latency()..]), 0.0);
        let steepest =
            |ear: &[f32]| peak(&ear.windows(2).map(|two| two[1] - two[0]).collect::<Vec<_>>());
        let joint = [&before[24_100..], &after].concat();
        assert!(peak(&joint) > 0.0 && steepest(&joint) < 2.0 * steepest(&before[12_000..]));

        let sound = noise(1, 9600);
        let (mut straight, mut looped) = (anechoic(kMono), anechoic(kMono));
        looped.transport |= kCycleActive as u32;
        for _ in 0..3 {
            looped.frame = 0;
            assert_same(&looped.play(&sound), &straight.play(&sound), "looping");
        }
    });
}

#[test]
fn stopping_and_starting_cut_nothing_off() {
    alone(|_| {
        let (mut steady, mut halting, sound) = (anechoic(kMono), anechoic(kMono), noise(1, 2000));
        for transport in [steady.transport, 0, 0, steady.transport] {
            halting.transport = transport;
            assert_same(&halting.play(&sound), &steady.play(&sound), "monitoring an input");
        }
    });
}

#[test]
fn a_fade_never_steps_back_to_a_volume_that_the_controller_learnt_late() {
    alone(|_| {
        let (mut plugin, sound) = (anechoic(kMono), tone(750.0, 256));
        (0..40).for_each(|_| drop(plugin.play(&sound)));
        let start_db = level_db(&plugin.play(&sound)[0]);
        let mut before_db = start_db;
        for step in 1..=200 {
            plugin.automate("Volume", 255, &(-0.2 * f64::from(step)).to_string());
            let now_db = level_db(&plugin.play(&sound)[0]);
            assert!(
                step < 8 || (now_db - before_db + 0.2).abs() < 0.02,
                "{step}: {before_db}, {now_db}"
            );
            before_db = now_db;
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        wait_until("the page has it", || plugin.osc().ask("/output/gain_db") == "-40");
        (0..20).for_each(|_| drop(plugin.play(&sound)));
        assert!((level_db(&plugin.play(&sound)[0]) - start_db + 40.0).abs() < 0.01);
    });
}

#[test]
fn the_host_and_the_page_follow_each_other() {
    alone(|_| {
        let (mut plugin, silence) = (Plugin::on(k51), vec![vec![0.0; 64]; 6]);
        let osc = plugin.osc();
        for (title, text) in [("Yaw", "-40"), ("X", "0,5"), ("Bypass", "on"), ("Room", "cinema")] {
            plugin.set(title, text);
        }
        plugin.idle_until("the page follows", |_| {
            let addresses =
                ["/listener/ypr", "/listener/position", "/output/bypass", "/room/preset"];
            addresses.map(|address| osc.ask(address)) == ["-40 0 0", "0.5 0 0", "1", "cinema"]
        });
        assert!(plugin.application.news.lock().unwrap().is_empty());

        osc.tell(&[
            "/output/gain_db -9",
            "/listener/pitch 12",
            "/room/load hall",
            "/output/bypass 0",
        ]);
        let mut untold =
            ["Volume", "Pitch", "Room", "Bypass"].map(|title| plugin.id(title)).to_vec();
        wait_until("the host is told", || {
            let told = plugin.call(&mut silence.clone(), 6, 2);
            untold.retain(|id| !told.contains(id));
            untold.is_empty()
        });
        let texts = ["Volume", "Yaw", "Pitch", "Room", "Bypass"].map(|title| plugin.text(title));
        assert_eq!(texts, ["-9.0", "-40.0", "12.0", "as set", "off"]);
        let has = |plugin: &Plugin, news: &str| {
            plugin.application.news.lock().unwrap().contains(&news.into())
        };
        plugin.idle_until("the project is marked as changed", |plugin| has(plugin, "dirty"));

        // An object can be diffuse, and then everything waits for its decorrelator.
        let latency = plugin.latency();
        osc.tell(&["/input/groups \"stereo, 4 objects\""]);
        plugin.idle_until("the bus carries objects", |plugin| {
            plugin.text("Status").contains("objects")
        });
        plugin.idle_until("a new latency is told", |it| {
            has(it, "restart 8") == (it.latency() != latency)
        });
    });
}

#[test]
fn a_tracker_turns_the_head_and_wins_over_automation() {
    alone(|_| {
        let (mut plugin, sound) = (anechoic(kMono), noise(1, 2400));
        let (osc, mut yaw) = (plugin.osc(), -90);
        let mut is_on_the_right = || {
            osc.tell(&["/ypr 90 0 0"]);
            yaw = -179 - yaw;
            plugin.automate("Yaw", 0, &yaw.to_string());
            let [left, right] = plugin.play(&sound).map(|ear| level_db(&ear));
            right > left + 6.0
        };
        let mut in_a_row = 0;
        wait_until("the centre stays at the right ear", || {
            in_a_row = if is_on_the_right() { in_a_row + 1 } else { 0 };
            in_a_row == 30
        });
    });
}

#[test]
fn a_louder_state_that_is_loaded_while_it_plays_is_climbed_to() {
    alone(|_| {
        let (mut plugin, sound) = (anechoic(kMono), tone(750.0, 4800));
        let loud = plugin.save();
        plugin.set("Volume", "-30");
        plugin.idle_until("it is quiet", |plugin| plugin.osc().ask("/output/gain_db") == "-30");
        plugin.play(&sound);
        let quiet_db = level_db(&plugin.play(&sound)[0]);
        assert!(plugin.restore(&loud));
        let levels: Vec<_> =
            (0..40).map(|_| level_db(&plugin.play(&sound)[0]) - quiet_db).collect();
        assert!(levels[0] < 1.5 && (levels[39] - 30.0).abs() < 0.1, "{levels:?}");
    });
}
