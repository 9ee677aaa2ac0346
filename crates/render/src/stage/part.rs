//! Splitting a large scene among threads.

use crate::propagation::hrtf_paths::NEIGHBOURS;
use crate::scene::SignalPath;
use crate::{Panner, Scene};

/// The least paths for a part. Each part repeats some work, which is small beside this many.
const PATHS_PER_PART: usize = 512;
const MAX_PARTS: usize = 8;

/// A share of a scene's sources, for a thread of its own. The first part also has the reverb, the
/// subwoofers and the monitor section.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    index: usize,
    count: usize,
    /// Sources are dealt out this many at a time, to keep together those that may share filters.
    run: usize,
}

impl Part {
    /// All of a scene.
    pub const WHOLE: Self = Self { index: 0, count: 1, run: 1 };

    /// Splits a scene into as many parts as are worth a thread each. The split depends only on the
    /// scene, so that the summed output is the same on any machine.
    pub fn split(scene: &Scene) -> impl Iterator<Item = Self> + use<> {
        Self::split_among(scene, MAX_PARTS)
    }

    pub(crate) fn split_among(scene: &Scene, threads: usize) -> impl Iterator<Item = Self> + use<> {
        let sources = match scene.signal_path() {
            SignalPath::Speakers => scene.layout().mains().count(),
            SignalPath::Objects => scene.objects().len(),
            SignalPath::Field => 0,
        };
        let paths = sources * scene.room().images(scene.options().order).len();
        let run = if scene.input().pans_by(Panner::Wfs) { NEIGHBOURS } else { 1 };
        let count = (paths / PATHS_PER_PART).min(sources / run).min(threads).clamp(1, MAX_PARTS);
        (0..count).map(move |index| Self { index, count, run })
    }

    pub(crate) fn is_first(self) -> bool {
        self.index == 0
    }

    /// Whether this part renders the paths of the main source with this index. The first part has
    /// the most else to do, so it is the last to be dealt one more.
    pub(crate) fn has_paths_of(self, source: usize) -> bool {
        (source / self.run + 1) % self.count == self.index
    }
}
