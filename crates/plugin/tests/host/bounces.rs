//! Offline.

use earfield_engine::Mode;
use vst3::Steinberg::Vst::SpeakerArr::*;

use crate::harness::*;

#[test]
fn a_bounce_is_the_same_after_any_playing_and_with_a_tracker_running() {
    alone(|_| {
        let (mut plugin, sound) = (Plugin::on(k51), noise(6, 12_000));
        let (osc, reference) = (plugin.osc(), rendered("layout.preset = '5.1'", &sound));
        let first = plugin.bounce(&sound);
        assert_same(&first, &reference, "the first");
        for address in ["/ypr", "/listener/ypr"] {
            let poses: Vec<_> = (1..20).map(|yaw| format!("{address} {yaw} 0 0")).collect();
            let poses: Vec<_> = poses.iter().map(String::as_str).collect();
            assert!(!is_silent(&plugin.play(&noise(6, 777))));
            osc.tell(&poses);
            (plugin.is_offline, plugin.frame) = (true, 0);
            let mut ears = Ears::default();
            for start in (0..12_000).step_by(1000) {
                let piece: Vec<_> = sound.iter().map(|one| one[start..][..1000].to_vec()).collect();
                ears.iter_mut().zip(plugin.play(&piece)).for_each(|(ear, more)| ear.extend(more));
                osc.tell(&poses);
            }
            plugin.is_offline = false;
            assert!(ears == first, "with poses at {address}");
        }
    });
}

#[test]
fn a_bounce_does_not_depend_on_how_long_the_host_idled_before_it() {
    alone(|_| {
        let (mut plugin, sound) = (Plugin::on(kStereo), noise(2, 6000));
        let (first, playing) = (plugin.bounce(&sound), plugin.transport);
        (plugin.frame, plugin.transport) = (0, 0);
        plugin.bounce(&noise(2, 1234));
        plugin.transport = playing;
        assert!(plugin.bounce(&sound) == first);
    });
}

#[test]
fn a_bounce_waits_for_a_file_that_is_loading() {
    alone(|folder| {
        copy_kemar(&folder.join("me.sofa"));
        let (mut plugin, sound) = (Plugin::on(kStereo), noise(2, 3000));
        let osc = plugin.osc();
        ["/hrtf/file me.sofa", "/hrtf/eq none"].iter().for_each(|line| osc.send(line));
        // The mute never waits, so its answer shows only that the others have arrived.
        osc.ask("/output/mute");
        let ears = plugin.bounce(&sound);
        let config = format!("hrtf.file = {:?}\nhrtf.eq = 'none'", folder.join("me.sofa"));
        assert_same(&ears, &rendered(&config, &sound), "with the file");
    });
}

#[test]
fn a_bounce_keeps_every_reflection_of_a_scene_that_is_too_large_for_real_time() {
    alone(|_| {
        let (mut plugin, sound) = (Plugin::on(u64::MAX >> 40), noise(24, 24_000));
        plugin.osc().tell(&["/room/order 4", "/room/hrtf_order 4"]);
        let config = "layout.preset = '22.2'\nroom.order = 4\nroom.hrtf_order = 4";
        (plugin.is_offline, plugin.frame) = (true, 0);
        // Calls of one frame are far slower than real time, whenever they finish a block.
        assert_same(&plugin.play_in(&[127, 1], &sound), &rendered(config, &sound), "3000 paths");
    });
}

