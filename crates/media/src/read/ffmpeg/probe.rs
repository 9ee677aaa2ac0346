//! Asking `ffprobe` for a file's audio tracks and their channel labels.

use earfield_layout::ambisonics::Convention;
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::Path;
use std::process::{Command, Stdio};

use super::super::{Content, Fault, apple_layout};
use super::{command, mp4, not_started};

const ENTRIES: &str = "stream=codec_name,channels,channel_layout,duration:stream_disposition=default\
    :stream_tags=language,title,DURATION:format=duration,format_name:format_tags=encoder";

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Probed {
    pub(super) streams: Vec<Stream>,
    format: Container,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Container {
    format_name: String,
    duration: String,
    tags: BTreeMap<String, String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Stream {
    pub codec_name: String,
    pub channels: usize,
    channel_layout: String,
    duration: String,
    disposition: BTreeMap<String, u32>,
    tags: BTreeMap<String, String>,
}

/// Fails for a file with no audio track.
pub fn probe(path: &Path) -> Result<Probed, Fault> {
    let options = ["-v", "error", "-select_streams", "a", "-show_entries", ENTRIES, "-of", "json"];
    let output = command("ffprobe", &options, path)?.output();
    let output = output.map_err(|cause| not_started("ffprobe", &cause))?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr);
        let cause = said.lines().last().and_then(|line| line.rsplit(": ").next()).unwrap_or("");
        return Err(format!("ffmpeg says {:?}", format!("{cause:.200}")).into());
    }
    let probed: Probed = serde_json::from_str(&String::from_utf8_lossy(&output.stdout))?;
    if probed.streams.is_empty() { Err("it has no audio track".into()) } else { Ok(probed) }
}

impl Stream {
    pub fn is_default(&self) -> bool {
        self.disposition.get("default") == Some(&1)
    }
}

impl Probed {
    /// The audio tracks, for the user to choose from.
    pub(super) fn tracks(&self) -> String {
        let one = |(number, stream): (usize, &Stream)| {
            let layout = match &*stream.channel_layout {
                "" | "unknown" => format!("{} channels", stream.channels),
                layout => layout.into(),
            };
            let tags =
                ["language", "title"].map(|tag| stream.tags.get(tag).filter(|text| *text != "und"));
            let tags: String = tags
                .iter()
                .flatten()
                .map(|text| format!(", {:.40}", text.escape_debug().to_string()))
                .collect();
            format!("{number} ({} {layout}{tags})", stream.codec_name)
        };
        (1..).zip(&self.streams).map(one).collect::<Vec<_>>().join(", ")
    }

    /// About how long a track is.
    pub(super) fn seconds(&self, index: usize) -> Option<f64> {
        let stream = &self.streams[index];
        // Matroska has it in a tag, as hours, minutes and seconds.
        let seconds = |text: &String| {
            text.split(':').try_fold(0.0, |sum, part| Some(60.0 * sum + part.parse::<f64>().ok()?))
        };
        let stated =
            [Some(&stream.duration), stream.tags.get("DURATION"), Some(&self.format.duration)];
        stated.into_iter().flatten().filter_map(seconds).find(|seconds| *seconds > 0.0)
    }

    pub(super) fn content(&self, path: &Path, index: usize, warnings: &mut Vec<String>) -> Content {
        let stream = &self.streams[index];
        // ffmpeg 5 knows no head-locked stereo in MP4, and drops the order of QuickTime's labels.
        let is_mp4 = self.format.format_name.starts_with("mov");
        let description =
            is_mp4.then(|| mp4::sample_description(path, index)).flatten().unwrap_or_default();
        if stream.channel_layout.starts_with("ambisonic")
            || mp4::find(&description, b"SA3D").is_some()
        {
            return Content::Field(Convention::Ambix);
        }
        let is_ffmpegs =
            self.format.tags.get("encoder").is_some_and(|name| name.starts_with("Lavf"));
        let layout = mp4::find(&description, b"chan").and_then(|body| body.get(4..));
        if let Some(layout) =
            layout.filter(|_| stream.codec_name.starts_with("pcm_") && !is_ffmpegs)
        {
            return apple_layout::content(layout, stream.channels, warnings);
        }
        if stream.channels < 3 || ["", "unknown"].contains(&&*stream.channel_layout) {
            return Content::Unlabelled;
        }
        match channel_names(&stream.channel_layout).filter(|names| names.len() == stream.channels) {
            Some(names) => Content::of_names(&names, warnings),
            None => {
                warnings.push(format!(
                    "its channel layout {:?} is not understood",
                    stream.channel_layout
                ));
                Content::Unlabelled
            }
        }
    }
}

/// A layout is either spelt out, as in `3 channels (FL+FR+TC)`, or has a name that this version of
/// ffmpeg can explain.
fn channel_names(layout: &str) -> Option<Vec<String>> {
    let split = |names: &str| {
        names.split('+').map(|name| name.split('@').next().unwrap_or(name).into()).collect()
    };
    if let Some((_, names)) = layout.split_once("channels (") {
        return Some(split(names.trim_end_matches(')')));
    }
    let listing = Command::new("ffprobe")
        .args(["-v", "quiet", "-layouts"])
        .stdin(Stdio::null())
        .output()
        .ok()?;
    let listing = String::from_utf8_lossy(&listing.stdout);
    let mut rows = listing.lines().filter_map(|line| line.split_once(' '));
    rows.find(|(name, _)| *name == layout).map(|(_, names)| split(names.trim()))
}
