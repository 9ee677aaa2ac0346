//! The channels of a mix, independent of the layout that plays it.

use super::label::{Label, Role};
use super::{ChannelOrder, ChannelRoute};
use crate::{Layout, Speaker, Vec3, preset_names};

/// What each channel of a mix is for. [`Mix::routes`] maps it to the speakers of any layout.
#[derive(Clone, Debug, PartialEq)]
pub struct Mix {
    pub(super) channels: Vec<Option<Channel>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Channel {
    pub name: String,
    pub label: Option<Label>,
    pub direction: Vec3,
    pub lfe: bool,
}

impl Mix {
    /// A mix with these labels. A channel without one is played nowhere.
    pub fn labelled(labels: &[Option<Label>]) -> Self {
        let mut labels = labels.to_vec();
        Label::disambiguate(&mut labels);
        let channel = |label: Label| Channel {
            name: label.name().into(),
            label: Some(label),
            direction: label.direction(),
            lfe: label.is_lfe(),
        };
        let mut mix = Self { channels: labels.iter().map(|label| label.map(channel)).collect() };
        // The same labels stand at other angles in quad than in 5.1.
        if let Some(layout) = mix.preset().and_then(|name| Layout::preset(name, 1.0)) {
            let speakers = mix.named_speakers(&layout);
            for (channel, speaker) in mix.channels.iter_mut().zip(speakers) {
                if let (Some(channel), Some(speaker)) = (channel, speaker) {
                    channel.direction = layout.speakers()[speaker].position;
                }
            }
        }
        mix
    }

    /// A mix that was made for this layout, with a channel for each of its inputs.
    pub fn for_layout(layout: &Layout, order: ChannelOrder) -> Self {
        let mut channels = vec![None; layout.inputs()];
        let speakers = layout.speakers().iter().zip(layout.labels());
        for ((speaker, label), input) in speakers.zip(layout.inputs_in(order)) {
            let (name, direction) = (speaker.name.clone(), speaker.nominal());
            channels[input].get_or_insert(Channel { name, label, direction, lfe: speaker.lfe });
        }
        Self { channels }
    }

    /// Gives a direction to a channel that no label describes, such as a speaker below and behind.
    pub fn place(&mut self, channel: usize, name: &str, direction: Vec3) {
        self.channels[channel] =
            Some(Channel { name: name.into(), label: None, direction, lfe: false });
    }

    /// The same channels in another order: channel n moves to index `places[n]`.
    pub fn reordered(&self, places: &[usize]) -> Self {
        let mut channels = vec![None; self.channels.len()];
        for (channel, &place) in self.channels.iter().zip(places) {
            channels[place].clone_from(channel);
        }
        Self { channels }
    }

    /// Each channel's label, where it has one.
    pub fn labels(&self) -> impl ExactSizeIterator<Item = Option<Label>> {
        self.channels.iter().map(|channel| channel.as_ref()?.label)
    }

    /// Each channel's name, where it has a label or a speaker.
    pub fn names(&self) -> impl ExactSizeIterator<Item = Option<&str>> {
        self.channels.iter().map(|channel| Some(&*channel.as_ref()?.name))
    }

    /// The first preset whose speakers are those that the labels name.
    pub fn preset(&self) -> Option<&'static str> {
        preset_names().find(|name| {
            let fits = |layout: Layout| {
                let named = self.named_speakers(&layout).into_iter().flatten().count();
                named == layout.speakers().len() && named == self.played().count()
            };
            Layout::preset(name, 1.0).is_some_and(fits)
        })
    }

    /// A layout of radius 1 m with a speaker for each channel. They are in WAV channel mask order
    /// if every label has a mask bit, and those with no label come last.
    pub fn own_layout(&self) -> Option<Layout> {
        let mut labels: Vec<_> = self.played().filter_map(|channel| channel.label).collect();
        let mask_bit = |label| (0..u32::BITS).find(|&bit| Label::of_mask_bit(bit) == Some(label));
        if labels.iter().all(|&label| mask_bit(label).is_some()) {
            labels.sort_by_key(|&label| mask_bit(label));
        }
        let speaker = |(input, label): (usize, &Label)| Speaker {
            lfe: label.is_lfe(),
            ..Speaker::new(label.name(), label.direction(), input)
        };
        let mut speakers: Vec<_> = labels.iter().enumerate().map(speaker).collect();
        for channel in self.played().filter(|channel| channel.label.is_none()) {
            let speaker = Speaker::new(&channel.name, channel.direction, speakers.len());
            speakers.push(Speaker { lfe: channel.lfe, ..speaker });
        }
        Layout::new(speakers).ok()
    }

    /// Each channel's speaker, if every channel has its own and no speaker is left over.
    pub fn one_to_one(&self, layout: &Layout) -> Option<Vec<usize>> {
        let own = |route| if let ChannelRoute::Own(speaker) = route { Some(speaker) } else { None };
        let speakers: Option<Vec<_>> = self.routes(layout).into_iter().map(own).collect();
        speakers.filter(|speakers| speakers.len() == layout.speakers().len())
    }

    /// Whether any speaker is named for one of the channels.
    pub fn is_named_in(&self, layout: &Layout) -> bool {
        self.named_speakers(layout).iter().any(Option::is_some)
    }

    /// The channels that belong on a speaker.
    fn played(&self) -> impl Iterator<Item = &Channel> {
        self.channels.iter().flatten().filter(|channel| !channel.is_downmix())
    }
}

impl Channel {
    /// Whether it is Lt or Rt of a stereo downmix, which would double the mix if it were played
    /// with it.
    pub fn is_downmix(&self) -> bool {
        self.label.is_some_and(|label| label.role == Role::Downmix)
    }
}
