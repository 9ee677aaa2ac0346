//! Matching a file's channels to a scene's inputs and speakers.

use earfield_control::{Error, FileMix, Session, Setup};
use earfield_engine::log::speaker_names;
use earfield_layout::ambisonics::Convention;
use earfield_layout::{ChannelOrder, ChannelRoute, Label, Layout, Mix, presets_of};
use earfield_media::Content;
use earfield_render::{InputFormat, Scene};
use tracing::{info, warn};

use super::{InputFile, Programme, guess};
use crate::failure::Result;

/// With no layout chosen, a file whose channel mask fits one of these plays on the speakers of that
/// mask, in its order. Scores and the cabling of `feeds` rely on those names and that order.
const KEPT_IN_MASK_ORDER: [&str; 3] = ["6.1", "7.0", "7.0.4"];

impl InputFile {
    /// A session for this file. What the setup leaves open, the file decides.
    pub fn session(&self, mut setup: Setup) -> Result<Session> {
        let (path, channels) = (self.file.path().display(), self.channels());
        setup.channels = Some(channels);
        if let Some(session) = self.adm_session(&setup)? {
            return Ok(session);
        }
        if let Content::Field(convention) = self.content {
            let convention = format!("ambisonics.convention={}", convention_name(convention));
            setup.fallbacks.extend(["input.format=ambisonics".into(), convention]);
        }
        let session = Session::new(&setup)?;
        let input = session.scene().input();
        if input.format == InputFormat::Ambisonics {
            let (order, name) = (input.signal.order(), convention_name(input.signal.convention()));
            let stereo = input.head_locked.map_or("", |_| ", and head-locked stereo");
            info!(
                "{path}: {channels} channels, taken as ambisonics of order {order} in {name}{stereo}"
            );
        }
        let is_declared = input.mix.is_some() && self.mix().is_none();
        if session.has_chosen_layout() || input.is_direct() || is_declared {
            return Ok(session);
        }
        let fallback = match input.format {
            InputFormat::Ambisonics => {
                let name = input.signal.usual_layout();
                info!("{path}: played on {name}; --layout chooses another");
                Some(preset(name))
            }
            InputFormat::Channels => self.own_layout(),
            InputFormat::Adm => {
                let name = session.layout_preset().unwrap_or_default();
                info!("{path}: taken as input.groups says, on {name}; --layout chooses another");
                None
            }
            _ => {
                let name = session.layout_preset().unwrap_or_default();
                info!("{path}: taken as objects on {name}; --layout chooses another");
                None
            }
        };
        let Some(fallback) = fallback else { return Ok(session) };
        setup.fallbacks.push(fallback);
        Ok(Session::new(&setup)?)
    }

    /// The same for playing live, with the file's channels routed to that session's scene.
    pub fn live_session(&mut self, setup: Setup) -> Result<Session> {
        if self.frames() == Some(0) {
            return Err(Error::in_file(self.file.path(), "holds no sound to play").into());
        }
        let mut session = self.session(setup)?;
        let scene = session.scene().clone();
        self.route_to(&mut session, &[scene])?;
        Ok(session)
    }

    fn mix(&self) -> Option<Mix> {
        if let Content::Labelled(labels) = &self.content {
            Some(Mix::labelled(labels))
        } else {
            None
        }
    }

    /// The setting that gives the file the layout that it was mixed for, unless that is stereo.
    fn own_layout(&self) -> Option<String> {
        let (path, channels) = (self.file.path().display(), self.channels());
        let Some(mix) = self.mix() else {
            let name = guess::preset_for(channels).filter(|_| channels != 2)?;
            self.announce_guess(name, "--layout");
            return Some(preset(name));
        };
        let is_kept = |name: &&str| KEPT_IN_MASK_ORDER.contains(name) && self.has_mask();
        if let Some(name) = mix.preset().filter(|name| !is_kept(name)) {
            info!("{path}: {channels} channels, taken as {name}; --layout chooses another");
            return Some(preset(name));
        }
        let layout = mix.own_layout()?;
        let names = speaker_names(&layout, 0..layout.speakers().len());
        let kind = mix.preset().map(|name| format!(" of {name}")).unwrap_or_default();
        info!("{path}: {channels} channels{kind}, taken as {names}; --layout chooses another");
        Some(Setup::assignment_of(&layout))
    }

