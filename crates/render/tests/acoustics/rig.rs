//! Scenes, sets and a way to play them.

use earfield_hrtf::{Equalisation, Hrtf, HrtfSet, Measurement};
use earfield_layout::ambisonics::{Convention, Signal};
use earfield_layout::{Layout, Orientation, Speaker, Vec3};
use earfield_render::{
    Command, FeedRenderer, Format, Input, InputFormat, ObjectState, Options, Panner, Renderer,
    RoomBass, Scene, Stage,
};
use earfield_room::{Material, Room};
use std::path::PathBuf;
use std::sync::LazyLock;

use crate::measure::Ears;

pub static KEMAR: LazyLock<Hrtf> =
    LazyLock::new(|| Hrtf::kemar(48_000, Equalisation::Diffuse).unwrap());

/// Two microphones in one place.
pub static IMPULSES: LazyLock<Hrtf> =
    LazyLock::new(|| Hrtf::new(&impulses(), 48_000, Equalisation::None).unwrap());

pub fn impulses() -> HrtfSet {
    let impulse = |position| Measurement {
        position,
        responses: [vec![1.0], vec![1.0]],
        delays_frames: [0.0; 2],
    };
    HrtfSet::new(48_000.0, Vec3::AXES.into_iter().flat_map(|a| [a, -a]).map(impulse).collect())
        .unwrap()
}

/// One of other people's files, if `EARFIELD_CORPUS` names their folder.
pub fn corpus(name: &str) -> Option<PathBuf> {
    let folder = std::env::var_os("EARFIELD_CORPUS");
    if folder.is_none() {
        println!("skipped: EARFIELD_CORPUS is not set");
    }
    Some(PathBuf::from(folder?).join(name))
}

/// The plainest physics: speakers that radiate evenly, and the set's own HRTF for every path.
pub fn exact() -> Options {
    let mut options = Options::default();
    (options.directivity, options.hrtf_order) = (earfield_layout::Directivity::Omni, 4);
    options.near_field = false;
    options
}

pub fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = exact();
    change(&mut options);
    options
}

pub fn speakers_at(positions: &[Vec3]) -> Layout {
    let speaker =
        |(index, position): (usize, &Vec3)| Speaker::new((index + 1).to_string(), *position, index);
    Layout::new(positions.iter().enumerate().map(speaker).collect()).unwrap()
}

pub fn preset(layout: &str, room: &str) -> Scene {
    Scene::new(
        Layout::preset(layout, 1.7).unwrap(),
        Room::preset(room).unwrap(),
        Options::default(),
    )
    .unwrap()
}

/// A room preset with the bass and the scattering that the program gives it, and speakers at 2 m.
pub fn as_shipped(layout: &str, room: &str, change: impl FnOnce(&mut Options)) -> Scene {
    let mut options = Options::default();
    options.scattering = Room::preset_scattering(room);
    if Room::preset_has_even_bass(room) {
        options.bass = RoomBass::Even;
    }
    change(&mut options);
    Scene::new(Layout::preset(layout, 2.0).unwrap(), Room::preset(room).unwrap(), options).unwrap()
}

pub fn free_field(layout: Layout, options: Options) -> Scene {
    Scene::new(layout, Room::preset("anechoic").unwrap(), options).unwrap()
}

/// Of one absorption and with no air. The sweet spot is off every axis of symmetry.
pub fn plain_room(size: [f64; 3], absorption: f64) -> Room {
    let size = Vec3::from(size);
    let material = Material::new([absorption; 6]).unwrap();
    let mut room = Room::new(size, size * Vec3::new(0.46, 0.52, 0.43), material).unwrap();
    room.set_air(None);
    room
}

pub fn turn(yaw: f64) -> Command {
    Command::Turn(Orientation::from_ypr([yaw, 0.0, 0.0]).unwrap())
}

pub fn stage(scene: &Scene, hrtf: &Hrtf) -> Box<Stage> {
    Stage::new(scene, hrtf, Format::new(hrtf.rate_hz(), 1024))
}

/// Plays whole blocks of 128, and aborts if one allocates.
/// `conduct` is called before each with the time in seconds at 48 kHz.
pub fn perform(
    scene: &Scene,
    hrtf: &Hrtf,
    inputs: &[Vec<f32>],
    mut conduct: impl FnMut(f64, &mut Scene, &mut Renderer),
) -> Ears {
    let (mut scene, mut renderer) = (scene.clone(), Renderer::new(stage(scene, hrtf)));
    let frames = inputs.iter().map(Vec::len).max().unwrap() / 128 * 128;
    let (mut left, mut right) = (vec![0.0; frames], vec![0.0; frames]);
    for at in (0..frames).step_by(128) {
        conduct(at as f64 / 48_000.0, &mut scene, &mut renderer);
        let block: Vec<_> =
            inputs.iter().map(|input| input.get(at..).unwrap_or_default()).collect();
        assert_no_alloc::assert_no_alloc(|| {
            renderer.follow(&scene);
            renderer.process(&block, [&mut left[at..at + 128], &mut right[at..at + 128]]);
        });
    }
    [left, right]
}

/// The response to a unit impulse on these inputs, from the time of no flight on. It is measured
/// quietly, under the limiter.
pub fn response_to(scene: &Scene, hrtf: &Hrtf, inputs: &[usize]) -> (Ears, usize) {
    let mut renderer = Renderer::new(stage(scene, hrtf));
    let frames = (renderer.tail_frames() + 1024).next_multiple_of(1024);
    let mut signals = vec![Vec::new(); scene.inputs()];
    for &input in inputs {
        signals[input] = vec![0.0; frames];
        signals[input][0] = 0.25;
    }
    let (mut left, mut right) = (vec![0.0; frames], vec![0.0; frames]);
    renderer.process(&signals, [&mut left, &mut right]);
    ([left, right].map(|ear| ear.iter().map(|x| 4.0 * x).collect()), renderer.latency_frames())
}

pub fn response(scene: &Scene, hrtf: &Hrtf, input: usize) -> Ears {
    response_to(scene, hrtf, &[input]).0
}

/// One object at third order, in the free field, on a layout of 2 m.
pub fn object(layout: &str, panner: Panner, place: Vec3, change: impl FnOnce(&mut Input)) -> Scene {
    let mut input = Input::default();
    (input.format, input.panner, input.objects) = (InputFormat::Objects, panner, 1);
    input.signal = Signal::new(Convention::Ambix, 3).unwrap();
    change(&mut input);
    let scene = free_field(Layout::preset(layout, 2.0).unwrap(), exact());
    with(scene.with_input(input).unwrap(), Command::Object(0, ObjectState::at(place)))
}

pub fn with(mut scene: Scene, command: Command) -> Scene {
    scene.apply(command).unwrap();
    scene
}

/// Each speaker's feed for a unit impulse on an input, over half a second at 48 kHz.
pub fn feeds(scene: &Scene, input: usize) -> Vec<Vec<f32>> {
    let mut renderer = FeedRenderer::new(scene, 48_000).unwrap();
    let mut feeds = vec![Vec::new(); scene.layout().outputs()];
    let mut block = vec![0.0; 128 * feeds.len()];
    for start in (0..24_000).step_by(128) {
        let mut inputs = vec![0.0; 128 * scene.inputs()];
        inputs[128 * input] = f32::from(start == 0);
        renderer.process(&mut inputs, &mut block);
        feeds.iter_mut().zip(block.chunks(128)).for_each(|(feed, row)| feed.extend(row));
    }
    feeds.into_iter().map(|feed| feed[renderer.latency_frames()..].to_vec()).collect()
}
