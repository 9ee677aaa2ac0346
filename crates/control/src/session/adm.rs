//! Objects in ADM-OSC 1.0. Its x is right and its y front, distances count in units of `dmax`, and
//! a value out of range is clamped.

use earfield_layout::{Spherical, Vec3};
use earfield_render::{GAIN_DB, OBJECT_REACH_M};
use rosc::OscType;

use super::objects::Part;
use super::{Event, Session, address};
use crate::settings::Given;
use crate::{Error, osc};

pub(super) const LONGEST_NAME: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Adm {
    /// So many of azimuth, elevation and distance, from this one on.
    Polar(usize, usize),
    /// The same of x, y and z.
    Cartesian(usize, usize),
    Width,
    Gain,
    Dref,
    Dmax,
    Mute,
    Name,
}

pub(super) const ADM_PARTS: [(&str, Adm); 15] = [
    ("azim", Adm::Polar(0, 1)),
    ("elev", Adm::Polar(1, 1)),
    ("dist", Adm::Polar(2, 1)),
    ("aed", Adm::Polar(0, 3)),
    ("x", Adm::Cartesian(0, 1)),
    ("y", Adm::Cartesian(1, 1)),
    ("z", Adm::Cartesian(2, 1)),
    ("xy", Adm::Cartesian(0, 2)),
    ("xyz", Adm::Cartesian(0, 3)),
    ("w", Adm::Width),
    ("gain", Adm::Gain),
    ("dref", Adm::Dref),
    ("dmax", Adm::Dmax),
    ("mute", Adm::Mute),
    ("name", Adm::Name),
];

/// What ADM says of an object that its state does not hold.
#[derive(Clone, Debug, Default)]
pub(super) struct AdmObject {
    /// As last sent. At the centre or a pole the position no longer shows the angles.
    polar: Option<[f64; 3]>,
    dmax_m: Option<f64>,
    name: String,
}

impl Session {
    /// The name that a message or the file has given an object. It may be empty.
    #[doc(hidden)]
    pub fn object_name(&self, object: usize) -> &str {
        let given = self.adm.get(&object).map(|adm| &*adm.name).filter(|name| !name.is_empty());
        let own = || Some(&*self.scene.programme()?.elements.get(object)?.name);
        given.or_else(own).unwrap_or_default()
    }

    pub(super) fn name_object(
        &mut self,
        object: usize,
        given: &Given,
    ) -> Result<Vec<Event>, Error> {
        let text = given.text().ok_or_else(|| given.refuse("name", "text"))?;
        let name: String = text.chars().take(LONGEST_NAME).collect();
        let is_new = name != self.object_name(object);
        self.adm.entry(object).or_default().name = name;
        let change = is_new.then(|| Event::Changed(address::of_object(object, Part::Name)));
        Ok(change.into_iter().collect())
    }

    fn dmax_m(&self, object: usize) -> f64 {
        self.adm.get(&object).and_then(|adm| adm.dmax_m).unwrap_or(self.scene.furthest_m())
    }

    fn adm_numbers(&self, object: usize, part: Adm) -> Vec<f64> {
        let (state, dmax_m) = (&self.scene.objects()[object], self.dmax_m(object));
        let place = self.object_position(object) / dmax_m;
        match part {
            Adm::Polar(..) => {
                let Spherical { azimuth_deg, elevation_deg, distance_m } = Spherical::of(place);
                let holds =
                    |[a, e, d]: &[f64; 3]| Spherical::point(*a, *e, *d).distance(place) < 1e-9;
                let sent = self.adm.get(&object).and_then(|adm| adm.polar).filter(holds);
                sent.unwrap_or([azimuth_deg, elevation_deg, distance_m.min(1.0)]).into()
            }
            Adm::Cartesian(..) => [-place.y, place.x, place.z].map(|n| n.clamp(-1.0, 1.0)).into(),
            Adm::Width => vec![state.spread_deg / 360.0],
            Adm::Gain if state.gain_db <= *GAIN_DB.start() => vec![0.0],
            Adm::Gain => vec![10f64.powf(state.gain_db / 20.0)],
            Adm::Dref => vec![state.falloff_m.map_or(1.0, |m| (m / dmax_m).min(1.0))],
            Adm::Dmax => vec![dmax_m],
            Adm::Mute | Adm::Name => vec![state.mute.into()],
        }
    }

