//! The mute and the solo of each input, which act ahead of every format's routing.

use earfield_render::{Scene, Switches};
use std::collections::BTreeSet;

use super::{Event, Session, address};
use crate::Error;
use crate::settings::Given;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Switch {
    Mute,
    Solo,
}

pub(super) const SWITCHES: [(&str, Switch); 2] = [("mute", Switch::Mute), ("solo", Switch::Solo)];

#[derive(Clone, Debug, Default)]
pub(super) struct InputSwitches {
    /// The inputs whose switch is on, for each kind of switch.
    on: [BTreeSet<usize>; 2],
    /// See [`Switches::releases`].
    releases: u64,
}

impl InputSwitches {
    pub fn is_on(&self, input: usize, switch: Switch) -> bool {
        self.on[switch as usize].contains(&input)
    }

    /// Turns every switch off if the inputs have come to mean something else.
    pub fn follow(&mut self, before: &Scene, now: &Scene) {
        if (before.inputs(), before.input().format) != (now.inputs(), now.input().format) {
            self.release();
        }
    }

    pub fn release(&mut self) {
        if self.on.iter().any(|inputs| !inputs.is_empty()) {
            *self = Self { releases: self.releases + 1, ..Self::default() };
        }
    }
}

pub(super) fn unknown(number: &str, count: usize) -> Error {
    Error::new(format_args!("there is no input {number:.20}"))
        .with_help(format_args!("give its number, from 1 to {count}"))
}

impl Session {
    /// A file's channels count even before they have been routed to the layout.
    pub(super) fn input_count(&self) -> usize {
        self.scene.inputs().max(self.settings.channels.unwrap_or(0))
    }

    /// Which inputs are silenced, for a renderer.
    #[doc(hidden)]
    pub fn switches(&self) -> Switches {
        let InputSwitches { on: [muted, soloed], releases } = &self.input_switches;
        let mut switches = Switches { releases: *releases, ..Switches::default() };
        for (input, is_silenced) in switches.silenced[..self.scene.inputs()].iter_mut().enumerate()
        {
            *is_silenced =
                muted.contains(&input) || !(soloed.is_empty() || soloed.contains(&input));
        }
        switches
    }

    /// Whether an input is muted, and whether it is soloed.
    #[doc(hidden)]
    pub fn input_mute_and_solo(&self, input: usize) -> [bool; 2] {
        SWITCHES.map(|(_, switch)| self.input_switches.is_on(input, switch))
    }

    pub(super) fn switch_input(
        &mut self,
        input: usize,
        switch: Switch,
        given: &Given,
    ) -> Result<Vec<Event>, Error> {
        if input >= self.input_count() {
            return Err(unknown(&(input + 1).to_string(), self.input_count()));
        }
        let inputs = &mut self.input_switches.on[switch as usize];
        match given.flag() {
            Some(true) => inputs.insert(input),
            Some(false) => inputs.remove(&input),
            None => return Err(given.refuse(SWITCHES[switch as usize].0, "0 or 1")),
        };
        Ok(vec![Event::Changed(address::of_input(input, switch))])
    }
}
