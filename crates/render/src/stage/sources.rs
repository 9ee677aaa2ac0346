//! The virtual speakers or objects of a stage, and the listener's head among them.

use earfield_room::MAX_ORDER;

use super::Part;
use crate::feeds::{Feeds, Purpose};
use crate::listener::smoothing::Head;
use crate::propagation::source::{Source, SourceContext};
use crate::propagation::walls::ReflectionKinds;
use crate::scene::SignalPath;
use crate::scene::room_level::RoomLevel;
use crate::{Format, Scene};

pub(super) struct Sources {
    pub mains: Vec<Source>,
    pub subwoofers: Vec<Source>,
    pub head: Head,
    /// The signal path that the stage was built for. The speaker-check noise can change the
    /// scene's.
    pub signal_path: SignalPath,
    pub room_level: RoomLevel,
}

impl Sources {
    /// One source for each of the `feeds`. Parts other than the first have only those whose paths
    /// they render.
    pub fn new(
        scene: &Scene,
        feeds: usize,
        kinds: &ReflectionKinds,
        room_level: RoomLevel,
        part: Part,
        format: Format,
    ) -> Self {
        let (room, signal_path) = (scene.room(), scene.signal_path());
        let head = Head::new(scene.pose(), format);
        let mut sources =
            Self { mains: Vec::new(), subwoofers: Vec::new(), head, signal_path, room_level };
        let reverb_m = f64::from(MAX_ORDER + 1) * room.mean_free_path_m();
        let longest_m = room.size().length().max(if scene.options().late { reverb_m } else { 0.0 });
        let context = sources.context(scene);
        let source = |feed| Source::new(scene, context, feed, longest_m, format);
        let (subwoofers, mains): (Vec<_>, Vec<_>) =
            (0..feeds).partition(|&feed| signal_path == SignalPath::Speakers && scene.is_sub(feed));
        for (index, feed) in mains.into_iter().enumerate() {
            let has_paths = part.has_paths_of(index);
            if has_paths || part.is_first() {
                let mut main = source(feed);
                main.has_paths = has_paths;
                if has_paths && !kinds.images.is_empty() {
                    // Aligning the speakers can add the furthest one's distance to a path.
                    main.add_reflections(kinds.longest_m.max(longest_m) + scene.furthest_m());
                }
                sources.mains.push(main);
            }
        }
        if part.is_first() {
            sources.subwoofers = subwoofers.into_iter().map(source).collect();
        }
        sources
    }

    pub fn context(&self, scene: &Scene) -> SourceContext {
        let mut context = SourceContext::of(scene, self.signal_path, Purpose::Headphones);
        context.gain = self.room_level.matching(scene);
        context
    }

    pub fn all(&self) -> impl Iterator<Item = &Source> {
        self.mains.iter().chain(&self.subwoofers)
    }

    /// Sets the target positions, gains and delays from the scene.
    pub fn follow(&mut self, scene: &Scene) {
        let context = self.context(scene);
        for source in self.mains.iter_mut().chain(&mut self.subwoofers) {
            source.follow(scene, context);
        }
    }

    pub fn reset(&mut self, scene: &Scene, format: Format) {
        let context = self.context(scene);
        for source in self.mains.iter_mut().chain(&mut self.subwoofers) {
            source.reset(scene, context);
        }
        self.head = Head::new(scene.pose(), format);
    }

    /// Moves the head and every source by one block, and writes each feed to its delay lines.
    pub fn advance(&mut self, scene: &Scene, feeds: &mut Feeds) {
        let (walked, turned) = self.head.advance(scene.pose());
        for source in self.mains.iter_mut().chain(&mut self.subwoofers) {
            let moved = source.smoothed.advance(source.target) || walked;
            source.position_changes += u64::from(moved);
            source.pose_changes += u64::from(moved || turned);
            source.write(feeds.block_mut(source.feed_index));
        }
    }
}
