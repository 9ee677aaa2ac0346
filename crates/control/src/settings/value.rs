//! Values as they are kept once checked.

use earfield_layout::ambisonics::Decoder;
use earfield_render::HeadphoneEq;
use earfield_room::{Material, Plan, SIDE_M};
use std::path::PathBuf;
use std::sync::Arc;

use super::{Given, RoomFiles, Settings};
use crate::schema::{Kind, Parameter};
use crate::{Error, Files};

/// A headphone correction as it was read.
#[derive(Clone, Debug)]
pub(crate) struct HeadphoneFile {
    pub eq: Arc<HeadphoneEq>,
    /// The other files that it included, and what it was allowed to.
    pub includes: Vec<PathBuf>,
    pub files: Files,
}

impl PartialEq for HeadphoneFile {
    fn eq(&self, other: &Self) -> bool {
        (&self.eq, &self.includes) == (&other.eq, &other.includes)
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
    Headphones(PathBuf, HeadphoneFile),
    Measured(PathBuf, Arc<RoomFiles>),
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

    /// That file, and any that it included.
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        let includes = if let Self::Headphones(_, file) = self { &file.includes[..] } else { &[] };
        self.path().into_iter().chain(includes)
    }

    pub fn check(parameter: &Parameter, given: &Given, files: &Files) -> Result<Self, Error> {
        let one = given.numbers().map(|[number]| number);
        let value = match &parameter.kind {
            Kind::Flag => given.flag().map(Self::Flag),
            Kind::Whole(range) => {
                one.filter(|n| range.contains(n) && n.fract() == 0.0).map(Self::Number)
            }
            Kind::Number(range) => one.filter(|n| range.contains(n)).map(Self::Number),
            Kind::NumberOrOff(range) => {
                one.filter(|n| *n == 0.0 || range.contains(n)).map(Self::Number)
            }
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
            Kind::List(_) | Kind::Imported => None,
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
