//! Channel-based audio: labels, channel orders, downmixes, and routing a mix to a rig.

mod fold;
mod label;
mod mix;
mod order;
mod routing;
mod spelling;

pub use fold::Fold;
pub use label::Label;
pub use mix::Mix;
pub use order::ChannelOrder;
pub use routing::ChannelRoute;
