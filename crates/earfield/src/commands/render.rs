//! `earfield render`
//!
//! One thread reads the file, one for each further part of the scene renders that part, and this
//! one renders the first part with the sum of the others, and writes. They pass whole chunks.

use crossbeam_channel::{Receiver, Sender, bounded};
use earfield_control::{Score, Session};
use earfield_engine::{ScoreRenderer, log};
use earfield_media::FileFormat;
use earfield_render::{Format, Part};
use std::path::Path;
use std::sync::Arc;

use super::offline::{self, Conveyor, Prepared, Product};
use crate::audio::{Master, Programme};
use crate::cli::Render;
use crate::failure::{Failure, Result};

/// How many chunks a thread may be ahead of the next.
const AHEAD: usize = 2;

/// Waking a thread can cost as much as rendering a block, so a chunk has about this many samples,
/// and from 4096 to 32,768 frames.
const CHUNK_SAMPLES: usize = 1 << 17;

/// The samples of each input, of which the first `frames` are from the file and the rest is
/// silence.
struct Chunk {
    inputs: Vec<Vec<f32>>,
    frames: usize,
}

type Ears = [Vec<f32>; 2];

/// The file that a render becomes.
pub struct Delivery<'a> {
    pub path: &'a Path,
    pub format: FileFormat,
    /// Whether it ends with the input, and has no tail.
    pub trim: bool,
    pub target_lufs: Option<f64>,
}

pub fn render(arguments: &Render) -> Result {
    let (mut setup, target_lufs) = (arguments.scene.setup(), arguments.loudness);
    if target_lufs.is_some() {
        // The peaks are limited once the gain is known, and not before.
        setup.assignments.push("output.limiter=false".into());
    }
    let Prepared { mut input, output, format, session, score, .. } =
        offline::prepare(&arguments.job, setup, Product::Binaural)?;
    let delivery = Delivery { path: &output, format, trim: arguments.job.trim, target_lufs };
    write(&mut input, session, &score, arguments.block as usize, &delivery)
}

/// Renders a programme and the room's tail to a file.
pub fn write(
    programme: &mut dyn Programme,
    session: Session,
    score: &Score,
    block: usize,
    delivery: &Delivery,
) -> Result {
    let rate_hz = programme.rate_hz();
    let format = Format::new(rate_hz, Format::any_period(rate_hz).block_frames());
    let least_frames = (CHUNK_SAMPLES / programme.channels()).clamp(4096, 32_768);
    let chunk_frames = block.max(least_frames).next_multiple_of(format.block_frames());
    let sets = crate::log::hrtf_cache();
    let session = ScoreRenderer::opening(session, score, rate_hz, &sets)?;
    crate::log::listening(&session);
    let parts: Vec<_> = Part::split(session.scene()).collect();
    let start = |part| ScoreRenderer::new(session.clone(), score, format, part, &sets);
    let mut first = start(parts[0])?;
    let skipped = first.buffering_frames();
    let mut conveyor = Conveyor::new(delivery.path, programme, skipped)?;
    let file = offline::create(delivery.path, delivery.format, 2, programme)?;
    let mut master = Master::new(file, rate_hz, delivery.target_lufs)?;

    std::thread::scope(|scope| {
        let (senders, mut chunks): (Vec<_>, Vec<_>) = parts.iter().map(|_| bounded(AHEAD)).unzip();
        scope.spawn(move || read(programme, chunk_frames, &senders));
        let help = |(part, chunks): (&Part, Receiver<_>)| {
            let (part, (results, ears)) = (*part, bounded(AHEAD));
            scope.spawn(move || {
                let helped =
                    start(part).map_err(Failure::from).and_then(|one| help(one, &chunks, &results));
                helped.unwrap_or_else(|failure| drop(results.send(Err(failure))))
            });
            ears
        };
        let helpers: Vec<_> = parts[1..].iter().zip(chunks.split_off(1)).map(help).collect();

        let mut ears = [(); 2].map(|()| vec![0.0; chunk_frames]);
        let (mut done, mut end) = (0, u64::MAX);
        while done < end {
            let chunk = chunks[0].recv().map_err(Failure::other)??;
            let mut others = Ears::default();
            for helper in &helpers {
                for (sum, ear) in others.iter_mut().zip(helper.recv().map_err(Failure::other)??) {
                    sum.resize(chunk_frames, 0.0);
                    earfield_dsp::kernels::add_scaled(sum, &ear, 1.0);
                }
            }
            if chunk.frames < chunk_frames && end == u64::MAX {
                // The tail is that of the scene in which the input ends, whatever the chunks.
                let tail = first.process(
                    &chunk.inputs,
                    [&others[0], &others[1]],
                    &mut ears,
                    chunk.frames,
                )?;
                end = done + (chunk.frames + skipped + if delivery.trim { 0 } else { tail }) as u64;
            } else {
                first.process(&chunk.inputs, [&others[0], &others[1]], &mut ears, 0)?;
            }
            let frames = (end - done).min(chunk_frames as u64) as usize;
            master.write(conveyor.interleave(&[&ears[0], &ears[1]], frames)?.as_chunks().0)?;
            done += chunk_frames as u64;
        }
        Ok::<_, Failure>(())
    })?;
    conveyor.clear_progress();
    let report = first.into_report();
    log::rise(&report);
    log::report(&report);
    master.finish(|| conveyor.poll())
}

/// Sends every chunk to every part, and silence after the end, until one of them has had enough.
fn read(programme: &mut dyn Programme, frames: usize, parts: &[Sender<Result<Arc<Chunk>>>]) {
    loop {
        let chunk = match read_chunk(programme, frames) {
            Ok(chunk) => Arc::new(chunk),
            Err(failure) => return drop(parts[0].send(Err(failure))),
        };
        if parts.iter().any(|part| part.send(Ok(chunk.clone())).is_err()) {
            return;
        }
    }
}

/// Reads a piece at a time, which stays in the cache until every channel has been picked out of it.
fn read_chunk(programme: &mut dyn Programme, frames: usize) -> Result<Chunk> {
    const PIECE_SAMPLES: usize = 1 << 13;
    let channels = programme.channels();
    let mut piece = vec![0.0; PIECE_SAMPLES / channels * channels];
    let mut chunk =
        Chunk { inputs: (0..channels).map(|_| Vec::with_capacity(frames)).collect(), frames: 0 };
    while chunk.frames < frames {
        let wanted = (frames - chunk.frames).min(piece.len() / channels);
        let count = programme.read(&mut piece[..wanted * channels])?;
        if count == 0 {
            break;
        }
        for (channel, input) in chunk.inputs.iter_mut().enumerate() {
            input.extend(piece.chunks_exact(channels).take(count).map(|frame| frame[channel]));
        }
        chunk.frames += count;
    }
    chunk.inputs.iter_mut().for_each(|input| input.resize(frames, 0.0));
    Ok(chunk)
}

fn help(
    mut renderer: ScoreRenderer,
    chunks: &Receiver<Result<Arc<Chunk>>>,
    results: &Sender<Result<Ears>>,
) -> Result {
    for chunk in chunks.iter().flatten() {
        let mut ears = [(); 2].map(|()| vec![0.0; chunk.inputs[0].len()]);
        renderer.process(&chunk.inputs, [&[], &[]], &mut ears, 0)?;
        if results.send(Ok(ears)).is_err() {
            break;
        }
    }
    Ok(())
}
