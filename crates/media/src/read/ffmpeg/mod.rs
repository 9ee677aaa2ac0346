//! Every other format, through an installed `ffmpeg`.

mod decoder;
mod mp4;
mod probe;

use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};

use super::{Advice, Content, Fault, Opened};
use decoder::Decoder;
pub(super) use probe::probe;

/// `track` counts the audio tracks from 1. Without it, the file's default track is played.
pub(super) fn open(path: &Path, track: Option<usize>) -> Result<Opened, Fault> {
    let file = probe(path)?;
    let index = match track {
        Some(number) if (1..=file.streams.len()).contains(&number) => number - 1,
        Some(number) => {
            let help = format!("choose from {}", file.tracks());
            return Err(Advice(format!("has no audio track {number}"), help).into());
        }
        None => file.streams.iter().position(|stream| stream.is_default()).unwrap_or(0),
    };
    let (stream, mut warnings) = (&file.streams[index], Vec::new());
    let (decoder, params) = Decoder::start(path, index, &stream.codec_name)?;
    let channels = params.channels();
    let content = match stream.channels == channels {
        true => file.content(path, index, &mut warnings),
        // The decoder knows better than the container.
        false => Content::of_mask(params.channel_mask().unwrap_or(0), channels, &mut warnings),
    };
    let rate_hz = params.sample_rate() as f64;
    let note = (track.is_none() && file.streams.len() > 1).then(|| {
        format!("playing audio track {}; --track chooses from {}", index + 1, file.tracks())
    });
    let expected_frames = file.seconds(index).map(|seconds| (seconds * rate_hz).round() as u64);
    let opened = Opened::new(decoder, channels, rate_hz, None);
    Ok(Opened { content, warnings, note, expected_frames, ..opened })
}

/// A command whose input is this file and nothing else. The `file:` keeps its name from being taken
/// for an option or a URL, and the whitelist keeps a playlist in it off the network.
fn command(program: &str, before_input: &[&str], path: &Path) -> Result<Command, Fault> {
    let mut name = OsString::from("file:");
    name.push(std::path::absolute(path)?);
    let mut command = Command::new(program);
    command.arg("-hide_banner").args(before_input).args(["-protocol_whitelist", "file", "-i"]);
    command.arg(name).stdin(Stdio::null()).env("AV_LOG_FORCE_NOCOLOR", "1").env_remove("FFREPORT");
    // Ctrl-C is for earfield, which then ends the child itself.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    Ok(command)
}

fn not_started(program: &str, cause: &std::io::Error) -> Fault {
    let message = match cause.kind() {
        ErrorKind::NotFound => format!(
            "is not a WAV file of plain samples, or FLAC, AIFF, CAF or Ogg Vorbis, and other formats need {program}, which is not installed"
        ),
        _ => format!("needs {program}, which cannot be started: {cause}"),
    };
    Advice(message, "install ffmpeg, which includes ffprobe: on Debian, apt install ffmpeg".into())
        .into()
}
