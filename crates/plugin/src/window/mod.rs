//! The small window under X11. It shows the addresses and the status, and opens the page.
//!
//! It has a connection and a thread of its own, so it needs nothing of the host's event loop.

mod picture;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::{IntoStorage, Point};
use embedded_graphics::primitives::Rectangle;
use std::error::Error;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{self, ConnectionExt, EventMask, PropMode, WindowClass};
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;

use crate::Instance;
use picture::{BUTTON, PAPER, Picture};
pub use picture::{HEIGHT, WIDTH};

const POLL: Duration = Duration::from_millis(30);

/// Dropping it closes the window, and waits for its thread.
pub struct Window(Option<(Sender<()>, JoinHandle<()>)>);

struct Surface {
    connection: RustConnection,
    window: xproto::Window,
    context: xproto::Gcontext,
}

impl Window {
    pub fn open(parent: xproto::Window, instance: Arc<Instance>) -> Result<Self, Box<dyn Error>> {
        let surface = Surface::new(parent)?;
        instance.listen();
        let (is_open, closed) = crossbeam_channel::bounded(0);
        // An error means that the display or the host's window has gone.
        let run = move || drop(surface.run(&instance, &closed));
        Ok(Self(Some((is_open, std::thread::Builder::new().name("window".into()).spawn(run)?))))
    }
}

impl Drop for Window {
    fn drop(&mut self) {
        if let Some((is_open, thread)) = self.0.take() {
            drop(is_open);
            let _ = thread.join();
        }
    }
}

/// For the usual visuals, of 24 bits or of 32 with alpha.
fn pixel(colour: Rgb888) -> u32 {
    0xff00_0000 | colour.into_storage()
}

fn is_on_button(press: &xproto::ButtonPressEvent) -> bool {
    let is_left_click = press.detail == 1;
    is_left_click && BUTTON.contains(Point::new(press.event_x.into(), press.event_y.into()))
}

impl Surface {
    fn new(parent: xproto::Window) -> Result<Self, Box<dyn Error>> {
        let (connection, _) = x11rb::connect(None)?;
        let (window, context) = (connection.generate_id()?, connection.generate_id()?);
        let values = xproto::CreateWindowAux::new()
            .background_pixel(pixel(PAPER))
            .event_mask(EventMask::EXPOSURE | EventMask::BUTTON_PRESS);
        let (depth, visual) = (x11rb::COPY_DEPTH_FROM_PARENT, x11rb::COPY_FROM_PARENT);
        let class = WindowClass::INPUT_OUTPUT;
        connection
            .create_window(depth, window, parent, 0, 0, WIDTH, HEIGHT, 0, class, visual, &values)?
            .check()?;
        // Version 0 of XEmbed, and a wish to be mapped.
        let info = connection.intern_atom(false, b"_XEMBED_INFO")?.reply()?.atom;
        connection.change_property32(PropMode::REPLACE, window, info, info, &[0, 1])?;
        connection.create_gc(context, window, &xproto::CreateGCAux::new())?;
        connection.map_window(window)?.check()?;
        Ok(Self { connection, window, context })
    }

    /// Closing the connection at the end takes the window with it.
    fn run(self, instance: &Instance, closed: &Receiver<()>) -> Result<(), Box<dyn Error>> {
        let mut shown = None;
        while closed.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
            while let Some(event) = self.connection.poll_for_event()? {
                match event {
                    Event::Expose(_) => shown = None,
                    Event::ButtonPress(press) if is_on_button(&press) => instance.open_page(),
                    _ => {}
                }
            }
            let texts = instance.shared.texts().clone();
            if shown.as_ref() != Some(&texts) {
                self.paint(&Picture::of(&texts))?;
                shown = Some(texts);
            }
        }
        Ok(())
    }

    fn paint(&self, picture: &Picture) -> Result<(), Box<dyn Error>> {
        let convert = |Rectangle { top_left, size }: &Rectangle| xproto::Rectangle {
            x: top_left.x as i16,
            y: top_left.y as i16,
            width: size.width as u16,
            height: size.height as u16,
        };
        for (colour, rectangles) in &picture.0 {
            let values = xproto::ChangeGCAux::new().foreground(pixel(*colour));
            self.connection.change_gc(self.context, &values)?;
            let rectangles: Vec<_> = rectangles.iter().map(convert).collect();
            self.connection.poly_fill_rectangle(self.window, self.context, &rectangles)?;
        }
        Ok(self.connection.flush()?)
    }
}