#[test]
fn automation_moves_in_straight_lines_between_its_points() {
    alone(|_| {
        let (mut plugin, sound) = (Plugin::on(kStereo), noise(2, 25_600));
        // From 0° just before the first frame, by 0.5° in each of the renderer's blocks.
        plugin.automate("Yaw", 12_799, "50");
        plugin.automate("Yaw", 25_599, "0");
        plugin.automate("Bypass", 20_000, "on");
        let yaw = |block: i32| 50.0 - 0.5 * f64::from((block - 99).abs());
        let cue = |block| format!("{} /listener/yaw {}\n", f64::from(block) / 375.0, yaw(block));
        let mut cues: Vec<_> = (0..200).map(cue).collect();
        cues.insert(157, format!("{} /output/bypass 1\n", 20_000.0 / 48e3));
        (plugin.is_offline, plugin.frame) = (true, 0);
        let ears = plugin.play_in(&[25_600], &sound);
        // The first frame's value is where the bounce starts.
        let config = format!("listener.ypr = [{}, 0, 0]", 50.0 / 12_800.0);
        assert_same(&ears, &engine(&config, &cues.concat(), Mode::Offline, &sound), "a ramp");
    });
}

#[test]
fn an_automated_snapshot_and_room_leave_the_scene_as_it_was() {
    alone(|_| {
        let (mut plugin, sound) = (Plugin::on(kStereo), noise(2, 48_000));
        let lines = ["/room/preset cinema", "/layout/radius 4", "/snapshot/store wide"];
        plugin.osc().tell(&lines);
        plugin.osc().tell(&["/layout/radius 1.5", "/room/preset studio", "/room/size 6 5 3"]);
        let own = "layout.radius = 1.5\nroom.size = [6, 5, 3]";
        let mut pass = || {
            plugin.automate("Snapshot", 0, "as set");
            plugin.automate("Room", 0, "as set");
            plugin.automate("Snapshot", 12_800, "1");
            plugin.automate("Room", 25_600, "hall");
            (plugin.is_offline, plugin.frame) = (true, 0);
            let ears = plugin.play_in(&[48_000], &sound);
            plugin.play(&noise(2, 100));
            ears
        };
        let (first, second) = (pass(), pass());
        let wide = "[snapshots.wide]\ninherit = false\nroom.preset = 'cinema'\nlayout.radius = 4";
        let score =
            format!("{} /snapshot/recall wide\n{} /room/load hall", 12.8 / 48.0, 25.6 / 48.0);
        let reference = engine(&format!("{own}\n{wide}"), &score, Mode::Offline, &sound);
        assert_same(&first, &reference, "as the score");
        assert_same(&second, &reference, "the second pass");
        assert!(first == second);

        let mut other = Plugin::on(kStereo);
        assert!(other.restore(&plugin.save()));
        assert_eq!([other.text("Snapshot"), other.text("Room")], ["1: wide", "hall"]);
        let sound = noise(2, 3000);
        assert_same(
            &other.bounce(&sound),
            &rendered("layout.radius=4\nroom.preset='hall'", &sound),
            "both",
        );
        ["Snapshot", "Room"].iter().for_each(|title| other.set(title, "as set"));
        assert_same(&other.bounce(&sound), &rendered(own, &sound), "the scene's own");
    });
}

#[test]
fn a_room_that_the_speakers_do_not_fit_in_is_not_replaced_by_another() {
    alone(|_| {
        let (mut plugin, sound) = (Plugin::on(kStereo), noise(2, 3000));
        plugin.osc().tell(&["/room/preset cinema", "/layout/radius 5"]);
        plugin.set("Room", "small");
        assert!(is_silent(&plugin.bounce(&sound)));
        assert!(plugin.text("Status").starts_with("muted: speaker"), "{}", plugin.text("Status"));
        plugin.set("Room", "hall");
        let reference = rendered("layout.radius = 5\nroom.preset = 'hall'", &sound);
        assert_same(&plugin.bounce(&sound), &reference, "in a room that fits");
    });
}

#[test]
fn a_state_that_is_opened_between_two_offline_calls_is_heard_from_the_second() {
    alone(|_| {
        let (mut plugin, other, sound) = (Plugin::on(kStereo), Plugin::load(), noise(2, 3000));
        other.set("Room", "hall");
        plugin.is_offline = true;
        plugin.play(&sound);
        assert!(plugin.restore(&other.save()));
        assert_same(&plugin.play(&sound), &rendered("room.preset = 'hall'", &sound), "the state's");
    });
}
