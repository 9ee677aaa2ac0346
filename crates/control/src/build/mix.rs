//! Whether the input channels play in order, or are routed to the speakers by label.

use earfield_layout::{ChannelOrder, Layout, Mix};
use std::sync::Arc;

use crate::schema::keys;
use crate::settings::{FileMix, Settings};

/// `None` where input n simply feeds the layout's input n.
pub(super) fn mix(settings: &Settings, layout: &Layout, order: ChannelOrder) -> Option<Arc<Mix>> {
    // A layout that picks its inputs has its own wiring, for as long as there are enough of them.
    let is_wired = |channels| layout.picks_inputs() && layout.inputs() <= channels;
    let declared = Layout::preset(&settings.read(keys::INPUT_LAYOUT), 1.0);
    match (&settings.mix, declared) {
        (Some(FileMix::Labelled(mix)), None) if is_wired(mix.names().len()) => None,
        (Some(FileMix::Labelled(mix)), _) => Some(mix.clone()),
        (_, Some(declared)) => Some(Mix::for_layout(&declared, order).into()),
        (Some(FileMix::Assumed(assumed)), None) => {
            let channels = settings.channels.unwrap_or(assumed.inputs());
            let plays_in_order = layout.inputs() == channels || is_wired(channels);
            (!plays_in_order).then(|| Mix::for_layout(assumed, order).into())
        }
        (None, None) => None,
    }
}
