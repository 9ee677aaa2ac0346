//! What meters and plots need of a scene. All of it allocates.

use earfield_hrtf::Hrtf;
use earfield_layout::{ChannelRoute, Layout, Mix, Speaker, Spherical};
use earfield_room::Room;

use super::equaliser::Equaliser;
use crate::{
    Command, Decoding, Format, HeadphoneEq, Input, InputFormat, Options, Panner, Renderer, Scene,
    SceneError, SpeakerChange, Stage,
};

/// Allows for the rounding of a direction that is exactly on one of BS.1770's borders.
const ROUNDING_DEG: f64 = 0.01;

impl Scene {
    /// For each input that is a channel, the speaker that it was mixed for. That is one of this
    /// layout only if the mix has no layout of its own.
    #[doc(hidden)]
    pub fn intended_speakers(&self) -> Vec<Option<Speaker>> {
        let strongest = |layout: &Layout, route: &ChannelRoute| {
            let (speaker, _) = route.gains().into_iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
            Some(layout.speakers()[speaker].clone())
        };
        let routes = self.channel_routes();
        let mut all: Vec<_> = routes.iter().map(|route| strongest(self.layout(), route)).collect();
        let own_layout = |mix: &Mix| match mix.preset() {
            Some(name) => Layout::preset(name, 1.0),
            None => mix.own_layout(),
        };
        if let Some(mix) = &self.input().mix
            && let Some(layout) = own_layout(mix)
        {
            for (speaker, route) in all.iter_mut().zip(mix.routes(&layout)) {
                *speaker = strongest(&layout, &route);
            }
        }
        all
    }

    /// The weight that ITU-R BS.1770 gives the power of each input that is a channel.
    #[doc(hidden)]
    pub fn loudness_weights(&self) -> Vec<f64> {
        let weight = |speaker: Speaker| {
            let Spherical { azimuth_deg, elevation_deg, .. } = Spherical::of(speaker.nominal());
            let is_beside = (azimuth_deg.abs() - 90.0).abs() <= 30.0 + ROUNDING_DEG
                && elevation_deg.abs() < 30.0 - ROUNDING_DEG;
            if is_beside { 1.41 } else { 1.0 }
        };
        let mains = self.intended_speakers().into_iter().map(|one| one.filter(|one| !one.lfe));
        mains.map(|speaker| speaker.map_or(0.0, weight)).collect()
    }

    /// The same inputs on plain 5.1, with none of the listener's trims, gains or bass management.
    #[doc(hidden)]
    pub fn on_plain_5_1(&self) -> Result<Self, SceneError> {
        let mut input = self.input().clone();
        if input.format == InputFormat::Channels && input.mix.is_none() {
            input.mix = Some(Mix::for_layout(self.layout(), input.order).into());
        }
        if !matches!(input.decoding, Decoding::Designed(..)) {
            input.decoding = Input::default().decoding;
        }
        input.panner = Panner::Vbap;
        let layout = Layout::preset("5.1", 2.0).expect("it is a preset");
        let room = Room::preset("anechoic").expect("it is a preset");
        let mut plain = Self::new(layout, room, Options::default())?.with_input(input)?;
        plain.set_seconds(self.seconds());
        // Objects that have no metadata of their own are where the settings put them.
        for (index, state) in self.objects().iter().enumerate() {
            if self.is_movable(index) {
                let mut state = *state;
                (state.mute, state.solo) = (false, false);
                plain.apply(Command::Object(index, state))?;
            }
        }
        Ok(plain)
    }

    /// Up to `most_frames` of what each ear gets for a unit impulse on one speaker. The inputs must
    /// be channels that play in order.
    #[doc(hidden)]
    pub fn impulse_response(
        &self,
        hrtf: &Hrtf,
        speaker: usize,
        most_frames: usize,
    ) -> Result<[Vec<f32>; 2], SceneError> {
        let mut scene = self.clone();
        scene.apply(Command::Speaker(speaker, SpeakerChange::Solo(true)))?;
        let format = Format::any_period(hrtf.rate_hz());
        let mut renderer = Renderer::new(Stage::new(&scene, hrtf, format));
        let frames = renderer.tail_frames().min(most_frames);
        Ok(renderer.play_impulse(&scene, speaker, frames))
    }
}

impl Renderer {
    /// Plays a unit impulse on a speaker's input, and returns `frames` of each ear from then on.
    #[doc(hidden)]
    pub fn play_impulse(&mut self, scene: &Scene, speaker: usize, frames: usize) -> [Vec<f32>; 2] {
        let skipped = self.buffering_frames();
        let mut ears = [(); 2].map(|()| vec![0.0; skipped + frames]);
        let mut inputs = vec![Vec::new(); scene.inputs()];
        let impulse = &mut inputs[scene.layout().inputs_in(scene.input().order)[speaker]];
        impulse.resize(ears[0].len(), 0.0);
        impulse[0] = 1.0;
        self.process(&inputs, ears.each_mut().map(|ear| &mut ear[..]));
        ears.map(|ear| ear[skipped..].to_vec())
    }
}

impl HeadphoneEq {
    /// What it does to a unit impulse in each ear.
    #[doc(hidden)]
    pub fn measure(&self, rate_hz: u32) -> [Vec<f32>; 2] {
        let format = Format::any_period(rate_hz);
        Equaliser::new(Some(self), format).impulse_response(format)
    }
}
