//! The parameter and the window that open the page.

use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use vst3::ComPtr;
use vst3::Steinberg::Vst::SpeakerArr::kStereo;
use vst3::Steinberg::Vst::{IEditControllerTrait, ViewType};
use vst3::Steinberg::{
    IPlugViewTrait, kPlatformTypeHWND, kPlatformTypeX11EmbedWindowID, kResultOk,
};
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{self, ConnectionExt, EventMask, ImageFormat, WindowClass};

use crate::harness::*;

/// Puts a program in the browser's place, and gives a function that reads what it has opened.
fn browser(folder: &Path) -> impl Fn() -> String {
    let (program, log) = (folder.join("xdg-open"), folder.join("opened"));
    std::fs::write(&program, format!("#!/bin/sh\necho \"$1\" >>{log:?}\n")).unwrap();
    std::fs::set_permissions(program, PermissionsExt::from_mode(0o755)).unwrap();
    move || std::fs::read_to_string(&log).unwrap_or_default()
}

struct Display(Child);

impl Display {
    fn start() -> Self {
        let mut command = Command::new("Xvfb");
        command.args(["-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "800x400x24"]);
        let (mut server, mut number) =
            (command.stdout(Stdio::piped()).spawn().unwrap(), String::new());
        BufReader::new(server.stdout.take().unwrap()).read_line(&mut number).unwrap();
        // No other thread of this process is running yet.
        unsafe { std::env::set_var("DISPLAY", format!(":{}", number.trim())) };
        Self(server)
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        unsafe { libc::kill(self.0.id() as i32, libc::SIGTERM) };
        self.0.wait().unwrap();
    }
}

#[test]
fn the_parameter_opens_the_page_and_springs_back_but_not_in_a_bounce() {
    alone(|folder| {
        let (opened, mut plugin) = (browser(folder), Plugin::on(kStereo));
        plugin.automate("Open page", 0, "on");
        plugin.bounce(&noise(2, 512));
        plugin.save();
        plugin.idle_until("it is off", |plugin| plugin.text("Open page") == "off");
        assert_eq!(opened(), "");
        plugin.set("Open page", "on");
        plugin.idle_until("it opens", |it| !opened().is_empty() && it.text("Open page") == "off");
        assert_eq!(opened().lines().next(), Some(&*format!("http://127.0.0.1:{}/", plugin.port())));
    });
}

#[test]
fn the_window_shows_the_status_and_its_button_opens_the_page() {
    alone(|folder| {
        let (_display, opened, plugin) = (Display::start(), browser(folder), Plugin::load());
        let (x11, screen) = x11rb::connect(None).unwrap();
        let (root, parent) = (x11.setup().roots[screen].root, x11.generate_id().unwrap());
        let (class, values) = (WindowClass::INPUT_OUTPUT, Default::default());
        x11.create_window(0, parent, root, 0, 0, 608, 232, 0, class, 0, &values).unwrap();
        x11.map_window(parent).unwrap().check().unwrap();
        let view =
            unsafe { ComPtr::from_raw(plugin.controller.createView(ViewType::kEditor)) }.unwrap();
        unsafe {
            assert_ne!(view.isPlatformTypeSupported(kPlatformTypeHWND), kResultOk);
            assert_eq!(view.attached(parent as _, kPlatformTypeX11EmbedWindowID), kResultOk);
        }
        let children = || x11.query_tree(parent).unwrap().reply().unwrap().children;
        let window = children()[0];
        let picture = || {
            let image = x11.get_image(ImageFormat::Z_PIXMAP, window, 0, 0, 608, 232, !0).unwrap();
            image.reply().unwrap().data
        };
        let count =
            |is_wanted: fn(&[u8]) -> bool| picture().chunks(4).filter(|bgr| is_wanted(bgr)).count();
        let red = || count(|bgr| bgr[2] > 240 && bgr[0] < 150);
        wait_until("there is text", || count(|bgr| bgr[..3].iter().all(|part| *part > 200)) > 1000);
        assert_eq!(red(), 0);
        assert!(!plugin.restore(b"damaged"));
        wait_until("a fault shows in red", || red() > 500);
        if let Some(pictures) = std::env::var_os("EARFIELD_SCREENSHOTS") {
            let pixels = picture().chunks(4).flat_map(|bgr| [bgr[2], bgr[1], bgr[0]]).collect();
            let file = [b"P6 608 232 255\n".to_vec(), pixels].concat();
            std::fs::write(Path::new(&pictures).join("plugin.ppm"), file).unwrap();
        }

        let press = xproto::ButtonPressEvent {
            response_type: xproto::BUTTON_PRESS_EVENT,
            detail: 1,
            event: window,
            event_x: 510,
            event_y: 27,
            ..Default::default()
        };
        x11.send_event(false, window, EventMask::BUTTON_PRESS, press).unwrap().check().unwrap();
        wait_until("the page opens", || opened() == format!("{}\n", plugin.text("Page")));
        assert_eq!(unsafe { view.removed() }, kResultOk);
        wait_until("the window has gone", || children().is_empty());
    });
}