    /// Whether it is one file, all of whose labels are bits of a WAV channel mask.
    fn has_mask(&self) -> bool {
        let is_bit = |label: &Option<Label>| {
            label.is_some() && (0..u32::BITS).any(|bit| Label::of_mask_bit(bit) == *label)
        };
        self.file.stems().is_empty()
            && matches!(&self.content, Content::Labelled(all) if all.iter().all(is_bit))
    }

    fn announce_guess(&self, name: &str, option: &str) {
        let (path, channels) = (self.file.path().display(), self.channels());
        match guess::doubts(channels, option) {
            Some(doubts) => warn!(
                "{path}: {channels} channels with no labels, taken as {name}; they could also be {doubts}"
            ),
            None => info!("{path}: {channels} channels, taken as {name}; {option} chooses another"),
        }
    }

    /// Settles what the channels are for, by the first of these scenes that takes them as they are.
    /// The session then routes them on every layout.
    pub fn route_to(&mut self, session: &mut Session, scenes: &[Scene]) -> Result {
        let channels = self.channels();
        let takes = |scene: &&Scene| match (scene.input().format, &scene.input().mix) {
            (InputFormat::Objects | InputFormat::Adm, _) => channels <= scene.inputs(),
            (InputFormat::Channels, Some(declared)) => channels == declared.names().len(),
            (InputFormat::Channels, _) if !scene.layout().picks_inputs() => {
                channels == scene.inputs()
            }
            _ => channels >= scene.inputs(),
        };
        let (taker, first) = (scenes.iter().find(takes), &scenes[0]);
        let scene = taker.unwrap_or(first);
        let is_channels = scene.input().format == InputFormat::Channels;
        if let (Some(own), Some(declared)) = (self.mix(), &scene.input().mix)
            && own.names().len() == declared.names().len()
            && own.preset() != declared.preset()
        {
            let path = self.file.path().display();
            warn!(
                "{path}: its labels win over input.layout; --ignore-labels takes it as that layout"
            );
        }
        let mix = match (self.mix(), taker) {
            (_, None) if !is_channels => return Err(self.misfit(first).into()),
            (Some(mix), _) if is_channels => self.route_labelled(mix, scene),
            (Some(mix), _) => FileMix::Labelled(mix.into()),
            (None, Some(_)) if is_channels => FileMix::Assumed(scene.layout().clone().into()),
            (None, Some(_)) => {
                self.warn_of_spare_channels(scene);
                return Ok(());
            }
            (None, None) => {
                let name = guess::preset_for(channels).filter(|_| first.input().mix.is_none());
                let layout = name.and_then(|name| Layout::preset(name, 1.0));
                let (name, layout) = name.zip(layout).ok_or_else(|| self.misfit(first))?;
                self.announce_guess(name, "--set input.layout=NAME");
                FileMix::Assumed(layout.into())
            }
        };
        if taker.is_some() && scene.input().mix.is_none() {
            self.warn_of_spare_channels(scene);
        }
        Ok(session.set_file_mix(mix)?)
    }

