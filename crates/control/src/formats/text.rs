//! The one reader of users' text files.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::Read;
use std::path::Path;

use crate::Error;

/// The limit for a config, a layout or an equaliser.
pub(crate) const LIMIT_MIB: u64 = 1;

/// Reads a file of at most `limit_mib`, with `\n` for every kind of line end.
pub(crate) fn read(path: &Path, limit_mib: u64) -> Result<String, Error> {
    let (mut bytes, most) = (Vec::new(), limit_mib << 20);
    let read = std::fs::File::open(path).and_then(|file| match file.metadata()?.len() {
        length if length > most => Ok(length),
        // A pipe or a device does not tell its length.
        _ => Ok(file.take(most + 1).read_to_end(&mut bytes)? as u64),
    });
    if read.map_err(|cause| Error::in_file(path, cause))? > most {
        return Err(Error::in_file(
            path,
            format_args!("is larger than the limit of {limit_mib} MiB"),
        ));
    }
    // A byte-order mark overrides this guess. Without one, UTF-16 shows by its first letter.
    let guess: &Encoding = match bytes[..] {
        [(1..), 0, ..] => UTF_16LE,
        [0, (1..), ..] => UTF_16BE,
        _ if str::from_utf8(&bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let (text, _, damaged) = guess.decode(&bytes);
    if damaged || text.contains('\0') {
        return Err(Error::in_file(path, "is not a text file"));
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}
