//! The host parameters. Projects store their ids, ranges and lists, so none of those may change.

use earfield_render::GAIN_DB;
use std::ops::RangeInclusive;

/// The room presets, after the scene's own room.
pub const ROOMS: [&str; 10] = [
    AS_SET,
    "anechoic",
    "studio",
    "living-room",
    "small",
    "medium",
    "large",
    "cinema",
    "hall",
    "open-air",
];

/// What the bus may be declared to carry: a format, or the layout that it was mixed for.
pub const INPUTS: [&str; 24] = [
    "auto",
    "ambisonics",
    "objects",
    "mono",
    "stereo",
    "2.1",
    "lcr",
    "quad",
    "lcrs",
    "5.0",
    "5.1",
    "6.1",
    "7.0",
    "7.1",
    "5.1.2",
    "5.1.4",
    "7.1.2",
    "7.0.4",
    "7.1.4",
    "7.1.6",
    "9.1.4",
    "9.1.6",
    "22.2",
    "cube",
];

pub const SNAPSHOT_SLOTS: usize = 64;
pub const AS_SET: &str = "as set";
const SWITCH: [&str; 2] = ["off", "on"];

/// Hosts keep normalised values in single precision, so those that are this close are the same.
const SAME: f64 = 1e-7;

/// A parameter. Its number is its VST3 id, and its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Param {
    Volume,
    Bypass,
    Yaw,
    Pitch,
    Roll,
    X,
    Y,
    Z,
    Room,
    Snapshot,
    Input,
    OpenPage,
    /// The page's port, shown as its URL.
    Page,
    /// 0 if all is well and 1 after a fault, shown as a sentence.
    Status,
}

use Param::*;

impl Param {
    pub const COUNT: usize = 14;
    pub const ALL: [Self; Self::COUNT] =
        [Volume, Bypass, Yaw, Pitch, Roll, X, Y, Z, Room, Snapshot, Input, OpenPage, Page, Status];
    pub const POSITION: [Self; 3] = [X, Y, Z];
    pub const YPR: [Self; 3] = [Yaw, Pitch, Roll];

    pub fn of_id(id: u32) -> Option<Self> {
        Self::ALL.get(id as usize).copied()
    }

    pub fn title(self) -> &'static str {
        match self {
            Volume => "Volume",
            Bypass => "Bypass",
            Yaw => "Yaw",
            Pitch => "Pitch",
            Roll => "Roll",
            X => "X",
            Y => "Y",
            Z => "Z",
            Room => "Room",
            Snapshot => "Snapshot",
            Input => "Input",
            OpenPage => "Open page",
            Page => "Page",
            Status => "Status",
        }
    }

    pub fn unit(self) -> &'static str {
        match self {
            Volume => "dB",
            Yaw | Pitch | Roll => "deg",
            X | Y | Z => "m",
            _ => "",
        }
    }

    pub fn range(self) -> RangeInclusive<f64> {
        match self {
            Volume => GAIN_DB,
            Yaw | Roll => -180.0..=180.0,
            Pitch => -90.0..=90.0,
            X | Y | Z => -10.0..=10.0,
            Page => 0.0..=u16::MAX.into(),
            Status => 0.0..=1.0,
            _ => 0.0..=self.steps() as f64,
        }
    }

    /// One less than the number of its choices, or 0 if it is continuous.
    pub fn steps(self) -> usize {
        if self == Snapshot { SNAPSHOT_SLOTS } else { self.choices().len().saturating_sub(1) }
    }

    pub fn choices(self) -> &'static [&'static str] {
        match self {
            Bypass | OpenPage => &SWITCH,
            Room => &ROOMS,
            Input => &INPUTS,
            _ => &[],
        }
    }

    pub fn is_read_only(self) -> bool {
        matches!(self, Page | Status)
    }

    pub fn is_saved(self) -> bool {
        !self.is_read_only() && self != OpenPage
    }

    /// From 0 to 1. The page can place the listener beyond the range, which then shows its end.
    pub fn normalised(self, plain: f64) -> f64 {
        let (least, most) = self.range().into_inner();
        ((plain - least) / (most - least)).clamp(0.0, 1.0)
    }

    /// The value in the parameter's unit. A list is divided into equal shares, as VST3 prescribes.
    pub fn plain(self, normalised: f64) -> f64 {
        let ((least, most), share) = (self.range().into_inner(), normalised.clamp(0.0, 1.0));
        if self.steps() > 0 {
            return (share * (most + 1.0)).floor().min(most);
        }
        // A round number that went through single precision becomes that number again.
        let plain = least + share * (most - least);
        let round = (plain * 1000.0).round() / 1000.0 + 0.0;
        if self.is_near(plain, round) { round } else { plain }
    }

    /// Whether a host could not tell two plain values apart.
    pub fn is_near(self, one: f64, other: f64) -> bool {
        (self.normalised(one) - self.normalised(other)).abs() < SAME
    }

    /// Reads what a user typed: a choice's name, or a number with or without anything after it.
    pub fn parse(self, text: &str) -> Option<f64> {
        let text = text.trim().replace('−', "-").replace(',', ".");
        let names = if self == Snapshot { &[AS_SET] } else { self.choices() };
        if let Some(index) = names.iter().position(|name| name.eq_ignore_ascii_case(&text)) {
            return Some(index as f64);
        }
        let end = text.find(|c: char| !c.is_ascii_digit() && !"+-.".contains(c));
        let number: f64 = text[..end.unwrap_or(text.len())].parse().ok()?;
        let is_index = matches!(self, Room | Input) || (self.steps() > 0 && number.fract() != 0.0);
        (!is_index).then_some(number)
    }
}

/// Some of the parameters, as bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Params(pub u32);

impl Params {
    pub const POSE: Self = Self::of(&[Yaw, Pitch, Roll, X, Y, Z]);
    /// Those that need another stage, which only the control thread can arrange.
    pub const SCENE: Self = Self::of(&[Room, Snapshot, Input]);
    pub const ALL: Self = Self::of(&Param::ALL);

    pub const fn of(mut params: &[Param]) -> Self {
        let mut bits = 0;
        while let [first, rest @ ..] = params {
            (bits, params) = (bits | 1 << *first as u32, rest);
        }
        Self(bits)
    }

    pub fn has(self, param: Param) -> bool {
        self.overlaps(Self::of(&[param]))
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn add(&mut self, param: Param) {
        self.0 |= Self::of(&[param]).0;
    }

    pub fn iter(self) -> impl Iterator<Item = Param> {
        Param::ALL.into_iter().filter(move |param| self.has(*param))
    }
}
