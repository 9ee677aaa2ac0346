//! The stereo downmix of the inputs, which the bypass plays.

use earfield_dsp::{Aligned, Sends, gain_of_db};
use earfield_layout::{ChannelRoute, Fold};

use super::OBJECT_SMOOTHING_SECONDS;
use crate::{Format, InputFormat, Scene};

/// The gains from W and Y: two cardioids back to back, with a speaker's energy for a source in
/// front.
const FROM_FIELD: [[f64; 2]; 2] = [[0.707, 0.707], [0.707, -0.707]];

/// Moving objects get new gains once in this many blocks, which their smoothing hides.
const OBJECT_BLOCKS: usize = 4;

pub(crate) struct StereoDownmix {
    /// For each input: the main speakers that it feeds with their gains, and its sends.
    inputs: Vec<(Vec<(usize, f64)>, Sends)>,
    started: bool,
    blocks: usize,
    /// The gain that is estimated to make it as loud as the binaural output.
    gain: f64,
    /// The latest block: the left channel, then the right.
    pub output: Aligned,
}

impl StereoDownmix {
    pub fn new(scene: &Scene, format: Format) -> Self {
        let routes = scene.downmix_routes();
        let input = |input: usize| {
            let mut speakers = routes.get(input).map(ChannelRoute::gains).unwrap_or_default();
            speakers.retain(|&(speaker, _)| !scene.is_sub(speaker));
            (speakers, Sends::new(2, format.blocks_in(OBJECT_SMOOTHING_SECONDS)))
        };
        let inputs = (0..scene.inputs().max(routes.len())).map(input).collect();
        Self { inputs, started: false, blocks: 0, gain: 0.0, output: format.planar_block(2) }
    }

    pub fn follow(&mut self, scene: &Scene, gain: f64) {
        self.gain = gain;
        self.update_gains(scene);
    }

    /// The next gains are taken with no smoothing.
    pub(super) fn reset(&mut self) {
        (self.started, self.blocks) = (false, 0);
    }

    /// Clears the output for the next block.
    pub(super) fn begin(&mut self, scene: &Scene) {
        self.output.fill(0.0);
        if scene.input().format == InputFormat::Objects && self.blocks == 0 {
            self.update_gains(scene);
        }
        (self.started, self.blocks) = (true, (self.blocks + 1) % OBJECT_BLOCKS);
    }

    pub(super) fn add(&mut self, input: usize, block: &[f32]) {
        self.inputs[input].1.mix(block, &mut self.output);
    }

    fn update_gains(&mut self, scene: &Scene) {
        let any_solo = scene.speakers().iter().any(|speaker| speaker.solo);
        let trim = common_trim(scene);
        let mut field = scene.input().signal.channels();
        for (index, (speakers, sends)) in self.inputs.iter_mut().enumerate() {
            let (gains, gain) = match scene.input().format {
                InputFormat::Objects => {
                    let object = &scene.objects()[index];
                    (Fold::in_stereo(object.position_at(scene.seconds())), object.gain())
                }
                InputFormat::Ambisonics => {
                    let (component, gain) = field.next().unwrap_or_default();
                    match scene.head_locked().and_then(|left| index.checked_sub(left)) {
                        Some(0) => ([FROM_FIELD[0][0], 0.0], 1.0),
                        Some(1) => ([0.0, FROM_FIELD[0][0]], 1.0),
                        _ => (FROM_FIELD.get(component).copied().unwrap_or_default(), gain),
                    }
                }
                InputFormat::Channels | InputFormat::Adm => {
                    let mut sum = [0.0; 2];
                    for &(speaker, gain) in speakers.iter() {
                        let state = &scene.speakers()[speaker];
                        if !state.mute && (state.solo || !any_solo) {
                            let own = Fold::in_stereo(scene.layout().speakers()[speaker].nominal());
                            let gain = gain * gain_of_db(state.gain_db);
                            sum = [0, 1].map(|side| sum[side] + gain * own[side]);
                        }
                    }
                    (sum, 1.0)
                }
            };
            sends.set_gains(gains.map(|own| own * gain * trim * self.gain), !self.started);
        }
    }
}

/// The speakers' RMS trim, for formats whose inputs have no speaker of their own. Without it the
/// bypass would be far louder than a rig that is trimmed down.
fn common_trim(scene: &Scene) -> f64 {
    if matches!(scene.input().format, InputFormat::Channels | InputFormat::Adm)
        || scene.input().is_direct()
    {
        return 1.0;
    }
    let trims = || scene.layout().mains().map(|(speaker, _)| scene.speakers()[speaker].gain_db);
    let energy: f64 = trims().map(|db| if db == 0.0 { 1.0 } else { gain_of_db(2.0 * db) }).sum();
    (energy / trims().count().max(1) as f64).sqrt()
}
