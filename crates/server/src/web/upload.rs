//! Keeping a file that the page sends: under a safe name, and never in place of another.

use earfield_control::{Error, FileKind, Files};
use std::fs::File;
use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

use super::PATIENCE;
use super::http::{Request, Response};
use crate::library::Entry;

const LIMIT_MIB: u64 = 512;

/// Leaves room for a number and an ending within the 255 bytes that file systems allow.
const LONGEST_STEM_BYTES: usize = 120;

/// Takes the body of a request, and answers with its menu entry.
pub fn store(
    request: &Request,
    stream: &mut TcpStream,
    folder: &Path,
) -> Result<Response, Response> {
    let length = request.header("Content-Length").and_then(|length| length.parse::<u64>().ok());
    let length = length
        .filter(|_| request.header("Transfer-Encoding").is_none())
        .ok_or_else(|| Response::text("411 Length Required", "an upload must say its length"))?;
    if length > LIMIT_MIB << 20 {
        let why = format!("the file is larger than the limit of {LIMIT_MIB} MiB for an upload");
        return Err(Response::text("413 Content Too Large", why));
    }
    let (stem, ending) = safe_name(&request.parameter("name").unwrap_or_default());
    let name = format!("{stem}.{ending}");
    FileKind::check_name(name.as_ref()).map_err(|error| unusable(&error, &name, name.as_ref()))?;

    let unwritable = |cause: std::io::Error| {
        let why = format!("{name} cannot be stored in {}: {cause}", folder.display());
        Response::text("507 Insufficient Storage", why)
    };
    let folder = std::fs::create_dir_all(folder).and_then(|()| folder.canonicalize());
    let folder = folder.map_err(unwritable)?;
    // The menus leave out names that start with a dot.
    let mut builder = tempfile::Builder::new();
    let suffix = format!(".{ending}");
    let mut file =
        builder.prefix(".upload-").suffix(&suffix).tempfile_in(&folder).map_err(unwritable)?;
    if !receive(request, stream, length, &mut file).map_err(unwritable)? {
        return Err(Response::text("408 Request Timeout", format!("{name} did not arrive whole")));
    }
    let kind = FileKind::of(file.path(), &Files::Inside(vec![folder.clone()]));
    let kind = kind.map_err(|error| unusable(&error, &name, file.path()))?;
    let path = keep(file, &folder, &stem, &ending).map_err(unwritable)?;
    tracing::info!("the page's upload is kept as {}", path.display());
    let entry =
        Entry::of(&path, kind).ok_or_else(|| unwritable(ErrorKind::InvalidFilename.into()))?;
    Ok(Response::ok("application/json", serde_json::json!(entry).to_string()))
}

/// The refusal of a file, which is called by its own name and not by the `path` it was tried at.
fn unusable(error: &Error, name: &str, path: &Path) -> Response {
    let why = crate::clients::explain(error).replace(&path.display().to_string(), name);
    Response::text("415 Unsupported Media Type", why)
}

/// A stem and an ending, of letters, digits and harmless punctuation. Any folders are left out.
fn safe_name(given: &str) -> (String, String) {
    let name = given.rsplit(['/', '\\']).next().unwrap_or_default();
    let (stem, ending) = name.rsplit_once('.').unwrap_or((name, ""));
    let safe = |text: &str, most_bytes: usize| {
        let tame = |c: char| if c.is_alphanumeric() || " ._-+()".contains(c) { c } else { '_' };
        let mut text: String = text.trim_matches([' ', '.', '-']).chars().map(tame).collect();
        while text.len() > most_bytes {
            text.pop();
        }
        text
    };
    let stem = Some(safe(stem, LONGEST_STEM_BYTES)).filter(|stem| !stem.is_empty());
    (stem.unwrap_or("upload".into()), safe(ending, 16).to_lowercase())
}

/// Says whether the whole body came. An error is the file's.
fn receive(
    request: &Request,
    stream: &mut TcpStream,
    length: u64,
    file: &mut NamedTempFile,
) -> std::io::Result<bool> {
    if request.header("Expect").is_some_and(|one| one.eq_ignore_ascii_case("100-continue")) {
        let _ = stream.write_all(b"HTTP/1.1 100 Continue\r\n\r\n");
    }
    let _ = stream.set_read_timeout(Some(PATIENCE));
    let (mut body, mut bytes) = (request.body_start.chain(stream).take(length), vec![0; 1 << 16]);
    loop {
        match body.read(&mut bytes) {
            Ok(count @ 1..) => file.write_all(&bytes[..count])?,
            Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
            _ => break,
        }
    }
    file.as_file().sync_all()?;
    Ok(body.limit() == 0)
}

/// Gives the file the first free name of `stem`, `stem-2` and so on. If one of those holds the same
/// bytes already, that one serves.
fn keep(
    mut file: NamedTempFile,
    folder: &Path,
    stem: &str,
    ending: &str,
) -> std::io::Result<PathBuf> {
    let mut number = 1;
    loop {
        let mark = if number == 1 { String::new() } else { format!("-{number}") };
        let path = folder.join(format!("{stem}{mark}.{ending}"));
        match file.persist_noclobber(&path) {
            Ok(_) => return Ok(path),
            Err(taken) if taken.error.kind() == ErrorKind::AlreadyExists => file = taken.file,
            Err(other) => return Err(other.error),
        }
        if has_same_bytes(file.path(), &path).unwrap_or(false) {
            return Ok(path);
        }
        number += 1;
    }
}

fn has_same_bytes(new: &Path, old: &Path) -> std::io::Result<bool> {
    let known = old.symlink_metadata()?;
    if !known.is_file() || known.len() != new.metadata()?.len() {
        return Ok(false);
    }
    let (mut new, mut old) = (BufReader::new(File::open(new)?), File::open(old)?);
    loop {
        let ours = new.fill_buf()?;
        let mut theirs = vec![0; ours.len()];
        old.read_exact(&mut theirs)?;
        if ours.is_empty() || ours != theirs {
            return Ok(ours.is_empty());
        }
        new.consume(theirs.len());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_keeps_its_letters_and_loses_whatever_could_lead_elsewhere() {
        for (given, stem, ending) in [
            ("Kopfhörer (HD 650).TXT", "Kopfhörer (HD 650)", "txt"),
            ("../../.config/profile.sofa", "profile", "sofa"),
            ("C:\\rooms\\a.b.wav", "a.b", "wav"),
            ("-rf\n<b>$x\0.wav", "rf__b__x_", "wav"),
            ("...sofa", "upload", "sofa"),
            ("..", "upload", ""),
        ] {
            assert_eq!(safe_name(given), (stem.into(), ending.into()));
        }
        assert_eq!(safe_name(&format!("{}.wav", "é".repeat(300))).0.len(), LONGEST_STEM_BYTES);
    }
}
