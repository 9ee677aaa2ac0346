//! Saving and restoring, the profile, and files that have gone.

use std::fmt::Write;
use std::path::Path;
use vst3::Steinberg::Vst::SpeakerArr::*;
use vst3::Steinberg::Vst::{IEditControllerTrait, ParameterInfo};
use vst3::Steinberg::{IPluginFactory2Trait, IPluginFactoryTrait, PClassInfo2};

use crate::harness::*;

const EQ: &str = "Preamp: -6 dB\nFilter 1: ON PK Fc 1000 Hz Gain 5 dB Q 1\n";

/// A state with a right checksum, whatever is in it.
pub fn sealed(version: u32, text: &str) -> Vec<u8> {
    let start = format!("earfield-state {version} {}", text.len());
    format!("{start} {:08x}\n{text}", crc32fast::hash(format!("{start}{text}").as_bytes())).into()
}

pub fn body(state: &[u8]) -> &str {
    str::from_utf8(state).unwrap().split_once('\n').unwrap().1
}

fn named(key: &str, path: &Path) -> String {
    format!("{key} = {path:?}\n")
}

#[test]
fn the_classes_and_the_parameters_are_as_they_were_released() {
    alone(|_| {
        let (plugin, mut list) = (Plugin::load(), String::new());
        for index in 0..unsafe { plugin.factory.countClasses() } {
            let mut class: PClassInfo2 = unsafe { std::mem::zeroed() };
            unsafe { plugin.factory.getClassInfo2(index, &mut class) };
            let name = unsafe { std::ffi::CStr::from_ptr(class.name.as_ptr()) }.to_str().unwrap();
            let id = u128::from_be_bytes(class.cid.map(|byte| byte as u8));
            writeln!(list, "class {id:032X} {name}").unwrap();
        }
        for ParameterInfo { id, title, stepCount, flags, .. } in plugin.parameters() {
            let [least, most] =
                [0.0, 1.0].map(|end| unsafe { plugin.controller.normalizedParamToPlain(id, end) });
            let title = words(&title);
            write!(list, "{id} {title}: {least} to {most}, {stepCount} steps, flags {flags}")
                .unwrap();
            for step in (0..=stepCount).filter(|_| stepCount > 0) {
                let value = f64::from(step) / f64::from(stepCount);
                let text = plugin.text_of(id, value);
                assert_eq!(plugin.value_of(id, &text), Some(value), "{title}: {text}");
                if title != "Snapshot" {
                    write!(list, "; {text}").unwrap();
                }
            }
            list += "\n";
        }
        let released = std::fs::read_to_string(repository("tests/released/plugin.list")).unwrap();
        for line in released.lines() {
            assert!(list.lines().any(|now| now == line), "{line} is not in:\n{list}");
        }
        assert_eq!(plugin.value_of(plugin.id("Room"), "nowhere"), None);
    });
}

#[test]
fn a_state_of_format_version_1_keeps_its_sound() {
    alone(|_| {
        let (mut plugin, sound) = (Plugin::load(), noise(6, 6000));
        assert!(
            plugin.restore(&std::fs::read(repository("tests/released/plugin-1.state")).unwrap())
        );
        plugin.start(k51);
        let listener =
            "output.gain_db=-6\nlistener.ypr=[30,-10,5]\nlistener.position=[0.25,-0.5,0.1]";
        let scene =
            |own: &str| rendered(&format!("layout.preset = '5.1'\n{listener}\n{own}"), &sound);
        assert_same(
            &plugin.bounce(&sound),
            &scene("room.preset='hall'\nlayout.radius=1.5"),
            "as saved",
        );
        plugin.set("Room", "as set");
        let own = scene("room.size = [6, 5, 3]\nlayout.radius = 1.5");
        assert_same(&plugin.bounce(&sound), &own, "in its own room");
        plugin.set("Snapshot", "2");
        assert_same(&plugin.bounce(&sound), &scene("room.preset = 'cinema'"), "its snapshot");
    });
}

