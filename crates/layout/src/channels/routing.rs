//! Routing a mix to a rig that has other speakers: by label, by downmix, or by VBAP.

use std::f64::consts::FRAC_1_SQRT_2 as MINUS_3_DB;

use super::fold::SUBSTITUTE_DEG;
use super::label::{Label, Role, Side};
use super::mix::{Channel, Mix};
use crate::{Layout, Speaker, Spherical, Vbap, Vec3};

/// In a layout with as many speakers as the mix has channels, an unlabelled speaker takes the
/// channel of its own number if it is within this angle of that channel's direction.
const SAME_NUMBER_DEG: f64 = 60.0;

/// Where one channel of a mix goes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum ChannelRoute {
    /// To a speaker of its own.
    Own(usize),
    /// To these speakers with these gains, since it has no speaker of its own.
    Shared(Vec<(usize, f64)>),
    /// Nowhere: an LFE channel on a rig with no subwoofer, or a channel that is not in the mix.
    Unplayed,
}

impl ChannelRoute {
    /// Each speaker that it reaches, with its gain.
    pub fn gains(&self) -> Vec<(usize, f64)> {
        match self {
            Self::Own(speaker) => vec![(*speaker, 1.0)],
            Self::Shared(gains) => gains.clone(),
            Self::Unplayed => Vec::new(),
        }
    }
}

impl Layout {
    /// The label that each speaker's name spells. LFE speakers are labelled in their order.
    pub(super) fn labels(&self) -> Vec<Option<Label>> {
        let mut lfe = [Side::Left, Side::Right].into_iter();
        let label = |speaker: &Speaker| match speaker.lfe {
            true => Some(Label { role: Role::Lfe, side: lfe.next()? }),
            false => Label::parse(&speaker.name).filter(|label| !label.is_lfe()),
        };
        let mut labels: Vec<_> = self.speakers().iter().map(label).collect();
        Label::disambiguate(&mut labels);
        labels
    }
}

impl Mix {
    /// Where each channel goes on a layout. One that has no speaker there is downmixed by ITU-R
    /// BS.775, or panned by VBAP if the speakers' names are not all labels.
    pub fn routes(&self, layout: &Layout) -> Vec<ChannelRoute> {
        let rig = Rig { layout, labels: layout.labels() };
        let mut assigned = self.named_speakers(layout);
        // Unlabelled speakers are matched by direction.
        let is_free = |assigned: &[Option<usize>], speaker: usize| {
            rig.labels[speaker].is_none() && !assigned.contains(&Some(speaker))
        };
        self.assign(&mut assigned, |_, channel, assigned| {
            let free = layout.mains().filter(|(speaker, _)| is_free(assigned, *speaker));
            let mut near: Vec<_> = free.map(|(s, place)| (channel.degrees_to(place), s)).collect();
            near.sort_by(|a, b| a.0.total_cmp(&b.0));
            let (degrees, speaker) = *near.first().filter(|_| !channel.lfe)?;
            let is_tied = near.get(1).is_some_and(|next| next.0 < degrees + 0.5);
            (degrees < SUBSTITUTE_DEG && !is_tied).then_some(speaker)
        });
        let mut in_order = assigned.clone();
        self.assign(&mut in_order, |index, channel, assigned| {
            let speaker = layout.speakers().get(index).filter(|_| is_free(assigned, index))?;
            let is_near = channel.degrees_to(speaker.nominal()) <= SAME_NUMBER_DEG;
            (is_near && !speaker.lfe && !channel.lfe).then_some(index)
        });
        let lfe_channels = self.channels.iter().flatten().filter(|channel| channel.lfe).count();
        let subwoofers = layout.speakers().iter().filter(|speaker| speaker.lfe).count();
        // A rig that is dense enough pans a channel to its exact direction.
        let assigned = match assigned.len() == layout.speakers().len() && !in_order.contains(&None)
        {
            true => in_order,
            false => self.named_speakers(layout),
        };
        let route =
            |(channel, assigned): (&Option<Channel>, Option<usize>)| match (channel, assigned) {
                (None, _) => ChannelRoute::Unplayed,
                // ITU-R BS.2127 gives a lone subwoofer both LFE channels at −3 dB.
                (Some(channel), _) if channel.lfe && lfe_channels > subwoofers => {
                    let sub = layout.speakers().iter().position(|speaker| speaker.lfe);
                    sub.map_or(ChannelRoute::Unplayed, |sub| {
                        ChannelRoute::Shared(vec![(sub, MINUS_3_DB)])
                    })
                }
                (_, Some(speaker)) => ChannelRoute::Own(speaker),
                (Some(channel), None) if channel.is_downmix() => ChannelRoute::Unplayed,
                (Some(channel), None) => ChannelRoute::Shared(rig.share(channel)),
            };
        self.channels.iter().zip(assigned).map(route).collect()
    }

