//! Ambisonic channel conventions: AmbiX, N3D and FuMa.

use super::harmonics::{MAX_ORDER, components, is_horizontal, order_of};

/// The channel order and normalisation of an ambisonic signal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Convention {
    /// AmbiX: ACN order and SN3D normalisation.
    #[default]
    Ambix,
    /// ACN order and N3D normalisation.
    N3d,
    /// Furse and Malham's W X Y Z R S T U V K L M N O P Q, to order 3.
    Fuma,
}

/// The ACN of each FuMa channel.
const FUMA_ORDER: [usize; 16] = [0, 3, 1, 2, 6, 7, 5, 8, 4, 12, 13, 11, 14, 10, 15, 9];

/// The squared gain from FuMa to SN3D, by ACN. FuMa normalises each component but W to a peak of 1.
#[rustfmt::skip]
const FUMA_POWER: [f64; 16] = [
    2.0, 1.0, 1.0, 1.0, 0.75, 0.75, 1.0, 0.75, 0.75,
    5.0 / 8.0, 5.0 / 9.0, 32.0 / 45.0, 1.0, 32.0 / 45.0, 5.0 / 9.0, 5.0 / 8.0,
];

impl Convention {
    /// The highest order that it defines.
    pub(crate) fn max_order(self) -> usize {
        if self == Self::Fuma { 3 } else { MAX_ORDER }
    }

    /// The gain that converts a component from this normalisation to SN3D. `None` past the highest
    /// order.
    pub fn to_sn3d(self, component: usize) -> Option<f64> {
        (order_of(component) <= self.max_order()).then(|| match self {
            Self::Ambix => 1.0,
            Self::N3d => ((2 * order_of(component) + 1) as f64).sqrt().recip(),
            Self::Fuma => FUMA_POWER[component].sqrt(),
        })
    }
}

/// A set of ambisonic channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signal {
    convention: Convention,
    order: usize,
    height_order: usize,
}

impl Signal {
    /// Every component up to `order`. `None` past the convention's highest.
    pub fn new(convention: Convention, order: usize) -> Option<Self> {
        (order <= convention.max_order()).then_some(Self { convention, order, height_order: order })
    }

    /// A mixed-order set, which keeps only the horizontal components above `height_order`.
    pub fn with_height_order(self, height_order: usize) -> Self {
        Self { height_order: height_order.min(self.order), ..self }
    }

    /// The set of first order or higher that has this many channels. For FuMa that includes mixed
    /// orders.
    pub fn of_count(convention: Convention, channels: usize) -> Option<Self> {
        let whole = (1..).map_while(|order| Self::new(convention, order));
        let lowest = |all: Self| if convention == Convention::Fuma { 0 } else { all.order };
        let mut sets = whole
            .flat_map(|all| (lowest(all)..=all.order).map(move |up| all.with_height_order(up)));
        sets.find(|set| set.channels().count() == channels)
    }

    /// Its convention.
    pub fn convention(&self) -> Convention {
        self.convention
    }

    /// Its highest order.
    pub fn order(&self) -> usize {
        self.order
    }

    /// The order up to which it has every component.
    pub fn height_order(&self) -> usize {
        self.height_order
    }

    /// The preset that plays it when no layout is chosen.
    pub fn usual_layout(&self) -> &'static str {
        match (self.height_order, self.order) {
            (0, _) => "octagon",
            (_, 1) => "cube",
            _ => "22.2",
        }
    }

    /// For each channel, its ACN and the gain that converts it to SN3D.
    pub fn channels(self) -> impl Iterator<Item = (usize, f64)> {
        let fuma = self.convention == Convention::Fuma;
        (0..components(self.order))
            .map(move |channel| if fuma { FUMA_ORDER[channel] } else { channel })
            .filter(move |&c| order_of(c) <= self.height_order || is_horizontal(c))
            .filter_map(move |component| Some((component, self.convention.to_sn3d(component)?)))
    }
}