#[test]
fn the_whole_scene_comes_back_and_follows_the_bus_that_it_is_opened_on() {
    alone(|folder| {
        std::fs::write(folder.join("eq.txt"), EQ).unwrap();
        let (mut plugin, sound) = (Plugin::on(k51), noise(6, 6000));
        plugin.osc().tell(&["/room/walls 0.4", "/output/headphone_eq eq.txt", "/snapshot/store a"]);
        plugin.osc().tell(&[
            "/listener/ypr 200 10 0",
            "/output/gain_db -3",
            "/ypr 1 2 3",
            "/listener/ypr 200 10 0",
        ]);
        let (heard, state) = (plugin.bounce(&sound), plugin.save());

        // Before the host has given the bus, and while it plays.
        let (mut early, mut late) = (Plugin::load(), Plugin::on(k51));
        assert!(early.restore(&state) && late.restore(&[&state[..], b"more"].concat()));
        assert_eq!([early.text("Volume"), early.text("Yaw")], ["-3.0", "-160.0"]);
        early.start(k51);
        let settings = |state: &[u8]| {
            let lines = body(state).lines().filter(|line| !line.starts_with("port"));
            lines.collect::<Vec<_>>().join("\n")
        };
        assert_eq!(settings(&early.save()), settings(&state));
        assert!(early.bounce(&sound) == heard && late.bounce(&sound) == heard);

        early.start(kAmbi1stOrderACN);
        early.osc().tell(&["/snapshot/recall a"]);
        let answers = ["/input/format", "/layout/preset"].map(|address| early.osc().ask(address));
        assert_eq!(answers, ["ambisonics", "cube"]);

        plugin.osc().tell(&["/speaker/L/aed 50 10 1.2", "/speaker/C/gain_db -4"]);
        assert!(late.restore(&plugin.save()));
        assert_same(&late.bounce(&sound), &plugin.bounce(&sound), "with a speaker moved");
    });
}

#[test]
fn a_parameter_that_is_set_while_nothing_plays_is_saved() {
    alone(|_| {
        let (plugin, other) = (Plugin::load(), Plugin::load());
        [("Volume", "-12"), ("Bypass", "on"), ("Room", "hall")]
            .iter()
            .for_each(|(title, text)| plugin.set(title, text));
        assert!(other.restore(&plugin.save()));
        assert_eq!(
            ["Volume", "Bypass", "Room"].map(|title| other.text(title)),
            ["-12.0", "on", "hall"]
        );
    });
}

#[test]
fn a_snapshot_keeps_its_slot_as_others_come_and_go() {
    alone(|_| {
        let plugin = Plugin::on(kStereo);
        for line in ["store m", "store z", "store a", "delete m"] {
            plugin.osc().tell(&[&format!("/snapshot/{line}")]);
        }
        let other = Plugin::load();
        assert!(other.restore(&plugin.save()));
        let slots = [1.0, 2.0, 3.0].map(|slot| other.text_of(other.id("Snapshot"), slot / 64.0));
        assert_eq!(slots, ["1 (empty)", "2: z", "3: a"]);
    });
}

#[test]
fn damaged_state_is_refused_and_changes_nothing() {
    alone(|_| {
        let (mut plugin, sound) = (Plugin::on(k51), noise(6, 3000));
        plugin.osc().tell(&["/room/preset hall", "/output/gain_db -20"]);
        let (state, heard) = (plugin.save(), plugin.bounce(&sound));
        let mut random = fastrand::Rng::with_seed(1);
        let mut damaged: Vec<Vec<u8>> = (0..state.len()).map(|end| state[..end].into()).collect();
        for at in 0..state.len() {
            damaged.push(state.clone());
            damaged.last_mut().unwrap()[at] ^= 1 << random.u8(..8);
        }
        damaged.extend((0..50).map(|_| (0..random.usize(..2000)).map(|_| random.u8(..)).collect()));
        damaged.push(b"earfield-state 1 99999999999999 00000000\n".into());
        for bytes in &damaged {
            assert!(!plugin.restore(bytes), "{}", String::from_utf8_lossy(bytes));
            assert!(plugin.text("Status").starts_with("the saved state is damaged"));
        }
        println!("{} damaged states were refused", damaged.len());
        assert!(plugin.save() == state && plugin.bounce(&sound) == heard);
    });
}

#[test]
fn a_whole_state_that_cannot_be_played_is_muted_and_saved_as_it_came() {
    alone(|_| {
        let (mut plugin, sound) = (Plugin::on(kStereo), noise(2, 3000));
        let good = plugin.save();
        let edited = |from: &str, to: &str| sealed(1, &body(&good).replacen(from, to, 1));
        let cases = [
            (sealed(2, body(&good)), "needs a newer earfield"),
            (edited("version = 1", "room.smell = 1"), "unknown key"),
            (edited("volume = 0.0", "volume = 90.0"), "cannot be read"),
            (edited("yaw = 0.0", "yaw = nan"), "cannot be read"),
            (edited("room = 0.0", "room = 10.0"), "cannot be read"),
            (edited("\"0x3\"", "\"0x0\""), "cannot be read"),
            (sealed(1, &"a = [".repeat(100_000)), "cannot be read"),
        ];
        for (state, why) in cases {
            assert!(!plugin.restore(&state) && plugin.save() == state);
            let status = plugin.text("Status");
            assert!(status.starts_with("muted") && status.contains(why), "{status}");
            assert!(is_silent(&plugin.bounce(&sound)));
            assert!(plugin.restore(&good) && !is_silent(&plugin.bounce(&sound)));
        }
    });
}

