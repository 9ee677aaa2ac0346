//! Threads, ports and memory, from a scan to an unload.

use std::fs::DirEntry;
use std::io::{Read, Write};
use std::net::{TcpStream, UdpSocket};
use vst3::Steinberg::Vst::SpeakerArr::*;

use crate::harness::*;
use crate::projects::{body, sealed};

/// The threads, and the open files, which include the sockets.
fn resources() -> [usize; 2] {
    // The kernel lists a thread for a moment after it has been joined, with the flag PF_EXITING.
    let is_alive = |task: &DirEntry| {
        let stat = std::fs::read_to_string(task.path().join("stat")).unwrap_or_default();
        let flags = stat.rsplit_once(") ").and_then(|(_, fields)| fields.split(' ').nth(6));
        flags.is_some_and(|flags| flags.parse::<u64>().unwrap() & 4 == 0)
    };
    let threads = std::fs::read_dir("/proc/self/task").unwrap().flatten().filter(is_alive).count();
    [threads, std::fs::read_dir("/proc/self/fd").unwrap().count()]
}

#[track_caller]
fn assert_resources(before: [usize; 2]) {
    assert_eq!(resources(), before, "threads and open files");
}

fn allocated_bytes() -> usize {
    let heap = unsafe { libc::mallinfo2() };
    heap.uordblks + heap.hblkhd
}

fn free_port() -> u16 {
    UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

#[test]
fn a_scan_opens_no_port_and_starts_no_thread() {
    alone(|_| {
        let (before, plugin) = (resources(), Plugin::load());
        assert!(plugin.arrange(k51, kStereo) && plugin.set_up(44_100.0) && plugin.latency() > 0);
        assert!(plugin.restore(&plugin.save()) && plugin.parameters().len() > 10);
        assert_resources(before);
        assert!(plugin.set_active(true));
        assert!(resources()[0] > before[0] && resources()[1] > before[1]);
    });
}

#[test]
fn a_thousand_rounds_of_load_process_and_unload_leak_nothing() {
    alone(|_| {
        let (before, sound) = (resources(), noise(1, 256));
        let round = |number: usize| {
            let mut plugin = Plugin::on(kMono);
            assert!(!is_silent(&plugin.play(&sound)));
            // It is unloaded with a page open, a browser that says nothing, or a stage being built.
            let clients = match number % 10 {
                0 => Some((page(plugin.port()), TcpStream::connect(("127.0.0.1", plugin.port())))),
                _ => None,
            };
            match number % 10 {
                1 => plugin.osc().tell(&["/room/preset hall"]),
                2 => assert!(plugin.restore(&plugin.save()) && !is_silent(&plugin.bounce(&sound))),
                _ => {}
            }
            drop(plugin);
            drop(clients);
            assert_resources(before);
        };
        // The C library keeps a stack and its tables for each thread that has run at once.
        (0..30).for_each(round);
        let warm_bytes = allocated_bytes();
        (0..1000).for_each(round);
        let grown_bytes = allocated_bytes().saturating_sub(warm_bytes);
        println!("the heap grew by {grown_bytes} bytes in 1000 rounds");
        // The smallest block has 32 bytes, and the rarest kind of round comes 100 times.
        assert!(grown_bytes < 3200);
    });
}

#[test]
fn unloading_waits_for_a_file_that_is_loading() {
    alone(|folder| {
        copy_kemar(&folder.join("me.sofa"));
        let (before, plugin) = (resources(), Plugin::on(kStereo));
        let osc = plugin.osc();
        plugin.set_active(false);
        osc.send("/hrtf/file me.sofa");
        osc.ask("/output/mute");
        drop((osc, plugin));
        assert_resources(before);
    });
}

#[test]
fn instances_have_ports_and_scenes_of_their_own_and_leave_the_daemons_free() {
    alone(|_| {
        let all = [(); 3].map(|()| Plugin::on(kStereo));
        let rooms = ["hall", "cinema", "small"];
        all.iter()
            .zip(rooms)
            .for_each(|(one, room)| one.osc().tell(&[&format!("/room/preset {room}")]));
        for (plugin, room) in all.iter().zip(rooms) {
            assert!((9180..9244).contains(&plugin.port()));
            let mut browser = TcpStream::connect(("127.0.0.1", plugin.port())).unwrap();
            write!(browser, "GET /room/preset?VALUE HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
            let mut answer = String::new();
            browser.read_to_string(&mut answer).unwrap();
            assert!(answer.contains(room), "{answer}");
        }
    });
}

#[test]
fn a_project_gets_its_port_back_if_that_is_free() {
    alone(|_| {
        let unused = Plugin::load().save();
        let state = sealed(1, &body(&unused).replace("[plugin]", "[plugin]\nport = 9243"));
        let [first, second] = [(); 2].map(|()| {
            let plugin = Plugin::load();
            assert!(plugin.restore(&state) && plugin.set_active(true));
            plugin
        });
        assert!(first.port() == 9243 && second.port() < 9243);
    });
}

#[test]
fn plugin_toml_chooses_ports_and_folders() {
    alone(|folder| {
        let (osc, opentrack, file) = (free_port(), free_port(), folder.join("plugin.toml"));
        let elsewhere = folder.with_file_name("elsewhere");
        std::fs::create_dir(&elsewhere).unwrap();
        std::fs::write(elsewhere.join("rig.toml"), "layout.preset = 'quad'").unwrap();
        let text = format!(
            "\u{feff}OSC = {osc}\r\nopentrack = '127.0.0.1:{opentrack}'\r\nallow = ['../elsewhere']"
        );
        let utf16: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        std::fs::write(&file, utf16).unwrap();
        let (first, second, osc) = (Plugin::on(kStereo), Plugin::on(kStereo), Osc::to(osc));
        osc.tell(&["/layout/load rig.toml"]);
        assert!(body(&first.save()).contains("rig.toml"));
        assert_eq!(second.osc().ask("/layout/preset"), "stereo");
        let pose = [0.0, 0.0, 0.0, 30.0, 0.0, 0.0].map(f64::to_le_bytes).concat();
        UdpSocket::bind("127.0.0.1:0").unwrap().send_to(&pose, ("127.0.0.1", opentrack)).unwrap();
        wait_until("OpenTrack turns the head", || osc.ask("/listener/yaw") != "0");

        for (text, why) in [
            ("osc = 70000", ":1: osc takes a port"),
            ("osc = '9000'\nweb = 'localhost:9080'\nosk = 1", ":3: unknown key"),
            ("\nosc = 0.0.0.0:9000", "plugin.toml:2: "),
        ] {
            std::fs::write(&file, text).unwrap();
            let mut plugin = Plugin::on(kStereo);
            assert!(plugin.text("Status").contains(why), "{}", plugin.text("Status"));
            assert!(!is_silent(&plugin.play(&noise(2, 512))));
        }
    });
}

#[test]
fn unloading_waits_for_the_measurement_of_a_blind_comparison() {
    alone(|_| {
        let (before, mut plugin) = (resources(), Plugin::on(k71_4));
        let osc = plugin.osc();
        osc.tell(&["/snapshot/store a", "/room/order 4", "/snapshot/store b", "/room/order 0"]);
        plugin.save();
        osc.tell(&["/abx/start a b"]);
        let mut page = page(plugin.port());
        while !page.read().unwrap().to_string().contains(r#""phase":"matching""#) {
            plugin.play(&noise(12, 9600));
        }
        drop((plugin, osc, page));
        assert_resources(before);
    });
}
