//! The latest HRTF sets, kept ready so that a comparison switches at once.

use earfield_control::{Error, HrtfChoice};
use earfield_hrtf::Hrtf;
use std::sync::Arc;

/// The one in use, and three to compare it with.
const KEPT: usize = 4;

#[derive(Default)]
pub struct HrtfCache(Vec<(HrtfChoice, Arc<Hrtf>)>);

impl HrtfCache {
    pub fn get(&mut self, choice: &HrtfChoice, rate_hz: u32) -> Option<Arc<Hrtf>> {
        let at = self.0.iter().position(|(of, hrtf)| of == choice && hrtf.rate_hz() == rate_hz)?;
        self.0[..=at].rotate_right(1);
        Some(self.0[0].1.clone())
    }

    pub fn put(&mut self, choice: HrtfChoice, hrtf: Hrtf) -> Arc<Hrtf> {
        self.0.truncate(KEPT - 1);
        // Measured rooms may be large, so only one other is kept beside a new one.
        let mut rooms = 0;
        self.0.retain(|(_, old)| {
            rooms += usize::from(old.room().is_some());
            rooms < 2 || old.room().is_none()
        });
        self.0.insert(0, (choice, Arc::new(hrtf)));
        self.0[0].1.clone()
    }

    pub fn load(&mut self, choice: &HrtfChoice, rate_hz: u32) -> Result<Arc<Hrtf>, Error> {
        match self.get(choice, rate_hz) {
            Some(hrtf) => Ok(hrtf),
            None => Ok(self.put(choice.clone(), crate::log::load_hrtf(choice, rate_hz)?)),
        }
    }
}
