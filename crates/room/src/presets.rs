//! The built-in rooms.

use crate::{Material, Room, Surface};

/// Name, size, sweet spot, and the materials of the walls, floor and ceiling.
type Preset = (&'static str, [f64; 3], [f64; 3], [&'static str; 3]);

/// The listener stands in the large room and outdoors, and sits on raked seating in the cinema and
/// the hall.
#[rustfmt::skip]
const PRESETS: &[Preset] = &[
    ("anechoic", [200.0; 3], [100.0; 3], ["anechoic"; 3]),
    ("studio", [7.0, 5.5, 3.0], [3.2, 2.75, 1.2], ["treated", "carpet", "acoustic-tile"]),
    ("living-room", [6.0, 4.6, 2.6], [2.5, 2.2, 1.1], ["furnished", "carpet", "drywall"]),
    ("small", [4.0, 4.0, 3.0], [1.8, 1.9, 1.2], ["furnished", "carpet", "wood-panel"]),
    ("medium", [10.0, 10.0, 3.0], [4.6, 4.8, 1.2], ["wood-panel", "carpet", "drywall"]),
    ("large", [20.0, 25.0, 7.0], [9.0, 12.0, 1.7], ["wood-panel", "carpet", "furnished"]),
    ("cinema", [22.0, 15.0, 8.0], [8.0, 7.2, 2.6], ["acoustic-tile", "seats", "acoustic-tile"]),
    ("hall", [42.0, 24.0, 16.0], [20.0, 11.5, 2.6], ["plaster", "seats", "wood-panel"]),
    ("open-air", [200.0; 3], [100.0, 100.0, 1.7], ["anechoic", "soil", "anechoic"]),
];

/// The share of a reflection that each room's surfaces scatter: diffusers in the studio, furniture
/// in the small rooms, and seats and ornament in the large ones.
const SCATTERING: &[(&str, f64)] = &[
    ("studio", 0.6),
    ("living-room", 0.3),
    ("small", 0.3),
    ("medium", 0.2),
    ("large", 0.3),
    ("cinema", 0.4),
    ("hall", 0.4),
];

/// The rooms that stand for a calibrated monitoring system.
const EVEN_BASS: [&str; 2] = ["studio", "cinema"];

impl Room {
    /// A built-in room.
    pub fn preset(name: &str) -> Option<Self> {
        let (_, size, origin, materials) =
            PRESETS.iter().find(|p| p.0.eq_ignore_ascii_case(name))?;
        let [walls, floor, ceiling] = materials.map(Material::named);
        let mut room = Self::new((*size).into(), (*origin).into(), walls?).ok()?;
        room.set_material(Surface::Floor, floor?);
        room.set_material(Surface::Ceiling, ceiling?);
        Some(room)
    }

    /// The scattering coefficient that suits a built-in room.
    #[doc(hidden)]
    pub fn preset_scattering(name: &str) -> f64 {
        SCATTERING.iter().find(|own| own.0.eq_ignore_ascii_case(name)).map_or(0.0, |own| own.1)
    }

    /// Whether even bass suits a built-in room.
    #[doc(hidden)]
    pub fn preset_has_even_bass(name: &str) -> bool {
        EVEN_BASS.iter().any(|own| own.eq_ignore_ascii_case(name))
    }

    /// The names of the built-in rooms.
    pub fn preset_names() -> impl Iterator<Item = &'static str> {
        PRESETS.iter().map(|preset| preset.0)
    }
}
