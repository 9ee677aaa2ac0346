//! What a scene's inputs are, and how they reach its speakers.

use earfield_layout::adm::{Element, Programme};
use earfield_layout::ambisonics::{Convention, Decoder, Design, NearField, Signal, Weights};
use earfield_layout::{ChannelOrder, ChannelRoute, MAX_SPEAKERS, Mix, Vec3, WaveField};
use std::sync::Arc;

use super::error::within;
use super::{CROSSOVER_HZ, ObjectState, Scene, SceneError};

/// What the inputs carry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputFormat {
    /// Each is a speaker's feed.
    #[default]
    Channels,
    /// Together they are an ambisonic sound field.
    Ambisonics,
    /// Each is an audio object with its own position.
    Objects,
    /// They are beds, objects and ambisonics together, as in the Audio Definition Model, and are
    /// rendered by ITU-R BS.2127.
    Adm,
}

/// How objects are rendered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Panner {
    /// By vector base amplitude panning on the speakers.
    #[default]
    Vbap,
    /// By ambisonic encoding. The sound field is then decoded.
    Ambisonics,
    /// By wave field synthesis.
    Wfs,
    /// As sources in the room, with no speakers.
    Direct,
}

/// How ambisonics is decoded.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Decoding {
    /// On speakers, by a decoder that is designed for them.
    Designed(Design, Weights),
    /// On speakers, by a decoder from a file.
    File(Arc<Decoder>),
    /// Straight to binaural by MagLS filters, with no speakers and no room.
    Direct,
}

impl PartialEq for Decoding {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Designed(a, b), Self::Designed(c, d)) => (a, b) == (c, d),
            // The audio thread compares scenes with every pose, so pointers are tried first.
            (Self::File(a), Self::File(b)) => Arc::ptr_eq(a, b) || a == b,
            (Self::Direct, Self::Direct) => true,
            _ => false,
        }
    }
}

/// The inputs' format, and the settings of every format. Any change needs a new stage.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Input {
    /// See [`InputFormat`].
    pub format: InputFormat,
    /// The channel order of a channel-based mix.
    pub order: ChannelOrder,
    /// The labels of the first inputs, if they were not mixed for this layout. They are then routed
    /// by label, and `order` applies only to any further inputs.
    pub mix: Option<Arc<Mix>>,
    /// The first of two inputs of head-locked stereo, beside the ambisonic ones.
    pub head_locked: Option<usize>,
    /// The ambisonic convention and order. Objects that are panned by ambisonics use this order.
    pub signal: Signal,
    /// See [`Decoding`].
    pub decoding: Decoding,
    /// Overrides whether the decoder compensates for the speakers' near field.
    pub near_field: Option<bool>,
    /// Overrides the crossover frequency of a dual-band decoder.
    pub crossover_hz: Option<f64>,
    /// How many objects there are.
    pub objects: usize,
    /// See [`Panner`].
    pub panner: Panner,
    /// The length of the tapering window at each end of a WFS array.
    pub taper_m: f64,
    /// What each input is, in the format [`InputFormat::Adm`].
    #[doc(hidden)]
    pub programme: Option<Arc<Programme>>,
}

impl Default for Input {
    fn default() -> Self {
        Self {
            format: InputFormat::Channels,
            order: ChannelOrder::Itu,
            mix: None,
            head_locked: None,
            signal: Signal::new(Convention::Ambix, 1).expect("first order is within the limit"),
            decoding: Decoding::Designed(Design::AllRad, Weights::DualBand),
            near_field: None,
            crossover_hz: None,
            objects: 8,
            panner: Panner::Vbap,
            taper_m: 0.5,
            programme: None,
        }
    }
}

impl Input {
    /// Whether the inputs are objects, and this is their panner.
    #[doc(hidden)]
    pub fn pans_by(&self, panner: Panner) -> bool {
        (self.format, self.panner) == (InputFormat::Objects, panner)
    }

    /// Whether the signal goes through ambisonics.
    pub fn has_field(&self) -> bool {
        self.format == InputFormat::Ambisonics || self.pans_by(Panner::Ambisonics)
    }

    /// Whether the signal is rendered directly, with no virtual speakers.
    pub fn is_direct(&self) -> bool {
        self.pans_by(Panner::Direct) || (self.has_field() && self.decoding == Decoding::Direct)
    }
}

/// What a stage renders: virtual speakers, objects in the room, or an ambisonic sound field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SignalPath {
    Speakers,
    Objects,
    Field,
}