#[test]
fn a_missing_file_mutes_is_named_and_kept_and_is_taken_when_it_returns() {
    alone(|folder| {
        copy_kemar(&folder.join("me.sofa"));
        std::fs::write(folder.join("eq.txt"), EQ).unwrap();
        std::fs::write(folder.join("rig.toml"), "layout.preset = 'quad'").unwrap();
        let files = [
            ("hrtf/file", "me.sofa"),
            ("output/headphone_eq", "eq.txt"),
            ("layout/file", "rig.toml"),
        ];
        for ((address, name), is_damaged) in
            files.into_iter().flat_map(|file| [(file, false), (file, true)])
        {
            let (mut plugin, sound) = (Plugin::on(kStereo), noise(2, 3000));
            plugin.osc().tell(&["/room/preset hall", &format!("/{address} {name}")]);
            let (heard, state, path) = (plugin.bounce(&sound), plugin.save(), folder.join(name));
            std::fs::rename(&path, folder.join("away")).unwrap();
            if is_damaged {
                std::fs::write(&path, b"\0 [ Filter 1: ON what").unwrap();
            }

            let mut other = Plugin::load();
            assert!(other.restore(&state));
            other.start(kStereo);
            assert!(is_silent(&other.play(&sound)) && is_silent(&other.bounce(&sound)), "{name}");
            let why = format!(
                "muted: {name} {}",
                if is_damaged { "cannot be read" } else { "is missing" }
            );
            assert!(other.text("Status").starts_with(&why), "{}", other.text("Status"));
            let mut page = page(other.port());
            while !page.read().unwrap().to_string().contains(&why) {}
            assert_eq!(other.osc().ask("/room/preset"), "hall");
            assert!(body(&other.save()).contains(path.to_str().unwrap()));

            std::fs::rename(folder.join("away"), &path).unwrap();
            other.idle_until("the file is taken", |other| other.text("Status") == "stereo");
            assert!(other.bounce(&sound) == heard, "{name}");
        }
    });
}

#[test]
fn a_substitute_plays_only_once_the_user_has_unmuted_it_or_chosen_it() {
    alone(|folder| {
        let (mut plugin, sound) = (Plugin::on(kStereo), noise(2, 3000));
        let own = named("room.measured", &folder.join("gone.sofa"));
        let state = sealed(1, &format!("{own}{}", body(&plugin.save())));
        assert!(plugin.restore(&state) && is_silent(&plugin.bounce(&sound)));
        plugin.osc().tell(&["/output/mute 0"]);
        assert_same(&plugin.bounce(&sound), &rendered("", &sound), "unmuted");
        assert!(plugin.text("Status").starts_with("playing a substitute: gone.sofa is missing"));
        assert!(body(&plugin.save()).contains("gone.sofa"));

        assert!(plugin.restore(&state));
        plugin.osc().tell(&["/room/load hall"]);
        assert_same(&plugin.bounce(&sound), &rendered("room.preset = 'hall'", &sound), "replaced");
        assert!(plugin.text("Status") == "stereo" && !body(&plugin.save()).contains("gone.sofa"));
    });
}

#[test]
fn a_snapshot_whose_file_is_missing_is_kept_and_not_recalled() {
    alone(|folder| {
        copy_kemar(&folder.join("me.sofa"));
        let (mut plugin, sound) = (Plugin::on(kStereo), noise(2, 3000));
        plugin.osc().tell(&["/hrtf/load me.sofa", "/hrtf/eq none", "/snapshot/store mine"]);
        let heard = plugin.bounce(&sound);
        plugin.osc().tell(&["/hrtf/load kemar", "/hrtf/eq diffuse"]);
        std::fs::rename(folder.join("me.sofa"), folder.join("away")).unwrap();
        assert!(
            plugin.restore(&plugin.save())
                && plugin.text("Status").starts_with("me.sofa is missing")
        );
        assert_same(&plugin.bounce(&sound), &rendered("", &sound), "the scene itself");
        plugin.set("Snapshot", "mine");
        assert!(is_silent(&plugin.bounce(&sound)) && plugin.text("Status").starts_with("muted"));

        let (state, mut other) = (plugin.save(), Plugin::on(kStereo));
        std::fs::rename(folder.join("away"), folder.join("me.sofa")).unwrap();
        assert!(other.restore(&state) && other.bounce(&sound) == heard);
    });
}

