//! Taking a changed scene to the processor. This is the one place that decides what a change needs.

use earfield_hrtf::Hrtf;
use earfield_render::{Format, Part, Pose, Scene, Stage};
use std::sync::Arc;
use std::thread::JoinHandle;

use crate::Mode;
use crate::link::ControlEnd;
use crate::worker::WorkerThread;

/// Live, a large scene is shared among at most this many threads.
const MAX_THREADS: usize = 4;

/// How one processor's stages are built.
#[derive(Clone, Copy)]
pub(super) struct Builder {
    pub format: Format,
    pub mode: Mode,
    pub part: Part,
    pub set_up_worker: Option<fn()>,
}

impl Builder {
    pub fn build(self, scene: &Scene, hrtf: &Hrtf) -> Box<Stage> {
        let (Mode::Live, Some(set_up)) = (self.mode, self.set_up_worker) else {
            return Stage::of_part(scene, hrtf, self.format, self.part);
        };
        let threads = std::thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS);
        let worker = || Box::new(WorkerThread::spawn(set_up)) as _;
        Stage::with_workers(scene, hrtf, self.format, threads, worker)
    }
}

/// All that lasts as long as one processor.
pub(super) struct Staging {
    pub link: ControlEnd,
    builder: Builder,
    published: Scene,
    pose: Pose,
    /// What the newest stage was built from, or is being built from.
    staged: (Scene, Arc<Hrtf>),
    building: Option<JoinHandle<Box<Stage>>>,
}

impl Staging {
    pub fn new(link: ControlEnd, scene: &Scene, hrtf: Arc<Hrtf>, builder: Builder) -> Self {
        let (published, staged) = (scene.clone(), (scene.clone(), hrtf));
        Self { link, builder, published, pose: scene.pose(), staged, building: None }
    }

    pub fn is_building(&self) -> bool {
        self.building.is_some()
    }

    pub fn into_published(self) -> Scene {
        self.published
    }

    /// A pose goes by itself, with no copy of the scene. Gains and moves go as a scene, which the
    /// playing stage follows. All else needs a new stage, which is built aside when live.
    pub fn publish(&mut self, scene: &Scene, has_changed: bool, hrtf: &Arc<Hrtf>) {
        while self.link.retired.pop().is_ok() {}
        if std::mem::replace(&mut self.pose, scene.pose()) != self.pose {
            self.link.poses.write(self.pose);
        }
        if has_changed {
            self.link.scenes.write(scene.clone());
            self.published.clone_from(scene);
        }
        let built = self.building.take_if(|building| building.is_finished());
        let may_be_stale = has_changed || built.is_some();
        match built.map(JoinHandle::join) {
            Some(Ok(stage)) => self.link.stages.write(Some(stage)),
            Some(Err(_)) => tracing::error!("the scene could not be built"),
            None => {}
        }
        if may_be_stale && self.building.is_none() && !self.is_staged(scene, hrtf) {
            self.staged = (scene.clone(), hrtf.clone());
            let ((scene, hrtf), builder) = (self.staged.clone(), self.builder);
            let build = move || builder.build(&scene, &hrtf);
            match builder.mode {
                Mode::Live => self.building = Some(std::thread::spawn(build)),
                Mode::Offline => self.link.stages.write(Some(build())),
            }
        }
    }

    fn is_staged(&self, scene: &Scene, hrtf: &Arc<Hrtf>) -> bool {
        scene.shares_stage_with(&self.staged.0) && Arc::ptr_eq(hrtf, &self.staged.1)
    }
}
