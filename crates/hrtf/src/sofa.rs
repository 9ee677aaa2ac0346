//! SOFA files (AES69), which are HDF5 inside.

use earfield_layout::{Orientation, Spherical, Vec3};
use hdf5_pure::{AttrValue, File};

use crate::{HrtfError, HrtfSet, Measurement};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";

/// The first receiver is taken as the left ear whatever `ReceiverPosition` says, since many older
/// files give that the wrong sign.
pub(crate) fn parse(bytes: Vec<u8>) -> Result<HrtfSet, HrtfError> {
    if !bytes.starts_with(SIGNATURE) {
        return Err(malformed("it does not start with the HDF5 signature"));
    }
    let file = File::from_bytes(bytes).map_err(malformed)?;
    let attributes = file.root().attrs().unwrap_or_default();
    if let Some(kind) = attributes.get("DataType").and_then(AttrValue::as_str)
        && !kind.starts_with("FIR")
    {
        let found = format!("data of type {kind:?}");
        return Err(HrtfError::Unsupported { expected: "impulse responses (FIR)", found });
    }

    let dataset = file.dataset("Data.IR").map_err(|_| malformed("it has no Data.IR"))?;
    let shape = dataset.shape().map_err(malformed)?;
    // The general conventions have a dimension for emitters, before the samples or after them.
    let (&[count @ (1..), 2, taps @ (1..)]
    | &[count @ (1..), 2, 1, taps @ (1..)]
    | &[count @ (1..), 2, taps @ (1..), 1]) = shape.as_slice()
    else {
        let found = format!("responses of shape {shape:?}");
        return Err(HrtfError::Unsupported { expected: "directions × 2 ears × samples", found });
    };
    HrtfError::check_size([count, 2, taps, 8])?;
    let (count, taps) = (count as usize, taps as usize);
    let samples = dataset.read_f32().map_err(malformed)?;

    let required = |name: &str| malformed(format!("it has no {name}"));
    let rate = Variable::<1>::read(&file, "Data.SamplingRate", count)?;
    let rates = rate.ok_or_else(|| required("Data.SamplingRate"))?.rows;
    let [rate_hz] = rates[0];
    if rates[1..].iter().any(|[other]| *other != rate_hz) {
        return Err(HrtfError::Unsupported { expected: "one", found: "several rates".into() });
    }
    let sources = Variable::read(&file, "SourcePosition", count)?;
    let sources = sources.ok_or_else(|| required("SourcePosition"))?;
    let delays = Variable::read(&file, "Data.Delay", count)?;
    let listeners = Variable::read(&file, "ListenerPosition", count)?;
    let views = Variable::read(&file, "ListenerView", count)?;

    // It has the coordinates of the view.
    let spherical = views.as_ref().is_some_and(|views| views.spherical);
    let ups = Variable::read(&file, "ListenerUp", count)?.map(|ups| Variable { spherical, ..ups });
    // Older files left it as 0 0 1 beside a spherical view, which is no direction up.
    let ups = ups.filter(|ups| ups.rows.iter().any(|row| *row != [0.0, 0.0, 1.0]));

    let measurement = |(index, pair): (usize, &[f32])| {
        // Some sets turned the head and left the source where it was.
        let view = Spherical::of(views.as_ref().map_or(Vec3::X, |v| v.point(index)));
        let turned = |roll| Orientation::from_ypr([view.azimuth_deg, view.elevation_deg, roll]);
        let up = ups.as_ref().zip(turned(0.0)).map(|(ups, head)| head.to_head(ups.point(index)));
        let up = up.filter(|up| up.y.hypot(up.z) > 1e-3).unwrap_or(Vec3::Z);
        let head = turned((-up.y).atan2(up.z).to_degrees());
        let listener = listeners.as_ref().map_or(Vec3::ZERO, |l| l.point(index));
        Measurement {
            position: head.unwrap_or_default().to_head(sources.point(index) - listener),
            responses: [pair[..taps].to_vec(), pair[taps..].to_vec()],
            delays_frames: delays.as_ref().map_or([0.0; 2], |d| d.row(index)),
        }
    };
    let pairs = samples.chunks_exact(2 * taps).take(count);
    HrtfSet::new(rate_hz, pairs.enumerate().map(measurement).collect())
}

fn malformed(reason: impl ToString) -> HrtfError {
    HrtfError::Malformed { reason: reason.to_string() }
}

/// Rows of `N` numbers: one for each measurement, or one for all of them.
struct Variable<const N: usize> {
    rows: Vec<[f64; N]>,
    spherical: bool,
}

impl<const N: usize> Variable<N> {
    fn read(file: &File, name: &str, count: usize) -> Result<Option<Self>, HrtfError> {
        let Ok(dataset) = file.dataset(name) else { return Ok(None) };
        let shape = dataset.shape().map_err(malformed)?;
        let length = shape.iter().copied().fold(1, u64::saturating_mul);
        let wrong = || malformed(format!("{name} has shape {shape:?}, for {count} measurements"));
        if length != N as u64 && length != (N * count) as u64 {
            return Err(wrong());
        }
        let rows = dataset.read_f64().map_err(malformed)?.as_chunks().0.to_vec();
        let attributes = dataset.attrs().unwrap_or_default();
        let spherical = match attributes.get("Type").and_then(AttrValue::as_str) {
            Some(kind) => kind.trim().eq_ignore_ascii_case("spherical"),
            None => name == "SourcePosition",
        };
        if rows.is_empty() { Err(wrong()) } else { Ok(Some(Self { rows, spherical })) }
    }

    fn row(&self, measurement: usize) -> [f64; N] {
        self.rows[measurement % self.rows.len()]
    }
}

impl Variable<3> {
    fn point(&self, measurement: usize) -> Vec3 {
        let [a, b, c] = self.row(measurement);
        if self.spherical { Spherical::point(a, b, c) } else { Vec3::new(a, b, c) }
    }
}
