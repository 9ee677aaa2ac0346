//! Matching a file's channels to a scene's inputs.

use earfield_control::{Error, Session, Setup};
use earfield_layout::ambisonics::{Convention, Signal};
use earfield_layout::{Layout, Spherical};
use earfield_render::{InputFormat, Scene};
use tracing::{info, warn};

use super::file::Content;
use super::{AudioFile, Programme};
use crate::failure::Result;

impl AudioFile {
    /// A session for this file. What the setup leaves open, the file decides.
    pub fn session(&self, mut setup: Setup) -> Result<Session> {
        let (path, channels) = (self.path().display(), self.channels());
        setup.channels = Some(channels);
        if let Content::Field(convention) = self.content() {
            let convention = format!("ambisonics.convention={}", convention_name(*convention));
            setup.fallbacks.extend(["input.format=ambisonics".into(), convention]);
        }
        let session = Session::new(&setup)?;
        let (scene, input) = (session.scene(), session.scene().input());
        if input.format == InputFormat::Ambisonics {
            let (order, name) = (input.signal.order(), convention_name(input.signal.convention()));
            info!("{path}: {channels} channels, taken as ambisonics of order {order} in {name}");
        }
        if session.has_chosen_layout() || input.is_direct() {
            return Ok(session);
        }
        let (key, name) = match input.format {
            InputFormat::Ambisonics => {
                let name = match (input.signal.height_order(), input.signal.order()) {
                    (0, _) => "octagon",
                    (_, 1) => "cube",
                    _ => "22.2",
                };
                info!("{path}: played on {name}; --layout chooses another");
                ("preset", name.into())
            }
            InputFormat::Channels if !self.fits(scene.layout()) => {
                let Some((key, value, name)) = self.own_layout() else { return Ok(session) };
                info!("{path}: {channels} channels, taken as {name}; --layout chooses another");
                (key, value)
            }
            InputFormat::Objects => {
                let name = session.layout_preset().unwrap_or_default();
                info!("{path}: taken as objects on {name}; --layout chooses another");
                return Ok(session);
            }
            _ => return Ok(session),
        };
        setup.fallbacks.push(format!("layout.{key}={name}"));
        Ok(Session::new(&setup)?)
    }

    /// A key of `[layout]`, its value and a name for it: a preset, or speakers for the labels.
    fn own_layout(&self) -> Option<(&'static str, String, String)> {
        if let Some(name) = self.presets().next() {
            return Some(("preset", format!("{name:?}"), name.into()));
        }
        let Content::Labelled(bits) = self.content() else { return None };
        let mut bits = bits.clone();
        bits.sort();
        let layout = Layout::of_labels(&bits)?;
        let tables = layout.speakers().iter().map(|speaker| {
            let Spherical { azimuth_deg, elevation_deg, .. } = Spherical::of(speaker.position);
            let place = format!("azimuth={azimuth_deg:.1},elevation={elevation_deg:.1}");
            format!("{{name={:?},{place},lfe={}}}", speaker.name, speaker.lfe)
        });
        let names: Vec<_> = layout.speakers().iter().map(|speaker| &*speaker.name).collect();
        Some(("speakers", format!("[{}]", tables.collect::<Vec<_>>().join(",")), names.join(" ")))
    }

    /// Routes the channels for the first of these scenes that can take them.
    pub fn route_to(&mut self, scenes: &[Scene]) -> Result {
        let channels = self.channels();
        let takes = |scene: &&Scene| match scene.input().format {
            InputFormat::Objects => channels <= scene.inputs(),
            InputFormat::Channels if !scene.layout().picks_inputs() => channels == scene.inputs(),
            _ => channels >= scene.inputs(),
        };
        let scene = scenes.iter().find(takes).ok_or_else(|| self.misfit(&scenes[0]))?;
        let (path, layout) = (self.path().display(), scene.layout());
        if scene.input().format != InputFormat::Channels {
            if channels > scene.inputs() {
                warn!("{path}: the channels after {} are past ambisonics.order", scene.inputs());
            }
            return Ok(());
        }
        let inputs = layout.inputs_in(scene.input().order);
        if layout.inputs() < channels {
            warn!("{path}: no speaker takes the channels after {}", layout.inputs());
        }
        let skipped = (0..layout.inputs()).filter(|input| !inputs.contains(input));
        let skipped: Vec<_> = skipped.map(|input| (input + 1).to_string()).collect();
        if !skipped.is_empty() {
            warn!("{path}: no speaker takes channel {}", skipped.join(", "));
        }
        let Some(labelled) = self.labelled(layout) else { return Ok(()) };
        let speakers: Vec<_> = labelled.iter().flatten().copied().collect();
        let route: Vec<_> = speakers.iter().map(|&speaker| inputs[speaker]).collect();
        if layout.picks_inputs() || route.is_empty() {
            info!("{path}: the layout does not go by its labels, so the channels play in order");
        } else if route.len() < channels {
            warn!("{path}: its channels are labelled for another layout, and are played in order");
        } else if !route.is_sorted() {
            let names: Vec<_> = speakers.iter().map(|&s| &*layout.speakers()[s].name).collect();
            info!("{path}: by their labels, the channels go to {}", names.join(" "));
            self.route = Some(route);
        }
        Ok(())
    }

    fn misfit(&self, scene: &Scene) -> Error {
        let presets: Vec<_> = self.presets().collect();
        let (taker, help) = match scene.input().format {
            InputFormat::Objects => ("objects.count", "raise it, or leave it out".into()),
            InputFormat::Ambisonics => ("ambisonics.order", "lower it, or leave it out".into()),
            _ if !presets.is_empty() => {
                ("the layout", format!("use --layout {}", presets.join(" or ")))
            }
            _ => {
                let is_field = Signal::of_count(Convention::Ambix, self.channels()).is_some();
                let format = if is_field { "ambisonics" } else { "objects" };
                let help = "describe a layout with that many speakers in TOML";
                ("the layout", format!("{help}, or use --set input.format={format}"))
            }
        };
        let (found, taken) = (self.channels(), scene.inputs());
        Error::in_file(self.path(), format_args!("has {found} channels, but {taker} takes {taken}"))
            .with_help(help)
    }

    fn labelled(&self, layout: &Layout) -> Option<Vec<Option<usize>>> {
        let Content::Labelled(bits) = self.content() else { return None };
        Some(layout.labelled(bits.iter().copied()))
    }

    fn fits(&self, layout: &Layout) -> bool {
        layout.inputs() == self.channels()
            && self.labelled(layout).is_none_or(|all| !all.contains(&None))
    }

    /// No file is taken for the feeds of an array: 64 channels are far more often seventh order.
    fn presets(&self) -> impl Iterator<Item = &'static str> {
        earfield_layout::preset_names()
            .filter(|name| !name.starts_with("wfs"))
            .filter(|name| Layout::preset(name, 1.0).is_some_and(|l| self.fits(&l)))
    }
}

fn convention_name(convention: Convention) -> &'static str {
    match convention {
        Convention::N3d => "N3D",
        Convention::Fuma => "FuMa",
        _ => "AmbiX",
    }
}
