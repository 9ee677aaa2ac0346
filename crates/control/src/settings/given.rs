//! Values as TOML, `--set` and OSC give them, before they are checked.

use earfield_layout::{Spherical, Vec3};

use crate::Error;

pub(crate) const POINT: &str = "write decimals with a point, not a comma";

/// What TOML, `--set` and OSC all come down to.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Given {
    Flag(bool),
    Numbers(Vec<f64>),
    Text(String),
    /// A list that is not all numbers.
    List(Vec<Given>),
    /// Something that no parameter takes, in words.
    Other(String),
}

impl Given {
    pub fn from_toml(value: &toml_edit::Value) -> Self {
        let number = |v: &toml_edit::Value| v.as_float().or(v.as_integer().map(|n| n as f64));
        let numbers = match value.as_array() {
            Some(array) => array.iter().map(number).collect(),
            None => number(value).map(|n| vec![n]),
        };
        let text = || value.as_str().map(|text| Self::Text(text.into()));
        let list = || Some(Self::List(value.as_array()?.iter().map(Self::from_toml).collect()));
        let other = || Self::Other(value.clone().decorated("", "").to_string());
        numbers
            .map(Self::Numbers)
            .or(value.as_bool().map(Self::Flag))
            .or_else(text)
            .or_else(list)
            .unwrap_or_else(other)
    }

    /// TOML, or else a bare string.
    pub fn parse(text: &str) -> Self {
        text.trim().parse().map_or_else(|_| Self::Text(text.trim().into()), |v| Self::from_toml(&v))
    }

    /// As a name. Pd and unquoted TOML give the layout `5.1` as a number, and Pd `5.0` as 5.
    pub fn name(&self) -> Option<String> {
        match self {
            Self::Text(text) => Some(text.clone()),
            Self::Numbers(n) if n.len() == 1 => Some(format!("{:?}", n[0] as f32)),
            _ => None,
        }
    }

    pub fn flag(&self) -> Option<bool> {
        match self {
            Self::Flag(on) => Some(*on),
            Self::Numbers(n) if n[..] == [0.0] || n[..] == [1.0] => Some(n[0] == 1.0),
            _ => None,
        }
    }

    /// Exactly `N` finite numbers.
    pub fn numbers<const N: usize>(&self) -> Option<[f64; N]> {
        match self {
            Self::Numbers(n) if n.iter().all(|x| x.is_finite()) => n[..].try_into().ok(),
            _ => None,
        }
    }

    /// Text, or one number as it was written.
    pub fn text(&self) -> Option<String> {
        match self {
            Self::Text(text) => Some(text.clone()),
            _ => self.numbers().map(|[number]| number.to_string()),
        }
    }

    pub fn position(&self) -> Result<Vec3, Error> {
        let position = self.numbers().map(Vec3::from);
        position.ok_or_else(|| self.refuse("position", "three numbers: x, y and z"))
    }

    /// A unit vector and a distance.
    pub fn aed(&self) -> Result<(Vec3, f64), Error> {
        let aed = self.numbers().filter(|[_, _, distance_m]| *distance_m >= 0.0);
        let [azimuth, elevation, distance_m] =
            aed.ok_or_else(|| self.refuse("aed", "azimuth, elevation and a distance from 0 up"))?;
        Ok((Spherical::point(azimuth % 360.0, elevation % 360.0, 1.0), distance_m))
    }

    /// The items of a list of any kind.
    pub fn items(&self) -> Vec<Self> {
        match self {
            Self::List(items) => items.clone(),
            Self::Numbers(all) => all.iter().map(|one| Self::Numbers(vec![*one])).collect(),
            one => vec![one.clone()],
        }
    }

    fn in_words(&self) -> String {
        match self {
            Self::Flag(on) => on.to_string(),
            Self::Numbers(n) if n.is_empty() => "nothing".into(),
            Self::Numbers(n) if n.len() == 1 => n[0].to_string(),
            Self::Numbers(n) => format!("{n:?}"),
            Self::Text(text) => format!("{text:?}"),
            Self::List(items) => {
                format!("[{}]", items.iter().map(Self::in_words).collect::<Vec<_>>().join(", "))
            }
            Self::Other(words) => words.clone(),
        }
    }

    /// The error for when this is not what was expected.
    pub fn refuse(&self, subject: &str, expected: &str) -> Error {
        let found = self.in_words();
        let error = Error::new(format_args!("{subject} takes {expected}, not {found:.80}"));
        match self {
            Self::Text(text)
                if text.contains(',') && text.replace(',', ".").parse::<f64>().is_ok() =>
            {
                error.with_help(POINT)
            }
            _ => error,
        }
    }
}
