//! Recording the ears, so that the file is playable at every moment.

use rtrb::{Consumer, Producer, RingBuffer};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::Duration;

use crate::audio::WavStream;
use crate::failure::{Failure, Result};

/// How long the disk may stall.
const RING_SECONDS: usize = 8;

pub struct Recorder {
    finishing: Arc<AtomicBool>,
    thread: JoinHandle<Result>,
}

impl Recorder {
    /// Records to `path`, or if `continued` to the next free name after it: `take-2.wav` and so on.
    pub fn start(path: &Path, continued: bool, rate_hz: u32) -> Result<(Self, Producer<[f32; 2]>)> {
        let writer = open(path, continued, rate_hz)?;
        let (producer, ring) = RingBuffer::new(RING_SECONDS * rate_hz as usize);
        let (path, finishing) = (path.to_owned(), Arc::new(AtomicBool::new(false)));
        let asked = finishing.clone();
        let thread = std::thread::spawn(move || record(writer, ring, &asked, &path, rate_hz));
        Ok((Self { finishing, thread }, producer))
    }

    /// Whether it has stopped by itself, which only a failure makes it do.
    pub fn has_failed(&self) -> bool {
        self.thread.is_finished()
    }

    pub fn finish(self) -> Result {
        self.finishing.store(true, Relaxed);
        self.thread.join().unwrap_or_else(|_| Err(Failure::other("the recorder crashed")))
    }
}

fn open(path: &Path, continued: bool, rate_hz: u32) -> Result<WavStream> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let mut numbered = (2..).map(|number| path.with_file_name(format!("{stem}-{number}.wav")));
    let path: PathBuf =
        numbered.find(|path| !path.exists()).filter(|_| continued).unwrap_or(path.into());
    let file = File::create(&path).map_err(|cause| Failure::writing(&path, cause))?;
    tracing::info!("recording to {}", path.display());
    let mut writer = WavStream::new(file, &path, 2, rate_hz, 0)?;
    writer.checkpoint()?;
    Ok(writer)
}

fn record(
    mut writer: WavStream,
    mut ring: Consumer<[f32; 2]>,
    finishing: &AtomicBool,
    path: &Path,
    rate_hz: u32,
) -> Result {
    loop {
        let last = finishing.load(Relaxed);
        let frames = ring.slots();
        if writer.frames() + frames as u64 > WavStream::most_plain_frames(2) {
            std::mem::replace(&mut writer, open(path, true, rate_hz)?).finish()?;
        }
        writer.write(ring.read_chunk(frames).into_iter().flatten().flatten())?;
        if last {
            return writer.finish().map(drop);
        }
        writer.checkpoint()?;
        std::thread::sleep(Duration::from_millis(50));
    }
}
