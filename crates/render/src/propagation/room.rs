//! The renderer of a simulated room: direct sound, early reflections and late reverb.

use earfield_dsp::{Bus, kernels};
use earfield_hrtf::Hrtf;
use earfield_room::Image;

use super::hrtf_paths::HrtfPaths;
use super::path::ReflectionFades;
use super::reflection_bus::AmbisonicReflectionBus;
use super::reverb::{Reverb, longest_decay_seconds};
use super::scattering::Scattering;
use super::source::Source;
use super::walls::{ReflectionKinds, WallFilters};
use crate::binaural::ear_filter::EarFilter;
use crate::even_bass::{BassLevel, ReflectionHighPass};
use crate::listener::smoothing::Head;
use crate::{Format, Scene};

/// The sources of a stage, the head that hears them, and the bus that their sound is summed on.
pub(crate) struct Signals<'a> {
    pub sources: &'a [Source],
    pub head: &'a Head,
    pub bus: &'a mut Bus,
}

pub(crate) struct SimulatedRoom {
    /// The direct path first, and then the image sources by their order.
    images: Vec<Image>,
    direct: HrtfPaths,
    /// The reflections up to `Options::hrtf_order`, in a set for each of `walls`.
    reflections: HrtfPaths,
    walls: WallFilters,
    /// The reflections of higher orders.
    reflection_bus: Option<AmbisonicReflectionBus>,
    scattering: Option<Scattering>,
    reverb: Option<Reverb>,
    /// With even bass, the filter on all but the direct sound.
    high_pass: Option<ReflectionHighPass>,
    /// Reflections and reverb use diffuse-field equalised HRTFs. For a set that is played as
    /// measured, this filter restores its diffuse-field response.
    colour: Option<EarFilter>,
    /// Under an HRTF model, paths with their own HRTF get only its short filters, and their sum
    /// gets this.
    common: Option<EarFilter>,
    /// Created in the first block, when it is known which reflection orders an overload has
    /// dropped.
    fades: Option<ReflectionFades>,
    /// The reflections that have their own HRTFs.
    early: [Vec<f32>; 2],
    /// The part of the latest block that is not on the bus.
    ears: [Vec<f32>; 2],
    format: Format,
}

impl SimulatedRoom {
    /// One reverb and one diffuser serve a whole scene, so `has_reverb` is true for only one of its
    /// parts.
    pub fn new(
        scene: &Scene,
        Signals { sources, head, bus }: Signals,
        kinds: &ReflectionKinds,
        hrtf: &Hrtf,
        even_bass: Option<BassLevel>,
        has_reverb: bool,
        format: Format,
    ) -> Self {
        let images = scene.room().images(scene.options().order);
        let has_hrtf = |(image, _): &(Image, _)| image.order() <= scene.options().hrtf_order;
        let (with_hrtf, on_bus) = kinds.images.split_at(kinds.images.partition_point(has_hrtf));
        let (sets, walls): (Vec<Vec<_>>, Vec<_>) = (with_hrtf.chunk_by(|a, b| a.1 == b.1))
            .map(|set| (set.iter().map(|(image, _)| *image).collect(), &kinds.filters[set[0].1]))
            .unzip();
        let mut direct = HrtfPaths::direct(scene, sources, images[0], hrtf, even_bass, format);
        let mut reflections = HrtfPaths::reflections(scene, sources, &sets, hrtf, format);
        direct.settle(sources, head, bus);
        reflections.settle(sources, head, bus);
        let heard = if has_reverb { sources } else { &[] };
        let rings = longest_decay_seconds(scene).is_some();
        let scattering = Scattering::new(scene, heard, hrtf, rings, bus, format);
        let scattered = scattering.as_ref().map(|scattering| &scattering.left_to_reverb);
        let reverb = Reverb::new(scene, heard, hrtf, scattered, bus, format);
        let colour = hrtf.colour().filter(|_| images.len() > 1 || reverb.is_some());
        let colour = colour.map(|taps| EarFilter::of_taps(taps, bus, format));
        let common = hrtf.model().map(|(model, _)| EarFilter::common(&model.common, bus, format));
        let reflection_bus = AmbisonicReflectionBus::new(
            scene,
            sources,
            (on_bus, &kinds.filters),
            hrtf,
            bus,
            format,
        );
        let (walls, ears) = (WallFilters::new(&walls, format), [format.block(), format.block()]);
        Self {
            images,
            direct,
            reflections,
            walls,
            reflection_bus,
            scattering,
            reverb,
            high_pass: even_bass.map(|_| ReflectionHighPass::new(format)),
            colour,
            common,
            fades: None,
            early: ears.clone(),
            ears,
            format,
        }
    }

