//! Values as they are given, and as they are kept once checked.

use earfield_hrtf::MeasuredRoom;
use earfield_layout::ambisonics::Decoder;
use earfield_layout::{Spherical, Vec3};
use earfield_render::HeadphoneEq;
use earfield_room::{Material, Plan, SIDE_M};
use std::path::PathBuf;
use std::sync::Arc;

use crate::settings::Settings;
use crate::table::{Kind, Parameter};
use crate::{Error, Files};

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
    fn items(&self) -> Vec<Self> {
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

/// A checked value.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    Flag(bool),
    Number(f64),
    Triple([f64; 3]),
    Text(String),
    /// With its name, if it was given by one.
    Material(Material, Option<String>),
    Materials(Vec<(Material, Option<String>)>),
    Plan(Plan),
    File(PathBuf),
    /// A layout or decoder file, with the settings that it held.
    Layout(PathBuf, Arc<Settings>),
    /// Of speakers or of objects.
    List(Arc<[Settings]>),
    Decoder(Arc<Decoder>),
    Headphones(PathBuf, Arc<HeadphoneEq>),
    Measured(PathBuf, Arc<MeasuredRoom>),
}

impl Value {
    /// The file that it names or was read from.
    pub fn path(&self) -> Option<&PathBuf> {
        match self {
            Self::File(path)
            | Self::Layout(path, _)
            | Self::Headphones(path, _)
            | Self::Measured(path, _) => Some(path),
            _ => None,
        }
    }

    pub fn check(parameter: &Parameter, given: &Given, files: &Files) -> Result<Self, Error> {
        let one = given.numbers().map(|[number]| number);
        let value = match &parameter.kind {
            Kind::Flag => given.flag().map(Self::Flag),
            Kind::Whole(range) => {
                one.filter(|n| range.contains(n) && n.fract() == 0.0).map(Self::Number)
            }
            Kind::Number(range) => one.filter(|n| range.contains(n)).map(Self::Number),
            Kind::Triple(range) => {
                given.numbers().filter(|n| n.iter().all(|n| range.contains(n))).map(Self::Triple)
            }
            Kind::Choice(names) => given
                .name()
                .map(|name| choose(parameter.key, &name, names()))
                .transpose()?
                .map(Self::Text),
            Kind::Material => {
                material(given)?.map(|(material, name)| Self::Material(material, name))
            }
            Kind::Materials => given
                .items()
                .iter()
                .map(material)
                .collect::<Result<Option<_>, _>>()?
                .map(Self::Materials),
            Kind::Plan => corners(given)
                .map(|all| Plan::new(&all).map_err(Error::new))
                .transpose()?
                .map(Self::Plan),
            Kind::File => match given {
                Given::Text(name) if !name.is_empty() => Some(Self::File(files.resolve(name)?)),
                _ => None,
            },
            Kind::Text => given
                .text()
                .filter(|text| !text.is_empty() && !text.contains(char::is_control))
                .map(Self::Text),
        };
        value.ok_or_else(|| given.refuse(parameter.key, &parameter.takes()))
    }
}

fn choose(what: &str, name: &str, names: Vec<&str>) -> Result<String, Error> {
    let mut aliases = earfield_layout::preset_aliases().iter().filter(|_| what.contains("layout"));
    let alias = aliases.find(|(alias, _)| alias.eq_ignore_ascii_case(name.trim()));
    let wanted = alias.map_or(name.trim(), |(_, preset)| preset);
    let found = names.iter().find(|known| known.eq_ignore_ascii_case(wanted));
    found.map(|known| known.to_string()).ok_or_else(|| Error::unknown(what, name, &names))
}

/// Pairs, or as OSC has no lists within lists, all their numbers in a row.
fn corners(given: &Given) -> Option<Vec<[f64; 2]>> {
    let corners = match given {
        Given::Numbers(all) => Some(all.as_chunks()).filter(|(_, odd)| odd.is_empty())?.0.to_vec(),
        _ => given.items().iter().map(Given::numbers).collect::<Option<_>>()?,
    };
    corners.iter().flatten().all(|m| (0.0..=*SIDE_M.end()).contains(m)).then_some(corners)
}

fn material(given: &Given) -> Result<Option<(Material, Option<String>)>, Error> {
    if let Given::Text(name) = given {
        let name = choose("material", name, Material::names().collect())?;
        return Ok(Material::named(&name).map(|material| (material, Some(name))));
    }
    let absorption = given.numbers().or(given.numbers().map(|[all]| [all; 6]));
    Ok(absorption.and_then(|a| Material::new(a).ok()).map(|material| (material, None)))
}