    /// For each channel, the speaker that is named for it. No two get the same.
    pub(super) fn named_speakers(&self, layout: &Layout) -> Vec<Option<usize>> {
        let (labels, speakers) = (layout.labels(), layout.speakers());
        let free = |assigned: &[Option<usize>], fits: &dyn Fn(usize) -> bool| {
            (0..speakers.len()).find(|&speaker| !assigned.contains(&Some(speaker)) && fits(speaker))
        };
        let mut assigned = vec![None; self.channels.len()];
        self.assign(&mut assigned, |_, channel, assigned| match channel.label {
            Some(label) => free(assigned, &|speaker| labels[speaker] == Some(label)),
            // A numeric name is only an index, and says nothing about position.
            None if channel.name.parse::<u32>().is_ok() => None,
            None => free(assigned, &|s| Speaker::is_same_name(&speakers[s].name, &channel.name)),
        });
        self.assign(&mut assigned, |_, channel, assigned| match channel.lfe {
            true => free(assigned, &|speaker| speakers[speaker].lfe),
            false => {
                let mut others = substitutes(channel.label?);
                others.find_map(|label| free(assigned, &|speaker| labels[speaker] == Some(label)))
            }
        });
        assigned
    }

    /// Asks `find` for a speaker for each channel that has none yet.
    fn assign(
        &self,
        assigned: &mut [Option<usize>],
        find: impl Fn(usize, &Channel, &[Option<usize>]) -> Option<usize>,
    ) {
        for (index, channel) in self.channels.iter().enumerate() {
            if let (Some(channel), None) = (channel, assigned[index]) {
                assigned[index] = find(index, channel, assigned).filter(|_| !channel.is_downmix());
            }
        }
    }
}

impl Channel {
    fn degrees_to(&self, place: Vec3) -> f64 {
        self.direction.normalize_or(Vec3::X).angle_between(place.normalize_or(Vec3::X)).to_degrees()
    }
}

/// The labels that can substitute for a surround channel, nearest first. Files label 5.1's
/// surrounds as either side or back.
fn substitutes(label: Label) -> impl Iterator<Item = Label> {
    let roles: &[_] = match label.role {
        _ if label.side == Side::Centre => &[],
        Role::Surround => &[Role::Side, Role::Rear],
        Role::Side => &[Role::Surround, Role::Rear],
        Role::Rear => &[Role::Surround, Role::Side],
        _ => &[],
    };
    roles.iter().map(move |&role| Label { role, ..label })
}

struct Rig<'a> {
    layout: &'a Layout,
    labels: Vec<Option<Label>>,
}