    pub fn images(&self) -> &[Image] {
        &self.images
    }

    /// How long the scattered sound and the reverb go on after the sources fall silent.
    pub fn reverb_frames(&self, scene: &Scene, sources: &[Source]) -> usize {
        let scattered = self.scattering.as_ref().map_or(0, |own| own.tail_frames(scene, sources));
        self.reverb.as_ref().map_or(0, |reverb| reverb.tail_frames(scene, sources)).max(scattered)
    }

    /// Sets the target delays and gains from the scene's current positions.
    pub fn follow(&mut self, scene: &Scene, sources: &[Source]) {
        self.direct.follow(scene, sources);
        self.reflections.follow(scene, sources);
        if let Some(reflection_bus) = &mut self.reflection_bus {
            reflection_bus.follow(scene, sources);
        }
        if let Some(scattering) = &mut self.scattering {
            scattering.follow(scene, sources);
        }
        if let Some(reverb) = &mut self.reverb {
            reverb.follow(scene, sources);
        }
    }

    pub fn reset(&mut self, scene: &Scene, Signals { sources, head, bus }: Signals) {
        for paths in [&mut self.direct, &mut self.reflections] {
            paths.reset(scene, sources);
            paths.settle(sources, head, bus);
        }
        if let Some(reflection_bus) = &mut self.reflection_bus {
            reflection_bus.reset(scene, sources);
        }
        if let Some(reverb) = &mut self.reverb {
            reverb.reset(scene, sources, self.format);
        }
        if let Some(scattering) = &mut self.scattering {
            scattering.reset(scene, sources);
        }
        if let Some(high_pass) = &mut self.high_pass {
            high_pass.reset();
        }
        self.walls.reset();
        self.colour.iter_mut().chain(&mut self.common).for_each(EarFilter::reset);
        self.fades = None;
    }

    /// Renders a block, to the empty bus and for [`Self::add_to`]. Reflections above
    /// `highest_order` are faded out. `scratch` is overwritten.
    pub fn process(
        &mut self,
        Signals { sources, head, bus }: Signals,
        highest_order: u32,
        scratch: &mut [Vec<f32>; 2],
    ) {
        let fades =
            self.fades.get_or_insert_with(|| ReflectionFades::new(highest_order, self.format));
        fades.advance(highest_order);
        self.early.iter_mut().for_each(|ear| ear.fill(0.0));
        self.reflections.process(sources, head, fades, bus, |set, bus| self.walls.feed(set, bus));
        self.walls.add_to(&mut self.early);
        if let Some(reflection_bus) = &mut self.reflection_bus {
            reflection_bus.process(sources, head, fades, bus);
        }
        if let Some(scattering) = &mut self.scattering {
            scattering.process(sources, bus);
        }
        if let Some(reverb) = &mut self.reverb {
            reverb.process(sources, bus);
        }
        // Where nothing filters the diffuse sound apart, it shares the direct sound's inverse FFT.
        if self.high_pass.is_some() || self.colour.is_some() || self.common.is_some() {
            bus.drain(&mut self.ears);
        } else {
            self.ears.iter_mut().for_each(|ear| ear.fill(0.0));
        }
        if let Some(high_pass) = &mut self.high_pass {
            high_pass.process([&mut self.early, &mut self.ears]);
        }
        self.direct.process(sources, head, fades, bus, |_, _| {});
        match &mut self.common {
            Some(common) => {
                bus.drain(scratch);
                add(&mut self.early, scratch);
                common.process(&mut self.early, bus);
            }
            None => add(&mut self.ears, &self.early),
        }
        if let Some(colour) = &mut self.colour {
            colour.process(&mut self.ears, bus);
        }
    }

    /// Adds the part of the latest block that is not on the bus.
    pub fn add_to(&self, ears: &mut [Vec<f32>; 2]) {
        add(ears, &self.ears);
    }
}

fn add(sums: &mut [Vec<f32>; 2], ears: &[Vec<f32>; 2]) {
    sums.iter_mut().zip(ears).for_each(|(sum, ear)| kernels::add_scaled(sum, ear, 1.0));
}
