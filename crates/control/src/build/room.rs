//! From settings to a simulated room.

use earfield_layout::Vec3;
use earfield_render::RoomBass;
use earfield_room::{Air, Room, RoomError, Surface};

use crate::Error;
use crate::schema::keys;
use crate::settings::Settings;
use crate::settings::Value;

pub(super) fn room(settings: &Settings) -> Result<Room, Error> {
    let is_measured = settings.is_set(keys::ROOM_MEASURED);
    let name = if is_measured { "anechoic".into() } else { settings.read(keys::ROOM_PRESET) };
    let preset = Room::preset(&name).expect("the name was checked");
    if is_measured {
        return Ok(preset);
    }
    let mut room = shape(settings, &preset)?;
    for surface in Surface::ALL {
        let material = match surface_value(settings, surface) {
            Some(Value::Material(material, _)) => *material,
            _ => preset.material(surface),
        };
        room.set_material(surface, material);
    }
    // Without a plan they wait for one, as they must between two messages.
    if let (Some(walls), Some(plan)) = (settings.read(keys::ROOM_PLAN_WALLS), room.plan()) {
        let (found, count) = (walls.len(), plan.corners().len());
        if found != count {
            let error =
                format!("room.plan_walls has {found} materials, and the plan {count} walls");
            return Err(Error::new(error).at(settings.origin_of(keys::ROOM_PLAN_WALLS)));
        }
        for (wall, material) in walls.into_iter().enumerate() {
            room.set_wall(wall, material);
        }
    }
    room.set_air(settings.read(keys::ROOM_AIR).then(|| air(settings)));
    Ok(room)
}

/// The preset's name, unless the user has made a room of their own from it. Such a room keeps to
/// plain physics where no key says otherwise.
fn unchanged_preset(settings: &Settings) -> Option<String> {
    let own =
        [keys::ROOM_SIZE.row, keys::ROOM_HEIGHT.row, keys::ROOM_PLAN.row, keys::ROOM_MEASURED.row];
    let has_material = |surface| surface_value(settings, surface).is_some();
    let is_changed = own.into_iter().any(|key| settings.is_set(key))
        || Surface::ALL.into_iter().any(has_material);
    (!is_changed).then(|| settings.read(keys::ROOM_PRESET))
}

pub(super) fn bass(settings: &Settings) -> RoomBass {
    let is_even = unchanged_preset(settings).is_some_and(|name| Room::preset_has_even_bass(&name));
    let usual = if is_even { RoomBass::Even } else { RoomBass::Physical };
    settings.read(keys::ROOM_BASS).unwrap_or(usual)
}

pub(super) fn scattering(settings: &Settings) -> f64 {
    let usual = unchanged_preset(settings).map_or(0.0, |name| Room::preset_scattering(&name));
    settings.read(keys::ROOM_SCATTERING).unwrap_or(usual)
}

fn shape(settings: &Settings, preset: &Room) -> Result<Room, Error> {
    let plan = settings.read(keys::ROOM_PLAN);
    let plan = plan.as_ref();
    let mut size = settings.read(keys::ROOM_SIZE).map_or(preset.size(), Vec3::from);
    size.z = settings.read(keys::ROOM_HEIGHT).unwrap_or(size.z);
    [size.x, size.y] = plan.map_or([size.x, size.y], |plan| plan.extent());
    // In a resized room the sweet spot keeps its share of the floor, and its height if it can.
    let mut usual =
        (preset.origin() * (size / preset.size())).with_z(preset.origin().z.min(size.z / 2.0));
    [usual.x, usual.y] =
        plan.map_or([usual.x, usual.y], |plan| plan.roomy_place([usual.x, usual.y]));
    let (origin, material) = (
        settings.read(keys::ROOM_ORIGIN).map_or(usual, Vec3::from),
        preset.material(Surface::Floor),
    );
    let room = match plan {
        Some(plan) => Room::of_plan(plan.clone(), size.z, origin, material),
        None => Room::new(size, origin, material),
    };
    room.map_err(|fault| {
        let help = match fault {
            RoomError::OutsidePlan { .. } => "it is measured as the corners of room.plan are",
            RoomError::Outside { .. } => {
                "it is measured from the floor's back right corner, and lies within room.size"
            }
            _ => return Error::new(fault).at(settings.origin_of(keys::ROOM_SIZE)),
        };
        Error::new(format_args!("room.origin {fault}"))
            .at(settings.origin_of(keys::ROOM_ORIGIN))
            .with_help(help)
    })
}

fn air(settings: &Settings) -> Air {
    let mut air = Air::default();
    (air.celsius, air.humidity_percent) =
        (settings.read(keys::ROOM_TEMPERATURE), settings.read(keys::ROOM_HUMIDITY));
    air.fog = settings.read(keys::ROOM_FOG);
    air.cover = settings.read(keys::ROOM_COVER).0;
    air
}

pub(crate) fn surface_value(settings: &Settings, surface: Surface) -> Option<&Value> {
    let upright = !matches!(surface, Surface::Floor | Surface::Ceiling);
    settings.get(keys::of_surface(surface)).or(settings.get(keys::ROOM_WALLS).filter(|_| upright))
}
