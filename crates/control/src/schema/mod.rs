//! What settings there are, and what each takes.

pub(crate) mod choices;
mod key;
pub(crate) mod keys;

use earfield_room::{CORNERS, SIDE_M};
use std::ops::RangeInclusive;

use crate::Error;
pub(crate) use key::{Key, Tables};

/// What a parameter takes.
#[derive(Debug)]
pub(crate) enum Kind {
    Flag,
    Whole(RangeInclusive<f64>),
    Number(RangeInclusive<f64>),
    /// A number in this range, or 0.
    NumberOrOff(RangeInclusive<f64>),
    Triple(RangeInclusive<f64>),
    Choice(fn() -> Vec<&'static str>),
    Material,
    Materials,
    Plan,
    File,
    Text,
    /// Tables with these keys.
    List(fn() -> &'static [Parameter]),
    /// Only another program's layout file can set it.
    Imported,
}

/// The tables of a config that are treated as a whole.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Section {
    Layout,
    Room,
    Hrtf,
    Listener,
    Tracker,
    Output,
}

impl Section {
    pub fn name(self) -> &'static str {
        match self {
            Self::Layout => "layout",
            Self::Room => "room",
            Self::Hrtf => "hrtf",
            Self::Listener => "listener",
            Self::Tracker => "tracker",
            Self::Output => "output",
        }
    }
}

/// One setting.
#[derive(Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// Its key, such as `room.late_db`.
    pub key: &'static str,
    /// Its unit, or nothing.
    pub unit: &'static str,
    /// Its default as `--set` would take it, or nothing where that depends on other settings.
    pub default: &'static str,
    /// One line on what it does.
    pub help: &'static str,
    pub(crate) kind: Kind,
}

impl Parameter {
    pub(crate) fn find(table: &'static [Self], key: &str) -> Result<&'static Self, Error> {
        let found = table.iter().find(|parameter| parameter.key.eq_ignore_ascii_case(key));
        found.ok_or_else(|| Error::unknown("key", key, table.iter().map(|p| p.key)))
    }

    pub(crate) fn is(&self, other: impl Into<&'static Self>) -> bool {
        self.key == other.into().key
    }

    pub(crate) fn is_one_of(&self, others: &[&'static Self]) -> bool {
        others.iter().any(|other| self.is(*other))
    }

    pub(crate) fn is_in(&self, section: Section) -> bool {
        self.key.split_once('.').is_some_and(|(own, _)| own == section.name())
    }

    /// Its OSC address.
    pub fn address(&self) -> String {
        format!("/{}", self.key.replace('.', "/"))
    }

    /// What it takes, in words.
    pub fn takes(&self) -> String {
        let from = |range: &RangeInclusive<f64>| {
            format!("from {} to {} {}", range.start(), range.end(), self.unit)
                .trim_end()
                .replace(" °", "°")
        };
        use Kind::*;
        match &self.kind {
            Flag => "true or false".into(),
            Whole(range) => format!("a whole number {}", from(range)),
            Number(range) => format!("a number {}", from(range)),
            NumberOrOff(range) => format!("0 for off, or a number {}", from(range)),
            Triple(range) => format!("three numbers {}", from(range)),
            Choice(names) => names().join(", "),
            Material => "a material, or one or six absorptions from 0 to 1".into(),
            Materials => "a list with a material for each wall".into(),
            Plan => format!(
                "{} to {} pairs of numbers from 0 to {} m",
                CORNERS.start(),
                CORNERS.end(),
                SIDE_M.end()
            ),
            File => "the name of a file".into(),
            Text => "text".into(),
            List(_) => "a list of tables".into(),
            Imported => "nothing".into(),
        }
    }
}