impl Scene {
    /// The same scene with other inputs. Objects start in front, as far away as the furthest
    /// speaker.
    pub fn with_input(mut self, input: Input) -> Result<Self, SceneError> {
        within("the number of objects", 1.0..=MAX_SPEAKERS as f64, input.objects as f64)?;
        let last_input = input.head_locked.map_or(0, |left| left.saturating_add(2));
        let inputs = input.mix.as_ref().map_or(0, |mix| mix.names().len()).max(last_input);
        within("the number of inputs", 0.0..=MAX_SPEAKERS as f64, inputs as f64)?;
        within("a taper in m", 0.0..=100.0, input.taper_m)?;
        input.crossover_hz.map(|hz| within("a crossover in Hz", CROSSOVER_HZ, hz)).transpose()?;
        if input.pans_by(Panner::Direct) {
            self.measured().map_or(Ok(()), |_| Err(SceneError::NotMeasured))?;
            super::check_paths(self.room(), self.options.order, input.objects)?;
        }
        if input.pans_by(Panner::Wfs) && !WaveField::suits(self.layout()) {
            return Err(SceneError::NoArray);
        }
        if let (true, Decoding::File(file)) = (input.has_field(), &input.decoding) {
            file.for_layout(self.layout(), 0).map_err(|output| SceneError::NoOutput { output })?;
        }
        let fits = |programme: &&Programme| {
            let mut tracks = programme.elements.iter().flat_map(Element::tracks);
            programme.tracks <= MAX_SPEAKERS && tracks.all(|track| track < programme.tracks)
        };
        let count = match (input.format, input.programme.as_deref().filter(fits)) {
            (InputFormat::Objects, _) => input.objects,
            (InputFormat::Adm, programme) => {
                programme.ok_or(SceneError::NoProgramme)?.elements.len()
            }
            _ => 0,
        };
        self.objects = vec![ObjectState::at(Vec3::X * self.furthest_m()); count];
        Arc::make_mut(&mut self.rig).input = input;
        Ok(self)
    }

    /// What the inputs are.
    pub fn input(&self) -> &Input {
        &self.rig.input
    }

    /// How many input channels it takes.
    pub fn inputs(&self) -> usize {
        let Input { format, mix, signal, head_locked, .. } = self.input();
        match format {
            InputFormat::Channels => {
                self.layout().inputs().max(mix.as_ref().map_or(0, |mix| mix.names().len()))
            }
            InputFormat::Ambisonics => {
                signal.channels().count().max(head_locked.map_or(0, |left| left + 2))
            }
            InputFormat::Objects => self.objects.len(),
            InputFormat::Adm => self.programme().map_or(0, |programme| programme.tracks),
        }
    }

    /// The speakers of each input, if the inputs are channels.
    pub fn channel_routes(&self) -> Vec<ChannelRoute> {
        if self.input().format != InputFormat::Channels {
            return Vec::new();
        }
        let mix = self.input().mix.as_ref();
        let mut routes = mix.map(|mix| mix.routes(self.layout())).unwrap_or_default();
        let wired = self.layout().inputs_in(self.input().order);
        for input in routes.len()..self.inputs() {
            let speakers: Vec<_> = (0..wired.len()).filter(|&s| wired[s] == input).collect();
            routes.push(match speakers[..] {
                [] => ChannelRoute::Unplayed,
                [speaker] => ChannelRoute::Own(speaker),
                _ => ChannelRoute::Shared(speakers.iter().map(|&s| (s, 1.0)).collect()),
            });
        }
        routes
    }

    /// The first input of the head-locked stereo pair, if there is one.
    pub(crate) fn head_locked(&self) -> Option<usize> {
        self.input().head_locked.filter(|_| self.input().format == InputFormat::Ambisonics)
    }

    /// Designs the decoder, if ambisonics is played on speakers.
    #[doc(hidden)]
    pub fn decoder(&self) -> Option<Decoder> {
        let (input, order) = (self.input(), self.input().signal.order());
        let mut decoder = match Some(&input.decoding).filter(|_| input.has_field())? {
            Decoding::Designed(design, weights) => design.decoder(self.layout(), order, *weights),
            Decoding::File(file) => file.for_layout(self.layout(), order).ok()?,
            Decoding::Direct => return None,
        };
        match input.near_field {
            Some(true) if decoder.near_field == NearField::Off => {
                decoder.near_field = NearField::Each
            }
            Some(false) => decoder.near_field = NearField::Off,
            _ => {}
        }
        if let (Some((_, own_hz)), Some(hz)) = (&mut decoder.bass, input.crossover_hz) {
            *own_hz = hz;
        }
        Some(decoder)
    }

    /// The array, if objects are played by wave field synthesis.
    #[doc(hidden)]
    pub fn wave_field(&self) -> Option<WaveField> {
        let input = Some(self.input()).filter(|input| input.pans_by(Panner::Wfs))?;
        WaveField::new(self.layout(), input.taper_m)
    }

    /// The speaker-check noise needs the speakers, whatever the input format.
    pub(crate) fn signal_path(&self) -> SignalPath {
        match self.input() {
            input if !input.is_direct() || self.options.noise => SignalPath::Speakers,
            input if input.has_field() => SignalPath::Field,
            _ => SignalPath::Objects,
        }
    }

    /// Whether a feed is a subwoofer's. That includes the feed after the last speaker's, which bass
    /// management adds to a layout that has no subwoofer.
    pub(crate) fn is_sub(&self, feed: usize) -> bool {
        self.layout().speakers().get(feed).is_none_or(|speaker| speaker.lfe)
    }
}
