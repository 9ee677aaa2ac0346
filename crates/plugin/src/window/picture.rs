//! What the window shows, as rectangles of colour that any window system can fill.

use embedded_graphics::mono_font::MonoTextStyle;
use embedded_graphics::mono_font::iso_8859_1::{FONT_9X18, FONT_9X18_BOLD};
use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::Rectangle;
use embedded_graphics::text::{Baseline, Text};
use std::convert::Infallible;

use crate::shared::Texts;

pub const WIDTH: u16 = 608;
pub const HEIGHT: u16 = 232;
const MARGIN: i32 = 16;
const LINE: i32 = 20;
const COLUMNS: usize = 64;
const STATUS_LINES: usize = 6;

pub const BUTTON: Rectangle = Rectangle::new(Point::new(443, 12), Size::new(149, 30));

pub const PAPER: Rgb888 = Rgb888::new(0x16, 0x19, 0x1e);
const INK: Rgb888 = Rgb888::new(0xe4, 0xe7, 0xeb);
const ACCENT: Rgb888 = Rgb888::new(0x6c, 0xb6, 0xff);
const ALARM: Rgb888 = Rgb888::new(0xff, 0x8a, 0x7a);

/// Each colour with what it covers, to be painted in order.
pub struct Picture(pub Vec<(Rgb888, Vec<Rectangle>)>);

impl Picture {
    pub fn of(texts: &Texts) -> Self {
        let whole = Rectangle::new(Point::zero(), Size::new(WIDTH.into(), HEIGHT.into()));
        let mut picture = Self(vec![(PAPER, vec![whole]), (ACCENT, vec![BUTTON])]);
        let mut write = |text: &str, at: Point, font, colour| {
            let style = MonoTextStyle::new(font, colour);
            let Ok(_) = Text::with_baseline(text, at, style, Baseline::Top).draw(&mut picture);
        };
        write("earfield", Point::new(MARGIN, 18), &FONT_9X18_BOLD, INK);
        write("Open the page", BUTTON.top_left + Point::new(16, 6), &FONT_9X18_BOLD, PAPER);
        let line = |number: usize| Point::new(MARGIN, 52 + LINE * number as i32);
        let addresses = [("Page", &texts.page_url), ("OSC ", &texts.osc_address)];
        for (number, (name, address)) in addresses.into_iter().enumerate() {
            let text = format!("{name} {}", address.as_deref().unwrap_or("none"));
            write(&text, line(number), &FONT_9X18, INK);
        }
        let (status, colour) = match texts.is_fault {
            true => (texts.status.clone(), ALARM),
            false => (format!("Bus  {}", texts.status), INK),
        };
        for (number, text) in wrap(&status).iter().take(STATUS_LINES).enumerate() {
            write(text, line(2 + number), &FONT_9X18, colour);
        }
        picture
    }
}

/// Breaks at spaces, and within a word only if it is longer than a line.
fn wrap(text: &str) -> Vec<String> {
    let (mut lines, characters) = (Vec::new(), text.chars().collect::<Vec<_>>());
    let mut rest = &characters[..];
    while rest.len() > COLUMNS {
        let end = rest[..=COLUMNS].iter().rposition(|c| *c == ' ').map_or(COLUMNS, |at| at + 1);
        lines.push(rest[..end].iter().collect());
        rest = &rest[end..];
    }
    lines.push(rest.iter().collect());
    lines
}

impl OriginDimensions for Picture {
    fn size(&self) -> Size {
        Size::new(WIDTH.into(), HEIGHT.into())
    }
}

impl DrawTarget for Picture {
    type Color = Rgb888;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<Rgb888>>>(
        &mut self,
        all: I,
    ) -> Result<(), Infallible> {
        for Pixel(point, colour) in all {
            let dot = Rectangle::new(point, Size::new(1, 1));
            match self.0.last_mut().filter(|(last, _)| *last == colour) {
                Some((_, rectangles)) => rectangles.push(dot),
                None => self.0.push((colour, vec![dot])),
            }
        }
        Ok(())
    }
}
