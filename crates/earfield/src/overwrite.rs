//! Deciding whether an output may take the place of a file that is there.

use earfield_control::{Error, Session};
use earfield_media::{AudioFile, DASH};
use std::fs::File;
use std::io::{BufReader, IsTerminal, Read, Write};
use std::path::Path;

use crate::failure::Result;

/// What a plot says of itself, after its first tag.
pub const PLOT_MARK: &str = "<desc>Drawn by earfield</desc>";

/// The marks of earfield's own files are within so many bytes of their start.
const MARKED_BYTES: u64 = 1 << 16;

/// Refuses to write over a file that the session reads, or one of `others`.
pub fn keep_apart<'a>(
    output: &Path,
    session: &'a Session,
    others: impl IntoIterator<Item = &'a Path>,
) -> Result {
    let settings = session.files_in_use();
    let settings = settings.iter().map(|file| &**file).chain(session.hrtf().file());
    refuse_inputs(output, settings)?;
    refuse_inputs(output, others)
}

pub fn refuse_inputs<'a>(output: &Path, inputs: impl IntoIterator<Item = &'a Path>) -> Result {
    // The shell may have put a file behind either of the standard streams.
    let real = |path: &Path, stream: &str| {
        let path = if path == DASH { Path::new(stream) } else { path };
        path.canonicalize().ok().filter(|path| path.is_file())
    };
    let Some(written) = real(output, "/dev/stdout") else { return Ok(()) };
    if inputs.into_iter().any(|input| real(input, "/dev/stdin").as_ref() == Some(&written)) {
        let error = Error::in_file(output, "is also an input, and would be lost");
        return Err(error.with_help("choose another name for the output").into());
    }
    Ok(())
}

/// Refuses an output that is another stem of the input's mix, as a shell's pattern makes it.
/// `may_be_alike` is for a command whose earlier result may have the input's channels and length.
pub fn refuse_sibling(output: &Path, input: &AudioFile, may_be_alike: bool) -> Result {
    if earfield_media::is_sibling_stem(input, output, !may_be_alike) {
        let error = format!("seems to be a stem of the same mix as {}", input.path().display());
        let help = "to play stems together, give their folder as the input; --force writes this file anyway";
        return Err(Error::in_file(output, error).with_help(help).into());
    }
    Ok(())
}

/// Whether something would be lost there that earfield did not write.
pub fn is_foreign(path: &Path) -> bool {
    let has_content =
        path != DASH && path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0);
    has_content && !earfield_media::is_own_output(path) && !is_own_other_file(path)
}

/// Knows a plot, an exported model, a SOFA file and a logged score.
fn is_own_other_file(path: &Path) -> bool {
    let mut start = Vec::new();
    let _ = File::open(path).and_then(|file| file.take(MARKED_BYTES).read_to_end(&mut start));
    let text = String::from_utf8_lossy(&start);
    let is_logged = |line: &str| {
        let time = line.trim_start_matches("# ").split(' ').next().unwrap_or_default();
        time.parse::<f64>().is_ok()
            && time.split_once('.').is_some_and(|(_, micros)| micros.len() == 6)
    };
    match &start[..] {
        [b'<', ..] => text.contains(PLOT_MARK),
        [b'{', ..] => text.starts_with(r#"{"written_by":"earfield""#),
        [0x89, b'H', b'D', b'F', ..] => text.contains("Rendered by earfield"),
        _ => text.lines().take(100).all(is_logged),
    }
}

/// On a terminal, asks before a file is replaced that earfield did not write. A script is not
/// asked.
pub fn confirm(path: &Path, force: bool) -> Result {
    if force || !std::io::stderr().is_terminal() || !is_foreign(path) {
        return Ok(());
    }
    // Standard input may be carrying the mix.
    let keyboard: Box<dyn Read> = match File::open("/dev/tty") {
        _ if std::io::stdin().is_terminal() => Box::new(std::io::stdin()),
        Ok(terminal) => Box::new(terminal),
        Err(_) => return Ok(()),
    };
    let _ = write!(
        std::io::stderr(),
        "{} was not written by earfield. Replace it? [y/N] ",
        path.display()
    );
    // An ffmpeg before the pipe leaves the terminal sending a bare return.
    let typed = BufReader::new(keyboard).bytes().map_while(|byte| byte.ok());
    let answer: Vec<_> = typed.take_while(|byte| !b"\r\n".contains(byte)).take(80).collect();
    match &*String::from_utf8_lossy(&answer).trim().to_lowercase() {
        "y" | "yes" => Ok(()),
        _ => {
            let error = Error::in_file(path, "is left as it was");
            Err(error.with_help("choose another name, or add --force").into())
        }
    }
}
