//! Recording the binaural output, so that the file is playable at every moment.

use earfield_media::{AudioWriter, Destination, FileFormat};
use rtrb::{Consumer, Producer, RingBuffer};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::Duration;

use crate::failure::{Failure, Result};

/// How long the disk may stall.
const RING_SECONDS: usize = 8;

/// The audio thread's end.
pub struct Recording {
    ring: Producer<[f32; 2]>,
    lost_frames: Arc<AtomicU64>,
}

impl Recording {
    pub fn push(&mut self, left: &[f32], right: &[f32]) {
        let lost = left.iter().zip(right).filter(|&(l, r)| self.ring.push([*l, *r]).is_err());
        self.lost_frames.fetch_add(lost.count() as u64, Relaxed);
    }
}

/// The control thread's end.
pub struct Recorder {
    lost_frames: Arc<AtomicU64>,
    finishing: Arc<AtomicBool>,
    thread: JoinHandle<Result>,
}

impl Recorder {
    /// Records to `path`, or if `continued` to the next free name after it: `take-2.wav` and so on.
    pub fn start(path: &Path, continued: bool, rate_hz: u32) -> Result<(Self, Recording)> {
        let writer = open(path, continued, rate_hz)?;
        let (producer, ring) = RingBuffer::new(RING_SECONDS * rate_hz as usize);
        let (path, finishing) = (path.to_owned(), Arc::new(AtomicBool::new(false)));
        let asked = finishing.clone();
        let thread = std::thread::spawn(move || record(writer, ring, &asked, &path, rate_hz));
        let recording = Recording { ring: producer, lost_frames: Arc::default() };
        Ok((Self { lost_frames: recording.lost_frames.clone(), finishing, thread }, recording))
    }

    /// Warns of the frames that the ring has had no space for since this was last called.
    pub fn log_losses(&self) {
        let frames = self.lost_frames.swap(0, Relaxed);
        if frames > 0 {
            tracing::warn!("the disk was too slow, and the recording lacks {frames} frames");
        }
    }

    /// Whether it has stopped by itself, which only a failure makes it do.
    pub fn has_failed(&self) -> bool {
        self.thread.is_finished()
    }

    pub fn finish(self) -> Result {
        self.log_losses();
        self.finishing.store(true, Relaxed);
        self.thread.join().unwrap_or_else(|_| Err(Failure::other("the recorder crashed")))
    }
}

fn open(path: &Path, continued: bool, rate_hz: u32) -> Result<AudioWriter> {
    let format = FileFormat::of(path, None)?;
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let extension = if format.is_integer() { "flac" } else { "wav" };
    let mut numbered =
        (2..).map(|number| path.with_file_name(format!("{stem}-{number}.{extension}")));
    let path: PathBuf =
        numbered.find(|path| !path.exists()).filter(|_| continued).unwrap_or(path.into());
    let fail = |cause| Failure::writing(&path, cause);
    let file = File::create(&path).map_err(fail)?;
    tracing::info!("recording to {}", path.display());
    let mut writer =
        AudioWriter::new(Destination::File(file), format, 2, rate_hz, 0).map_err(fail)?;
    writer.checkpoint().map_err(fail)?;
    Ok(writer)
}

fn record(
    mut writer: AudioWriter,
    mut ring: Consumer<[f32; 2]>,
    finishing: &AtomicBool,
    path: &Path,
    rate_hz: u32,
) -> Result {
    let (fail, mut samples) = (|cause| Failure::writing(path, cause), Vec::new());
    let most_frames = FileFormat::of(path, None)?.most_plain_frames(2);
    loop {
        let last = finishing.load(Relaxed);
        let frames = ring.slots();
        if writer.frames() + frames as u64 > most_frames {
            std::mem::replace(&mut writer, open(path, true, rate_hz)?).finish().map_err(fail)?;
        }
        samples.clear();
        samples.extend(ring.read_chunk(frames).into_iter().flatten().flatten());
        writer.write(&samples).map_err(fail)?;
        if last {
            return writer.finish().map_err(fail);
        }
        writer.checkpoint().map_err(fail)?;
        std::thread::sleep(Duration::from_millis(50));
    }
}
