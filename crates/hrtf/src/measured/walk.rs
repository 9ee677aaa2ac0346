//! BRIR interpolation: one loudspeaker's response for any listener pose, from the measured ones.
//!
//! Neighbouring positions with the same orientation are joined by straight paths, and the listener
//! is projected onto the nearest path. There the early parts of its two ends' responses are blended
//! by dynamic time warping. The late reverb is the nearer end's, or a synthesised tail in the
//! middle of the path.

use earfield_dsp::kernels::dot;
use earfield_dsp::{Oversampled, PartitionedIr, TailSynthesiser, TimeWarp, raised_cosine};
use earfield_layout::{Orientation, SPEED_OF_SOUND, Vec3};

use super::{BassImpulse, SAME_DEG, SAME_M};

/// Over longer distances too many reflections change their order, so the nearer position is played.
const LONGEST_PATH_M: f64 = 1.5;

/// A path may lead to this many of a position's nearest neighbours.
const NEIGHBOURS: usize = 8;

/// In the search for the nearest pose, one degree of rotation counts as this distance.
const METRES_PER_DEGREE: f64 = 0.05;

/// Another path must be nearer by this to replace the one that is playing, so that tracker noise
/// cannot switch between them.
const HYSTERESIS_M: f64 = 0.002;

/// The share of a path at either end in which that end's measured tail is played, and the
/// hysteresis of that limit.
const MEASURED_TAIL_SHARE: [f32; 2] = [0.25, 0.03];

const SPLIT_SECONDS: f64 = 0.005;

/// The taps over which the early part crossfades into the late tail.
#[derive(Clone, Copy, Debug)]
pub(super) struct Split {
    pub start: usize,
    pub end: usize,
}

impl Split {
    pub fn new(start: usize, taps: usize, rate: f64) -> Self {
        let end = (start + (SPLIT_SECONDS * rate) as usize).min(taps);
        Self { start: start.min(end), end }
    }

    /// Takes the early part out of a response.
    fn take_early(self, taps: &mut [f32]) -> Vec<f32> {
        let early = |(n, tap): (usize, &mut f32)| {
            let gone = n.saturating_sub(self.start) as f32 / (self.end - self.start).max(1) as f32;
            let whole = *tap;
            *tap *= raised_cosine(gone);
            whole - *tap
        };
        taps[..self.end].iter_mut().enumerate().map(early).collect()
    }
}

/// One measured listener pose.
#[derive(Clone, Copy, Debug)]
struct Anchor {
    place: Vec3,
    /// The first anchor that faces the same way.
    heading: usize,
    head: Orientation,
    take: usize,
}

/// The listener poses that a loudspeaker was measured from, and the paths between them.
#[derive(Debug)]
pub(super) struct PoseGraph {
    anchors: Vec<Anchor>,
    /// Each path's two anchors. After the real paths, every isolated anchor has a path to itself.
    paths: Vec<[usize; 2]>,
    real_paths: usize,
}

impl PoseGraph {
    /// Of poses that were measured twice, the first counts.
    pub fn new(poses: impl Iterator<Item = (Vec3, Orientation, usize)>) -> Self {
        let mut anchors = Vec::<Anchor>::new();
        for (place, head, take) in poses {
            let mut headings = anchors.iter().enumerate().filter(|(index, a)| a.heading == *index);
            let alike = headings.find(|(_, a)| a.head.degrees_to(head) < SAME_DEG);
            let heading = alike.map_or(anchors.len(), |(index, _)| index);
            if !anchors.iter().any(|a| a.heading == heading && a.place.distance(place) < SAME_M) {
                anchors.push(Anchor { place, heading, head, take });
            }
        }
        // A relative neighbourhood graph: two anchors are joined unless a third is nearer to both
        // than they are to each other.
        let apart = |a: usize, b: usize| anchors[a].place.distance(anchors[b].place);
        let mut paths = Vec::new();
        for from in 0..anchors.len() {
            let fits = |&to: &usize| {
                anchors[to].heading == anchors[from].heading
                    && to != from
                    && apart(from, to) <= LONGEST_PATH_M
            };
            let mut near: Vec<_> =
                (0..anchors.len()).filter(fits).map(|to| (apart(from, to), to)).collect();
            near.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            near.truncate(NEIGHBOURS);
            let is_direct = |&&(m, to): &&(f64, usize)| {
                near.iter().all(|&(first_m, by)| first_m.max(apart(by, to)) > m - 1e-6)
            };
            paths
                .extend(near.iter().filter(is_direct).map(|&(_, to)| [from.min(to), from.max(to)]));
        }
        paths.sort_unstable_by_key(|ends| (anchors[ends[0]].heading, *ends));
        paths.dedup();
        let (real_paths, mut alone) = (paths.len(), vec![true; anchors.len()]);
        paths.iter().flatten().for_each(|&end| alone[end] = false);
        paths.extend((0..anchors.len()).filter(|&anchor| alone[anchor]).map(|anchor| [anchor; 2]));
        Self { anchors, paths, real_paths }
    }

