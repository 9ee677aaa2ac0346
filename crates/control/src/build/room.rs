//! From settings to a simulated room.

use earfield_layout::Vec3;
use earfield_room::{Air, Cover, Room, RoomError, Surface};

use crate::Error;
use crate::settings::Settings;
use crate::value::Value;

pub(super) fn room(settings: &Settings) -> Result<Room, Error> {
    let is_measured = settings.get("room.measured").is_some();
    let name = if is_measured { "anechoic".into() } else { settings.text("room.preset") };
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
    if let (Some(Value::Materials(walls)), Some(plan)) =
        (settings.get("room.plan_walls"), room.plan())
    {
        let (found, count) = (walls.len(), plan.corners().len());
        if found != count {
            let error =
                format!("room.plan_walls has {found} materials, and the plan {count} walls");
            return Err(Error::new(error).at(settings.origin_of("room.plan_walls")));
        }
        walls.iter().enumerate().for_each(|(wall, (material, _))| room.set_wall(wall, *material));
    }
    room.set_air(settings.flag("room.air").then(|| air(settings)));
    Ok(room)
}

fn shape(settings: &Settings, preset: &Room) -> Result<Room, Error> {
    let plan =
        if let Some(Value::Plan(plan)) = settings.get("room.plan") { Some(plan) } else { None };
    let mut size = settings.triple("room.size").map_or(preset.size(), Vec3::from);
    size.z = settings.number("room.height").unwrap_or(size.z);
    [size.x, size.y] = plan.map_or([size.x, size.y], |plan| plan.extent());
    // In a resized room the sweet spot keeps its share of the floor, and its height if it can.
    let mut usual =
        (preset.origin() * (size / preset.size())).with_z(preset.origin().z.min(size.z / 2.0));
    [usual.x, usual.y] =
        plan.map_or([usual.x, usual.y], |plan| plan.roomy_place([usual.x, usual.y]));
    let (origin, material) =
        (settings.triple("room.origin").map_or(usual, Vec3::from), preset.material(Surface::Floor));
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
            _ => return Error::new(fault).at(settings.origin_of("room.size")),
        };
        Error::new(format_args!("room.origin {fault}"))
            .at(settings.origin_of("room.origin"))
            .with_help(help)
    })
}

fn air(settings: &Settings) -> Air {
    let number = |key| settings.number(key).expect("it has a default");
    let mut air = Air::default();
    (air.celsius, air.humidity_percent) = (number("room.temperature"), number("room.humidity"));
    air.fog = settings.flag("room.fog");
    air.cover = match &*settings.text("room.cover") {
        "grass" => Some(Cover::Grass),
        "forest" => Some(Cover::Forest),
        _ => None,
    };
    air
}

pub(crate) fn surface_value(settings: &Settings, surface: Surface) -> Option<&Value> {
    let upright = !matches!(surface, Surface::Floor | Surface::Ceiling);
    settings
        .get(&format!("room.{}", surface.name()))
        .or(settings.get("room.walls").filter(|_| upright))
}
