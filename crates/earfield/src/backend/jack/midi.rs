//! The MIDI ports of a head tracker. The audio thread only copies bytes, to and from the control
//! thread.

use earfield_control::{MidiDecoder, MidiTracker};
use jack::{Client, MidiIn, MidiOut, Port, ProcessScope, RawMidi};
use rosc::OscMessage;
use rtrb::{Consumer, Producer, RingBuffer};
use std::time::{Duration, Instant};

use crate::cli::MidiTrackerName;

pub const INPUT: &str = "midi_in";
pub const OUTPUT: &str = "midi_out";

/// More than a second of either tracker.
const RING_BYTES: usize = 4096;

/// A tracker that has sent no pose for so long is started again: it may have just been plugged in.
const SILENCE: Duration = Duration::from_secs(1);

/// So many bytes with no pose among them are not from the tracker that was named.
const MOST_STRANGE_BYTES: usize = 1000;

/// The audio thread's half.
pub struct MidiPorts {
    input: Port<MidiIn>,
    received: Producer<u8>,
    /// Only for a tracker that has to be started.
    output: Option<Port<MidiOut>>,
    unsent: Consumer<&'static [u8]>,
}

/// The control thread's half.
pub struct MidiReader {
    tracker: MidiTracker,
    decoder: MidiDecoder,
    received: Consumer<u8>,
    unsent: Producer<&'static [u8]>,
    start_at: Instant,
    bytes_since_pose: usize,
}

pub fn register(
    client: &Client,
    name: MidiTrackerName,
) -> Result<(MidiPorts, MidiReader), jack::Error> {
    let tracker = match name {
        MidiTrackerName::Supperware => MidiTracker::Supperware,
        MidiTrackerName::Mrheadtracker => MidiTracker::MrHeadTracker,
    };
    let input = client.register_port(INPUT, MidiIn::default())?;
    let output = tracker.start_message().map(|_| client.register_port(OUTPUT, MidiOut::default()));
    let (received, to_read) = RingBuffer::new(RING_BYTES);
    let (to_send, unsent) = RingBuffer::new(1);
    let reader = MidiReader {
        tracker,
        decoder: MidiDecoder::new(tracker),
        received: to_read,
        unsent: to_send,
        start_at: Instant::now(),
        bytes_since_pose: 0,
    };
    Ok((MidiPorts { input, received, output: output.transpose()?, unsent }, reader))
}

impl MidiPorts {
    pub fn process(&mut self, scope: &ProcessScope) {
        for event in self.input.iter(scope) {
            // An event that does not fit is dropped whole.
            if let Ok(chunk) = self.received.write_chunk_uninit(event.bytes.len()) {
                chunk.fill_from_iter(event.bytes.iter().copied());
            }
        }
        if let Some(output) = &mut self.output {
            // This clears the port, which would otherwise send its last event in every period.
            let mut writer = output.writer(scope);
            if let Ok(bytes) = self.unsent.pop() {
                let _ = writer.write(&RawMidi { time: 0, bytes });
            }
        }
    }
}

impl MidiReader {
    /// The poses since the last call. Starts the tracker if it is silent.
    pub fn take_poses(&mut self) -> Vec<OscMessage> {
        let (mut poses, now) = (Vec::new(), Instant::now());
        for _ in 0..self.received.slots() {
            self.bytes_since_pose += 1;
            if let Some(pose) = self.received.pop().ok().and_then(|byte| self.decoder.push(byte)) {
                poses.push(pose);
                (self.start_at, self.bytes_since_pose) = (now + SILENCE, 0);
            } else if self.bytes_since_pose == MOST_STRANGE_BYTES {
                tracing::warn!(
                    "{INPUT} receives MIDI with no poses in it: check --midi-tracker, and that the \
                     tracker is set to quaternions"
                );
            }
        }
        if let Some(message) = self.tracker.start_message().filter(|_| now >= self.start_at) {
            let _ = self.unsent.push(message);
            self.start_at = now + SILENCE;
        }
        poses
    }
}
