//! The latest HRTF sets, kept ready so that a comparison switches at once.

use earfield_control::{Error, HrtfChoice};
use earfield_hrtf::Hrtf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The one in use, and three to compare it with.
const KEPT: usize = 4;

/// Called as a load starts. What it returns is told the share that is done, and dropped at the end.
type Progress = fn() -> Box<dyn Fn(f64)>;

/// Most recently used first.
type Sets = Vec<(HrtfChoice, Arc<Hrtf>)>;

/// Its clones share their sets.
#[derive(Clone, Default)]
pub struct HrtfCache {
    sets: Arc<Mutex<Sets>>,
    progress: Option<Progress>,
}

impl HrtfCache {
    /// An empty cache that shows how far each load has come.
    pub fn with_progress(progress: Progress) -> Self {
        Self { progress: Some(progress), ..Self::default() }
    }

    pub(crate) fn get(&self, choice: &HrtfChoice, rate_hz: u32) -> Option<Arc<Hrtf>> {
        find(&mut self.lock(), choice, rate_hz)
    }

    /// The set, loaded if need be. A thread that wants a set which another is loading waits for it.
    pub fn load(&self, choice: &HrtfChoice, rate_hz: u32) -> Result<Arc<Hrtf>, Error> {
        let mut sets = self.lock();
        if let Some(hrtf) = find(&mut sets, choice, rate_hz) {
            return Ok(hrtf);
        }
        let hrtf = Arc::new(match self.progress {
            Some(start) => choice.load(rate_hz, &*start())?,
            None => choice.load(rate_hz, &|_| ())?,
        });
        crate::log::hrtf(choice, &hrtf);
        sets.truncate(KEPT - 1);
        // Measured rooms may be large, so only one other is kept beside a new one.
        let mut rooms = 0;
        sets.retain(|(_, old)| {
            rooms += usize::from(old.room().is_some());
            rooms < 2 || old.room().is_none()
        });
        sets.insert(0, (choice.clone(), hrtf.clone()));
        Ok(hrtf)
    }

    /// A load that panicked has left the list as it was.
    fn lock(&self) -> MutexGuard<'_, Sets> {
        self.sets.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn find(sets: &mut Sets, choice: &HrtfChoice, rate_hz: u32) -> Option<Arc<Hrtf>> {
    let at = sets.iter().position(|(of, hrtf)| of == choice && hrtf.rate_hz() == rate_hz)?;
    sets[..=at].rotate_right(1);
    Some(sets[0].1.clone())
}