    fn route_labelled(&mut self, mix: Mix, scene: &Scene) -> FileMix {
        let (path, layout) = (self.file.path().display(), scene.layout());
        let is_declared = scene.input().mix.is_some();
        if scene.input().order != ChannelOrder::Itu {
            warn!(
                "{path}: its labels win over input.order; --ignore-labels takes it in that order"
            );
        }
        if layout.picks_inputs() {
            if !is_declared && layout.inputs() <= self.channels() {
                info!("{path}: the layout picks its inputs, so the labels are not used");
            }
            return FileMix::Labelled(mix.into());
        }
        match mix.one_to_one(layout) {
            // The file is added to any live inputs, so it takes their order.
            Some(speakers) => {
                let wired = layout.inputs_in(scene.input().order);
                let inputs: Vec<_> = speakers.iter().map(|&speaker| wired[speaker]).collect();
                if !inputs.is_sorted() && self.file.stems().is_empty() {
                    info!(
                        "{path}: by their labels, the channels go to {}",
                        speaker_names(layout, speakers)
                    );
                }
                let mix = mix.reordered(&inputs);
                self.inputs = Some(inputs).filter(|inputs| !inputs.is_sorted());
                FileMix::Labelled(mix.into())
            }
            // Converters label eight channels 7.1 by default, though they were made for an octagon.
            None if layout.inputs() == self.channels()
                && !mix.is_named_in(layout)
                && !is_declared
                && self.file.stems().is_empty() =>
            {
                let name = mix.preset().unwrap_or("stereo");
                warn!(
                    "{path}: the layout has as many speakers and none of its labels, so the channels play in order; --set input.layout={name} pans them by their labels"
                );
                FileMix::Assumed(layout.clone().into())
            }
            None => FileMix::Labelled(mix.into()),
        }
    }

    fn warn_of_spare_channels(&self, scene: &Scene) {
        let (path, inputs) = (self.file.path().display(), scene.inputs());
        if scene.input().format == InputFormat::Ambisonics {
            let field = scene.input().signal.channels().count();
            if scene.input().head_locked.unwrap_or(self.channels()) > field {
                warn!("{path}: the field's channels after {field} are past ambisonics.order");
            }
            return;
        }
        if inputs < self.channels() {
            warn!("{path}: no speaker takes the channels after {inputs}");
        }
        let routes = scene.channel_routes();
        let skipped = (1..).zip(&routes).filter(|(_, route)| **route == ChannelRoute::Unplayed);
        let skipped: Vec<_> = skipped.map(|(number, _): (usize, _)| number.to_string()).collect();
        if !skipped.is_empty() {
            warn!("{path}: no speaker takes channel {}", skipped.join(", "));
        }
    }

    fn misfit(&self, scene: &Scene) -> Error {
        let (found, presets) = (self.channels(), presets_of(self.channels()));
        let other = match guess::ambisonics_of(found) {
            Some(field) => format!("--set input.format=ambisonics for {field}"),
            None => "--set input.format=objects".into(),
        };
        let own = format!("describe a layout with that many speakers in TOML, or use {other}");
        let (taker, help) = match (scene.input().format, &scene.input().mix) {
            (InputFormat::Objects, _) => ("objects.count", "raise it, or leave it out".into()),
            (InputFormat::Adm, _) => ("input.groups", "add groups for the rest".into()),
            (InputFormat::Ambisonics, _) => {
                ("ambisonics.order", "lower it, or leave it out".into())
            }
            (_, Some(_)) => ("input.layout", "name the layout that it was mixed for".into()),
            _ if presets.is_empty() => ("the layout", own),
            _ => {
                let names = presets.join(" or ");
                (
                    "the layout",
                    format!(
                        "use --layout {names}, or input.layout to play that on another rig; or {own}"
                    ),
                )
            }
        };
        let taken = scene.input().mix.as_ref().map_or(scene.inputs(), |mix| mix.names().len());
        Error::in_file(
            self.file.path(),
            format_args!("has {found} channels, but {taker} takes {taken}"),
        )
        .with_help(help)
    }
}

fn preset(name: &str) -> String {
    format!("layout.preset={name:?}")
}

fn convention_name(convention: Convention) -> &'static str {
    match convention {
        Convention::N3d => "N3D",
        Convention::Fuma => "FuMa",
        _ => "AmbiX",
    }
}