    pub fn takes(&self) -> impl Iterator<Item = usize> {
        self.anchors.iter().map(|anchor| anchor.take)
    }

    pub fn has_paths(&self) -> bool {
        self.real_paths > 0
    }

    /// How many sets of filters it needs: one for each anchor, and then one for each path.
    pub fn sets(&self) -> usize {
        self.anchors.len() + self.real_paths
    }

    /// The anchor that is nearest to the sweet spot, facing front, as an index into
    /// [`Self::takes`].
    pub fn sweet_spot(&self) -> usize {
        let (path, share) = self.nearest(Vec3::ZERO, Orientation::default(), None);
        self.paths[path][usize::from(share > 0.5)]
    }

    pub fn sweet_spot_take(&self) -> usize {
        self.anchors[self.sweet_spot()].take
    }

    /// For each anchor, the first one that has its position.
    pub fn first_at_each_place(&self) -> Vec<usize> {
        let first =
            |own: &Anchor| self.anchors.iter().position(|a| a.place.distance(own.place) < SAME_M);
        self.anchors.iter().filter_map(first).collect()
    }

    /// The path nearest to a pose, and the share of the way along it.
    fn nearest(&self, place: Vec3, head: Orientation, playing: Option<usize>) -> (usize, f32) {
        let (mut best, mut turned) = ((f64::INFINITY, 0, 0.0), (usize::MAX, 0.0));
        for (index, ends) in self.paths.iter().enumerate() {
            let [from, to] = ends.map(|end| &self.anchors[end]);
            if turned.0 != from.heading {
                turned = (from.heading, from.head.degrees_to(head));
            }
            let way = to.place - from.place;
            let share =
                ((place - from.place).dot(way) / way.length_squared().max(1e-12)).clamp(0.0, 1.0);
            let off_m = place.distance(from.place + way * share) + METRES_PER_DEGREE * turned.1
                - if playing == Some(index) { HYSTERESIS_M } else { 0.0 };
            best = if off_m < best.0 { (off_m, index, share) } else { best };
        }
        // Quantised, so that a measured position gives exactly its own response despite rounding.
        (best.1, ((best.2 * 4096.0).round() / 4096.0) as f32)
    }
}

/// Where the listener is among the measurements of one loudspeaker.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    path: usize,
    share: f32,
    /// The key to pass to [`SourceResponses::stored`].
    pub key: usize,
}

/// The prepared responses of one loudspeaker, for every listener pose.
#[derive(Debug)]
pub struct SourceResponses {
    map: PoseGraph,
    /// For each anchor and then for each path, a filter for each channel.
    stored: Vec<Vec<PartitionedIr>>,
    /// For each anchor, the early parts that were taken out of `stored`.
    early: Vec<Vec<Oversampled>>,
    /// For each path, a time warp for each ear, or one for all ambisonic components.
    warps: Vec<Vec<TimeWarp>>,
    /// For each anchor, its even bass.
    bass: Vec<BassImpulse>,
}