    pub(super) fn read_adm(&self, object: usize, part: Adm) -> Option<Vec<OscType>> {
        let state = self.scene.objects().get(object)?;
        Some(match part {
            Adm::Mute => vec![OscType::Int(state.mute.into())],
            Adm::Name => vec![self.object_name(object).into()],
            _ => osc::floats(&self.adm_numbers(object, part)[part.range()]),
        })
    }

    pub(super) fn edit_adm(
        &mut self,
        object: usize,
        part: Adm,
        given: &Given,
    ) -> Result<Vec<Event>, Error> {
        let name = ADM_PARTS.iter().find(|(_, own)| *own == part).map_or("", |(name, _)| name);
        if !matches!(part, Adm::Gain | Adm::Mute) {
            self.check_movable(object)?;
        }
        let mut numbers = self.adm_numbers(object, part);
        match (part, given) {
            (Adm::Name, _) => return self.name_object(object, given),
            (Adm::Mute, Given::Flag(on)) => numbers[0] = f64::from(*on),
            (_, Given::Numbers(n))
                if n.len() == part.range().len() && !n.iter().any(|n| n.is_nan()) =>
            {
                numbers[part.range()].copy_from_slice(n)
            }
            _ => {
                let counts = ["one number", "two numbers", "three numbers"];
                return Err(given.refuse(name, counts[part.range().len() - 1]));
            }
        }
        let (mut state, dmax_m) = (self.scene.objects()[object], self.dmax_m(object));
        let (here, adm) = (self.object_position(object), self.adm.entry(object).or_default());
        let unit = |index: usize, low: f64| numbers[index].clamp(low, 1.0);
        let mut place = None;
        match part {
            Adm::Polar(..) => {
                let angle = |index: usize, most: f64| numbers[index].clamp(-most, most);
                let [a, e, d] = *adm.polar.insert([angle(0, 180.0), angle(1, 90.0), unit(2, 0.0)]);
                place = Some(Spherical::point(a, e, d * dmax_m));
                state.cube_m = None;
            }
            Adm::Cartesian(..) => {
                place = Some(Vec3::new(unit(1, -1.0), -unit(0, -1.0), unit(2, -1.0)) * dmax_m);
                state.cube_m = self.scene.programme().map(|_| dmax_m);
            }
            Adm::Width => state.spread_deg = 360.0 * unit(0, 0.0),
            Adm::Gain => {
                let db = 20.0 * numbers[0].max(0.0).log10();
                state.gain_db = db.clamp(*GAIN_DB.start(), *GAIN_DB.end());
            }
            // 1 means no fall at all, even in the cube's corners, which are further than `dmax`.
            Adm::Dref if numbers[0] >= 1.0 => state.falloff_m = None,
            Adm::Dref => state.falloff_m = Some((unit(0, 0.0) * dmax_m).min(OBJECT_REACH_M)),
            Adm::Dmax => {
                let scale = *adm.dmax_m.insert(numbers[0].clamp(0.1, OBJECT_REACH_M)) / dmax_m;
                place = Some(here * scale);
                state.cube_m = state.cube_m.and(adm.dmax_m);
                state.falloff_m = state.falloff_m.map(|m| (m * scale).min(OBJECT_REACH_M));
            }
            Adm::Mute | Adm::Name => state.mute = numbers[0] >= 0.5,
        }
        if let Some(place) = place {
            (state.position, state.motion) = (place, None);
        }
        self.put_object(object, state)
    }
}

impl Adm {
    /// Which of its group of numbers a message carries.
    fn range(self) -> std::ops::Range<usize> {
        match self {
            Self::Polar(first, count) | Self::Cartesian(first, count) => first..first + count,
            _ => 0..1,
        }
    }
}