#[test]
fn it_starts_from_the_profile_and_a_project_keeps_what_it_started_with() {
    alone(|folder| {
        std::fs::write(folder.join("eq.txt"), EQ).unwrap();
        let own = format!(
            "hrtf.eq = 'none'\noutput.gain_db = -12\n{}",
            named("output.headphone_eq", &folder.join("eq.txt"))
        );
        let (profile, sound) = (folder.join("profile.toml"), noise(2, 3000));
        let (before, reference) = (Plugin::load().save(), rendered(&own, &sound));
        std::fs::write(&profile, &own).unwrap();
        let mut plugin = Plugin::on(kStereo);
        assert_eq!(plugin.text("Volume"), "-12.0");
        assert_eq!(plugin.text_of(0, plugin.parameters()[0].defaultNormalizedValue), "-12.0");
        assert_same(&plugin.bounce(&sound), &reference, "a new instance");
        let state = plugin.save();
        assert!(plugin.restore(&before));
        assert_same(&plugin.bounce(&sound), &rendered("", &sound), "an older project");

        std::fs::write(&profile, "hrtf.file = 'gone.sofa'").unwrap();
        let mut other = Plugin::on(kStereo);
        assert!(is_silent(&other.bounce(&sound)) && other.text("Status").contains("gone.sofa"));
        std::fs::write(&profile, "room.preset = 'hall'").unwrap();
        let mut other = Plugin::on(kStereo);
        assert!(is_silent(&other.bounce(&sound)) && other.text("Status").contains("profile.toml"));
        assert!(other.restore(&state));
        assert_same(&other.bounce(&sound), &reference, "with another profile");

        std::fs::remove_file(&profile).unwrap();
        other.osc().tell(&["/output/gain_db -7"]);
        other.osc().send("/profile/save");
        wait_until("the profile is saved", || profile.exists());
        assert_eq!(Plugin::load().text("Volume"), "-7.0");
    });
}

#[test]
fn an_uploaded_file_can_be_loaded_after_a_project_has_been_opened() {
    alone(|folder| {
        let uploads = folder.with_file_name("data").join("earfield");
        std::fs::create_dir_all(&uploads).unwrap();
        std::fs::write(uploads.join("eq.txt"), EQ).unwrap();
        let plugin = Plugin::on(k51);
        plugin.set_active(false);
        assert!(plugin.restore(&plugin.save()) && plugin.set_active(true));
        plugin.osc().tell(&["/output/headphone_eq eq.txt"]);
        assert!(body(&plugin.save()).contains(uploads.to_str().unwrap()));
    });
}

#[test]
fn a_blind_comparison_is_neither_saved_nor_bounced_and_automation_ends_it() {
    alone(|_| {
        let (mut plugin, sound) = (Plugin::on(kStereo), noise(2, 3000));
        let (osc, start) = (plugin.osc(), "/abx/start a b");
        osc.tell(&["/room/preset cinema", "/snapshot/store a", "/room/preset small"]);
        osc.tell(&["/snapshot/store b", "/room/preset medium"]);
        plugin.set("Room", "hall");
        let (heard, state) = (plugin.bounce(&sound), plugin.save());
        osc.tell(&[start]);
        wait_until("A is playing", || {
            plugin.play(&noise(2, 4800));
            osc.ask("/room/preset") == "cinema"
        });
        osc.tell(&["/output/dim 1", "/output/dim 0"]);
        assert_eq!(body(&plugin.save()), body(&state));
        assert!(plugin.bounce(&sound) == heard);
        plugin.set("Room", "as set");
        assert_same(&plugin.bounce(&sound), &rendered("room.preset = 'medium'", &sound), "own");
        osc.tell(&["/room/preset hall"]);
    });
}

#[test]
fn whatever_edited_state_it_takes_it_can_save_and_open_again() {
    alone(|_| {
        let state = std::fs::read(repository("tests/released/plugin-1.state")).unwrap();
        let (plugin, mut random, mut taken) = (Plugin::load(), fastrand::Rng::with_seed(2), 0);
        let values =
            ["-1.0", "64.0", "1e308", "0.5", "\"\"", "\"0xffffffffffffffff\"", "[]", "{}", "23.0"];
        for _ in 0..400 {
            let mut lines: Vec<_> = body(&state).lines().map(String::from).collect();
            let line = random.choice(&mut lines).unwrap();
            *line = match line.split_once('=') {
                Some((key, _)) => format!("{key}= {}", random.choice(values).unwrap()),
                None => random.choice(["", "[[snapshots]]", "[hrtf]\nfile = '/'"]).unwrap().into(),
            };
            if plugin.restore(&sealed(1, &lines.join("\n"))) {
                assert!(plugin.restore(&plugin.save()), "{lines:?}");
                taken += 1;
            }
        }
        assert!((40..360).contains(&taken), "{taken}");
    });
}