impl SourceResponses {
    /// `responses` has the channels of each of the map's takes.
    pub(super) fn new(
        map: PoseGraph,
        mut responses: Vec<Vec<Vec<f32>>>,
        bass: Vec<BassImpulse>,
        split: Option<Split>,
        rate_hz: u32,
        filters: &mut dyn FnMut(&[Vec<f32>]) -> Vec<PartitionedIr>,
    ) -> Self {
        let take_early = |irs: &mut Vec<Vec<f32>>| {
            irs.iter_mut().filter_map(|ir| Some(split?.take_early(ir))).collect()
        };
        let early: Vec<Vec<_>> = responses.iter_mut().map(take_early).collect();
        let mut stored: Vec<_> = responses.iter().map(|irs| filters(irs)).collect();
        let (mut warps, mut tails) = (Vec::new(), None);
        let energy = |irs: &[Vec<f32>]| irs.iter().map(|ir| dot(ir, ir)).sum::<f32>();
        for &[from, to] in &map.paths[..map.real_paths] {
            // No arrival shifts by more than the distance between the positions, or twice that if
            // each measurement starts at its own direct sound.
            let step_m = map.anchors[from].place.distance(map.anchors[to].place);
            let reach = ((2.0 * step_m + 0.05) / SPEED_OF_SOUND * f64::from(rate_hz)) as usize;
            // Ambisonic components must be warped together, or their directions would be lost.
            let groups = if early[from].len() == 2 { vec![0..1, 1..2] } else { vec![0..4; 1] };
            let warp = |own: std::ops::Range<usize>| {
                TimeWarp::between(&early[from][own.clone()], &early[to][own], reach)
            };
            warps.push(groups.into_iter().map(warp).collect());

            let heading = map.anchors[from].heading;
            tails.take_if(|(of, _)| *of != heading);
            let (_, tails) = tails.get_or_insert_with(|| {
                let alike =
                    map.anchors.iter().zip(&responses).filter(|(a, _)| a.heading == heading);
                (
                    heading,
                    TailSynthesiser::new(
                        &alike.map(|(_, irs)| &irs[..]).collect::<Vec<_>>(),
                        rate_hz,
                    ),
                )
            });
            let mut tail = tails.make();
            tail.iter_mut().for_each(|ir| ir[..split.map_or(0, |split| split.start)].fill(0.0));
            let wanted = 0.5 * (energy(&responses[from]) + energy(&responses[to]));
            let gain = (wanted / energy(&tail).max(1e-20)).sqrt();
            tail.iter_mut().flatten().for_each(|tap| *tap = earfield_dsp::flush(*tap * gain));
            stored.push(filters(&tail));
        }
        let oversample = |irs: &Vec<Vec<f32>>| irs.iter().map(|ir| Oversampled::new(ir)).collect();
        Self { map, stored, early: early.iter().map(oversample).collect(), warps, bass }
    }

    /// Finds a pose among the measurements. `before` is the previous result, for hysteresis. Does
    /// not allocate.
    pub fn locate(&self, position: Vec3, head: Orientation, before: Option<Place>) -> Place {
        let (path, share) = self.map.nearest(position, head, before.map(|place| place.path));
        let end = self.map.paths[path][usize::from(share > 0.5)];
        let [own, slack] = MEASURED_TAIL_SHARE;
        let reach = own + if before.is_some_and(|place| place.key == end) { slack } else { -slack };
        let key = if share.min(1.0 - share) < reach { end } else { self.map.anchors.len() + path };
        Place { path, share, key }
    }

    /// A filter for each channel, with all of the response except what [`Self::early`] gives.
    pub fn stored(&self, key: usize) -> &[PartitionedIr] {
        &self.stored[key]
    }

    /// What stands in for the response's bass, where that is to be even.
    pub fn bass(&self, place: Place) -> BassImpulse {
        let [from, to] = self.map.paths[place.path].map(|end| self.bass[end]);
        from.towards(to, place.share.into())
    }

    /// Writes the early part of one channel's response. Does not allocate.
    pub fn early(&self, place: Place, channel: usize, out: &mut [f32]) {
        let [from, to] = self.map.paths[place.path].map(|end| &self.early[end][channel]);
        match self.warps.get(place.path) {
            Some(warps) => warps[channel % warps.len()].blend(from, to, place.share, out),
            None => from.write(out),
        }
    }
}
