//! Objects by wave field synthesis (WFS): a pre-filter, then a delay and a gain for each speaker.

use earfield_dsp::{Cascade, DelayLine, FilterBank, Sends, Tap};
use earfield_layout::{Drive, SPEED_OF_SOUND, Vec3, WaveField};

use super::OBJECT_SMOOTHING_SECONDS;
use crate::propagation::flight::RetardedPosition;
use crate::{Format, Scene};

pub(super) struct Wfs {
    array: WaveField,
    drive: Drive,
    objects: Vec<Object>,
    format: Format,
    buffers: [Vec<f32>; 2],
}

struct Object {
    flight: RetardedPosition,
    /// The position, plane-wave flag and gain that the driving function was last computed for.
    panned_for: Option<(Vec3, bool, f64)>,
    prefilter: FilterBank,
    /// The WFS signal after the pre-filter, with a tap for each speaker.
    filtered: Branch,
    /// The unfiltered signal for the VBAP fallback, with one tap for all speakers.
    plain: Branch,
}

struct Branch {
    line: DelayLine,
    taps: Vec<Tap>,
    sends: Sends,
}

impl Branch {
    fn update_gains(
        &mut self,
        delays_m: &[f64],
        gains: &[f64],
        gain: f64,
        at_once: bool,
        format: Format,
    ) {
        self.sends.set_gains(gains.iter().map(|own| own * gain), at_once);
        for (tap, delay_m) in self.taps.iter_mut().zip(delays_m) {
            match at_once {
                true => {
                    *tap = Tap::new(format.flight_frames(*delay_m), format.rate(), format.frames)
                }
                false => tap.set_delay(format.flight_frames(*delay_m)),
            }
        }
    }
}

impl Wfs {
    pub fn new(scene: &Scene, array: WaveField, format: Format) -> Self {
        let [from_hz, to_hz] = array.prefilter_hz().map(|hz| hz.min(0.4 * format.rate()));
        let top = (to_hz / SPEED_OF_SOUND).sqrt();
        let rise = Cascade::half_order_rise(from_hz / format.rate(), to_hz / format.rate(), top);
        let speakers = scene.speakers().len();
        let branch = |taps| Branch {
            line: DelayLine::new(format.frames, format.flight_frames(array.longest_m()) as usize),
            taps: vec![Tap::new(0.0, format.rate(), format.frames); taps],
            sends: Sends::new(speakers, format.blocks_in(OBJECT_SMOOTHING_SECONDS)),
        };
        let object = |_| Object {
            flight: RetardedPosition::new(array.longest_m(), format),
            panned_for: None,
            prefilter: FilterBank::new([&rise]),
            filtered: branch(speakers),
            plain: branch(1),
        };
        Self {
            objects: scene.objects().iter().map(object).collect(),
            drive: array.silence(),
            array,
            format,
            buffers: [format.block(), format.block()],
        }
    }

    pub fn reset(&mut self) {
        for object in &mut self.objects {
            object.flight.reset();
            object.prefilter.reset();
            object.filtered.line.reset();
            object.plain.line.reset();
            object.panned_for = None;
        }
    }

    pub fn latency_frames(&self) -> usize {
        DelayLine::LATENCY_FRAMES + self.format.flight_frames(self.array.lead_m()).round() as usize
    }

    pub fn tail_frames(&self) -> usize {
        self.format.flight_frames(self.array.longest_m()) as usize
    }

    /// Adds a block of one object to the planar speaker feeds. `block` is overwritten.
    pub fn add(&mut self, scene: &Scene, index: usize, block: &mut [f32], feeds: &mut [f32]) {
        let (state, object) = (&scene.objects()[index], &mut self.objects[index]);
        let position = object.flight.update(state.position_at(scene.seconds()), Vec3::ZERO);
        let (drive, gain, format) = (&mut self.drive, state.gain(), self.format);
        let before = object.panned_for.replace((position, state.plane, gain));
        if before != object.panned_for {
            self.array.drive(position, state.plane, drive);
            let at_once = before.is_none();
            object.filtered.update_gains(&drive.delays_m, &drive.gains, gain, at_once, format);
            object.plain.update_gains(
                &[drive.plain_delay_m],
                &drive.plain_gains,
                gain,
                at_once,
                format,
            );
        }

        let Object { filtered, plain, prefilter, .. } = object;
        let [delayed, scratch] = &mut self.buffers;
        plain.line.write(block);
        plain.taps[0].read(&plain.line, delayed, scratch);
        plain.sends.mix(delayed, feeds);
        prefilter.process(block, format.frames);
        filtered.line.write(block);
        let taps = filtered.taps.iter_mut().zip(feeds.chunks_exact_mut(format.frames));
        for (speaker, (tap, feed)) in taps.enumerate() {
            if filtered.sends.is_silent(speaker) {
                tap.skip();
            } else {
                tap.read(&filtered.line, delayed, scratch);
                filtered.sends.mix_one(speaker, delayed, feed);
            }
        }
    }
}
