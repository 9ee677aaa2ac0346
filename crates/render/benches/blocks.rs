//! The CPU time of single blocks on one thread, with a walking, turning listener. Arguments choose
//! the scenes whose titles contain them.

use earfield_hrtf::{Equalisation, Hrtf, MeasuredRoom, Recording, Take};
use earfield_layout::{Layout, Orientation, Vec3};
use earfield_render::{Command, Format, Options, Renderer, RoomBass, Scene, Stage};
use earfield_room::Room;
use rustix::time::{ClockId, clock_gettime};
use std::time::{Duration, Instant};

const FRAMES: usize = 128;
const BLOCKS_A_SECOND: usize = 375;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result {
    let kemar = || Hrtf::kemar(48_000, Equalisation::Diffuse);
    let scene = |layout, room| -> Result<_> {
        let mut options = Options::default();
        options.scattering = Room::preset_scattering(room);
        if Room::preset_has_even_bass(room) {
            options.bass = RoomBass::Even;
        }
        let (layout, room) =
            Layout::preset(layout, 1.7).zip(Room::preset(room)).ok_or("a preset")?;
        Ok(Scene::new(layout, room, options)?)
    };
    let words: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let is_chosen = |title: &str| words.is_empty() || words.iter().any(|word| title.contains(word));
    for (layout, room) in [("7.1.4", "studio"), ("22.2", "studio"), ("22.2", "anechoic")] {
        let title = format!("{layout} {room}");
        if is_chosen(&title) {
            time(&title, scene(layout, room)?, &kemar()?)?;
        }
    }
    if is_chosen("7.1.4 asleep between blocks") {
        paced(scene("7.1.4", "studio")?, &kemar()?)?;
    }
    for (name, step_m, step_deg) in [("by orientation", 0.0, 5.0), ("by position", 0.0625, 0.0)] {
        let title = format!("7.1.4 measured {name}");
        if !is_chosen(&title) {
            continue;
        }
        let (scene, mut recordings) = (scene("7.1.4", "studio")?, Vec::new());
        for step in (-12..=12).map(f64::from) {
            let head = Orientation::from_ypr([step * step_deg, 0.0, 0.0]).ok_or("a pose")?;
            recordings.extend(scene.layout().mains().map(|(_, source)| Recording {
                take: Take { name: String::new(), source, listener: Vec3::Y * step * step_m, head },
                responses:
                    (0..2).map(|_| (0..48_000).map(|_| fastrand::f32() - 0.5).collect()).collect(),
            }));
        }
        let room = MeasuredRoom::new(48_000, recordings)?;
        let responses =
            room.prepare(&(0..room.sources().len()).collect::<Vec<_>>(), 48_000, None, &|_| {})?;
        time(&title, scene.with_measured(room.into())?, &kemar()?.with_room(responses))?;
    }
    Ok(())
}

/// Unlike the clock, this leaves out the time in which the machine runs something else.
fn thread_seconds() -> f64 {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
}

fn noise() -> Vec<Vec<f32>> {
    (0..24).map(|_| (0..FRAMES).map(|_| 0.05 * (fastrand::f32() - 0.5)).collect()).collect()
}

fn walk(scene: &mut Scene, seconds: f64) -> Result {
    let yaw = 60.0 * (seconds * std::f64::consts::FRAC_PI_2).sin();
    scene.apply(Command::Turn(Orientation::from_ypr([yaw, 0.0, 0.0]).ok_or("a pose")?))?;
    let (sin, cos) = (seconds / 0.8).sin_cos();
    Ok(scene.apply(Command::Walk(Vec3::new(sin, cos, 0.0) * 0.8))?)
}

/// What a block costs after each way of waiting for it. While a thread sleeps, as one of a sound
/// server does, its core may lose its caches.
fn paced(mut scene: Scene, hrtf: &Hrtf) -> Result {
    let mut renderer = Renderer::new(Stage::new(&scene, hrtf, Format::new(48_000, FRAMES)));
    let (inputs, mut ears, mut busy) = (noise(), [[0.0; FRAMES]; 2], [0.0; 3]);
    for block in 0..9 * BLOCKS_A_SECOND {
        let (way, due) = (block / 125 % 3, Instant::now() + Duration::from_millis(2));
        match way {
            0 => {}
            1 => while Instant::now() < due {},
            _ => std::thread::sleep(due.saturating_duration_since(Instant::now())),
        }
        walk(&mut scene, block as f64 / BLOCKS_A_SECOND as f64)?;
        let start = thread_seconds();
        renderer.follow(&scene);
        renderer.process(&inputs, ears.each_mut().map(|ear| &mut ear[..]));
        busy[way] += 100.0 * (thread_seconds() - start) / 3.0;
    }
    let [at_once, spinning, asleep] = busy;
    println!(
        "7.1.4 studio: {at_once:.1}% with no wait, {spinning:.1}% after spinning, {asleep:.1}% after sleeping"
    );
    Ok(())
}

fn time(title: &str, mut scene: Scene, hrtf: &Hrtf) -> Result {
    let stage = |scene: &Scene| Stage::new(scene, hrtf, Format::new(48_000, FRAMES));
    let (inputs, mut ears) = (noise(), [[0.0; FRAMES]; 2]);
    let mut renderer = Renderer::new(stage(&scene));
    // The first 40 s are steady, and in the next 20 every second starts with a swap.
    let (mut times, mut swapping) = ([Vec::new(), Vec::new()], false);
    for block in 0..60 * BLOCKS_A_SECOND {
        let t = block as f64 / BLOCKS_A_SECOND as f64;
        walk(&mut scene, t)?;
        if t >= 40.0 && block % BLOCKS_A_SECOND == 0 {
            renderer.swap(stage(&scene));
            swapping = true;
        }
        let start = thread_seconds();
        renderer.follow(&scene);
        renderer.process(&inputs, ears.each_mut().map(|ear| &mut ear[..]));
        times[usize::from(swapping)].push((thread_seconds() - start) * BLOCKS_A_SECOND as f64);
        swapping &= renderer.take_retired().is_none();
    }
    for (name, mut shares) in ["steady", "swapping"].into_iter().zip(times) {
        shares.sort_by(f64::total_cmp);
        let at = |quantile: f64| 100.0 * shares[((shares.len() - 1) as f64 * quantile) as usize];
        let mean = 100.0 * shares.iter().sum::<f64>() / shares.len() as f64;
        println!(
            "{title}, {name}: mean {mean:.1}% of a block's time, median {:.1}%, 99.9th percentile {:.1}%, worst {:.0}%",
            at(0.5),
            at(0.999),
            at(1.0)
        );
    }
    Ok(())
}
