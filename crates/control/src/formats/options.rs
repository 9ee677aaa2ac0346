//! Settings from the command line's options, and from the addresses that do the same.

use earfield_room::Room;

use super::config;
use crate::error::Origin;
use crate::schema::keys::{self, LISTS, PARAMETERS};
use crate::schema::{Parameter, Section};
use crate::settings::{Given, Settings};
use crate::{Error, Files};

/// What a room's preset gives, or takes the place of.
pub(crate) const FROM_ROOM_PRESET: [&Parameter; 17] = [
    keys::ROOM_MEASURED.row,
    keys::ROOM_SIZE.row,
    keys::ROOM_PLAN.row,
    keys::ROOM_PLAN_WALLS.row,
    keys::ROOM_HEIGHT.row,
    keys::ROOM_ORIGIN.row,
    keys::ROOM_WALLS.row,
    keys::ROOM_FLOOR.row,
    keys::ROOM_CEILING.row,
    keys::ROOM_FRONT.row,
    keys::ROOM_BACK.row,
    keys::ROOM_LEFT.row,
    keys::ROOM_RIGHT.row,
    keys::ROOM_TEMPERATURE.row,
    keys::ROOM_HUMIDITY.row,
    keys::ROOM_FOG.row,
    keys::ROOM_COVER.row,
];

/// Applies one `--set KEY=VALUE`.
pub(crate) fn assign(settings: &mut Settings, assignment: &str) -> Result<(), Error> {
    let origin = Origin::new(format_args!("--set {assignment:.60}"));
    let (key, value) =
        assignment.split_once('=').ok_or_else(|| Error::new("expected KEY=VALUE").at(&origin))?;
    if let Ok(list) = Parameter::find(LISTS, key.trim()) {
        settings.put(list, config::parse_list(list, value, &origin)?, &origin);
        return Ok(());
    }
    let parameter = Parameter::find(PARAMETERS, key.trim()).map_err(|error| error.at(&origin))?;
    config::set_typed(settings, parameter, &Given::parse(value), &Files::here(), &origin)
}

/// Whether it is not a preset's name, such as `5.1`.
fn is_file_name(name: &str) -> bool {
    name.contains('/')
        || name.rsplit_once('.').is_some_and(|(_, end)| end.starts_with(char::is_alphabetic))
}

/// Whether [`load`] may go to the disk for this name. Any word may be a room's folder.
pub(crate) fn may_read(section: Section, name: &str) -> bool {
    is_file_name(name) || (matches!(section, Section::Room) && Room::preset(name).is_none())
}

/// What `--layout`, `--room`, `--hrtf` and the `load` addresses do with a preset's name or a file.
pub(crate) fn load(
    settings: &mut Settings,
    section: Section,
    name: &str,
    files: &Files,
    origin: &Origin,
) -> Result<(), Error> {
    let named_like_a_file = is_file_name(name);
    let is_folder = || files.resolve_file_or_folder(name).is_ok_and(|path| path.is_dir());
    if matches!(section, Section::Layout) {
        settings.unset(keys::LAYOUT_MEASURED);
    }
    let key = match section {
        Section::Layout if named_like_a_file => keys::LAYOUT_FILE.row,
        Section::Layout => keys::LAYOUT_PRESET.row,
        Section::Room if named_like_a_file || (may_read(section, name) && is_folder()) => {
            keys::ROOM_MEASURED.row
        }
        Section::Room => {
            FROM_ROOM_PRESET.into_iter().for_each(|key| settings.unset(key));
            keys::ROOM_PRESET.row
        }
        _ if name.eq_ignore_ascii_case("kemar") => {
            settings.unset(keys::HRTF_FILE);
            return Ok(());
        }
        _ => keys::HRTF_FILE.row,
    };
    config::set(settings, key, &Given::Text(name.into()), files, origin)
}