impl Rig<'_> {
    fn find(&self, role: Role, side: Side) -> Option<usize> {
        self.labels.iter().position(|label| *label == Some(Label { role, side }))
    }

    /// The speakers and gains of a channel that has no speaker of its own.
    fn share(&self, channel: &Channel) -> Vec<(usize, f64)> {
        let mut gains = vec![0.0; self.labels.len()];
        let mains: Vec<_> = self.layout.mains().map(|(speaker, _)| speaker).collect();
        let has_fronts = [Side::Left, Side::Right].map(|side| self.find(Role::Front, side));
        let is_labelled = mains.iter().all(|&speaker| self.labels[speaker].is_some());
        match (channel.label, &mains[..]) {
            (_, []) => {}
            (_, &[only]) => {
                let [left, right] = super::Fold::in_stereo(channel.direction);
                gains[only] = MINUS_3_DB * (left + right);
            }
            (Some(label), _) if is_labelled && !has_fronts.contains(&None) => {
                self.downmix(label, 1.0, &mut gains)
            }
            _ => {
                // On a ring a height channel keeps its side. An object would spread all round.
                let is_overhead = Spherical::of(channel.direction).elevation_deg.abs() > 60.0;
                let flattens = self.layout.is_ring() && !is_overhead;
                let direction =
                    if flattens { channel.direction.with_z(0.0) } else { channel.direction };
                Vbap::new(self.layout).pan(direction, 0.0, &mut gains)
            }
        }
        gains.into_iter().enumerate().filter(|(_, gain)| *gain > 1e-6).collect()
    }

    /// Adds a channel to its speaker, or else to those that take its place. The rig has L and R.
    fn downmix(&self, label: Label, gain: f64, gains: &mut [f64]) {
        let mut names = [label].into_iter().chain(substitutes(label));
        if let Some(speaker) = names.find_map(|label| self.find(label.role, label.side)) {
            return gains[speaker] += gain;
        }
        let has = |role| self.find(role, label.side).is_some();
        let has_pair = |role| self.find(role, Side::Left).is_some();
        let to = |role, share| vec![(Label { role, ..label }, share)];
        let both =
            |role, share| [Side::Left, Side::Right].map(|side| (Label { role, side }, share));
        let next = match (label.role, label.side) {
            (Role::TopMiddle, Side::Centre) if !has_pair(Role::TopMiddle) => {
                [both(Role::TopFront, 0.5), both(Role::TopRear, 0.5)].concat()
            }
            (Role::TopFront | Role::Bottom, Side::Centre) if !has_pair(label.role) => {
                to(Role::Front, 1.0)
            }
            (role, Side::Centre) => both(role, MINUS_3_DB).into(),
            (Role::Surround | Role::Side | Role::Rear, _) => {
                match self.find(Role::Rear, Side::Centre) {
                    Some(back) => return gains[back] += gain * MINUS_3_DB,
                    None => to(Role::Front, MINUS_3_DB),
                }
            }
            (Role::TopMiddle, _) => match (has(Role::TopFront), has(Role::TopRear)) {
                (true, true) => {
                    [to(Role::TopFront, MINUS_3_DB), to(Role::TopRear, MINUS_3_DB)].concat()
                }
                (true, false) => to(Role::TopFront, 1.0),
                (false, true) => to(Role::TopRear, 1.0),
                (false, false) => to(Role::Side, 1.0),
            },
            (Role::TopFront | Role::TopRear, _) if has(Role::TopMiddle) => to(Role::TopMiddle, 1.0),
            (Role::TopRear, _) => to(Role::Rear, 1.0),
            (Role::Inner | Role::Wide, _) => {
                let mut panned = vec![0.0; gains.len()];
                let is_level = |label: Label| label.direction().z == 0.0;
                let level = (0..gains.len()).filter(|&s| self.labels[s].is_some_and(is_level));
                let ring = self.layout.with_mains(level);
                Vbap::new(&ring).pan(label.direction(), 0.0, &mut panned);
                return gains.iter_mut().zip(panned).for_each(|(sum, own)| *sum += gain * own);
            }
            _ => to(Role::Front, 1.0),
        };
        for (label, share) in next {
            self.downmix(label, gain * share, gains);
        }
    }
}
