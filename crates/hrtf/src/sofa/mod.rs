//! SOFA files (AES69), which are HDF5 inside.

mod head;
mod netcdf;
mod room;
mod spectra;
mod write;

pub(crate) use room::RoomFile;
pub use write::{pose_as_sofa, room_as_sofa, shoebox_as_sofa};

use earfield_layout::{Orientation, Spherical, Vec3};
use hdf5_pure::{AttrValue, Dataset, File};
use std::io::Read;
use std::path::Path;

use crate::HrtfError;

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";

/// The most measurements in a file. The densest published grids have under 70,000.
const MAX_MEASUREMENTS: u64 = 250_000;

pub(crate) struct Sofa(File);

fn malformed(reason: impl ToString) -> HrtfError {
    HrtfError::Malformed { reason: reason.to_string() }
}

/// The first bytes of a plain file. A device or a pipe could go on for ever.
pub(crate) fn start_of(path: &Path) -> Result<Vec<u8>, HrtfError> {
    if !std::fs::metadata(path)?.is_file() {
        return Err(malformed("it is not a plain file"));
    }
    let mut start = Vec::new();
    std::fs::File::open(path)?.take(SIGNATURE.len() as u64).read_to_end(&mut start)?;
    Ok(start)
}

/// The numbers of a variable, with its dimensions.
struct Variable {
    numbers: Vec<f64>,
    shape: Vec<usize>,
    /// Its `Type` attribute, in lower case.
    kind: String,
}

impl Sofa {
    /// Reads no more than it must to tell that the file holds responses.
    pub fn open(path: &Path) -> Result<Self, HrtfError> {
        if start_of(path)? != SIGNATURE {
            return Err(malformed("it does not start with the HDF5 signature"));
        }
        Self::checked(File::open_streaming(path).map_err(malformed)?)
    }

    pub fn of_bytes(bytes: &[u8]) -> Result<Self, HrtfError> {
        Self::checked(File::from_bytes(bytes.into()).map_err(malformed)?)
    }

    fn checked(file: File) -> Result<Self, HrtfError> {
        let kind = text(file.root().attrs().unwrap_or_default().get("DataType"));
        if !kind.is_empty() && !kind.starts_with("fir") && kind != "tf" {
            let found = format!("data of type {:?}", kind.to_uppercase());
            return Err(HrtfError::Unsupported {
                expected: "impulse responses (FIR) or transfer functions (TF)",
                found,
            });
        }
        Ok(Self(file))
    }

    /// A variable and its shape, if it is there and would fit in memory.
    fn dataset(&self, name: &str) -> Result<Option<(Dataset, Vec<usize>)>, HrtfError> {
        let Ok(dataset) = self.0.dataset(name) else { return Ok(None) };
        let (shape, chunk) = (dataset.shape().map_err(malformed)?, dataset.chunk_shape());
        HrtfError::check_size(shape.iter().copied().chain([4]))?;
        HrtfError::check_size(chunk.ok().flatten().into_iter().flatten().chain([16]))?;
        // The HDF5 library allocates whatever size a chunk or an element claims to have.
        let chunks = dataset.chunks().unwrap_or_default();
        if chunks.iter().any(|chunk| chunk.storage_size > self.0.file_size()) {
            return Err(malformed(format!("a part of {name} is larger than the file")));
        }
        if dataset.element_size().map_err(malformed)? > 16 {
            return Err(malformed(format!("{name} does not hold numbers")));
        }
        Ok(Some((dataset, shape.into_iter().map(|length| length as usize).collect())))
    }

    fn responses(&self) -> Result<(Dataset, Vec<usize>), HrtfError> {
        if self.has_spectra() {
            let found = "transfer functions, which are read only as an HRTF set".into();
            return Err(HrtfError::Unsupported { expected: "impulse responses (FIR)", found });
        }
        let (dataset, shape) =
            self.dataset("Data.IR")?.ok_or_else(|| malformed("it has no Data.IR"))?;
        let count = shape.first().map_or(0, |count| *count as u64);
        HrtfError::check_count("measurements", count, MAX_MEASUREMENTS)?;
        Ok((dataset, shape))
    }

    /// A variable that has one of these counts of numbers.
    fn variable(&self, name: &str, counts: &[usize]) -> Result<Option<Variable>, HrtfError> {
        let Some((dataset, shape)) = self.dataset(name)? else { return Ok(None) };
        let wrong = || malformed(format!("{name} has shape {shape:?}, which Data.IR does not fit"));
        let count = shape.iter().product();
        if count == 0 || !counts.contains(&count) {
            return Err(wrong());
        }
        let numbers = Some(dataset.read_f64().map_err(malformed)?).filter(|all| all.len() == count);
        let mut kind = text(dataset.attrs().unwrap_or_default().get("Type"));
        if kind.is_empty() && name == "SourcePosition" {
            kind = "spherical".into();
        }
        Ok(Some(Variable { numbers: numbers.ok_or_else(wrong)?, shape, kind }))
    }

    /// A point for each of `count` measurements.
    fn points(&self, name: &str, count: usize) -> Result<Option<Vec<Vec3>>, HrtfError> {
        Ok(self.variable(name, &[3, 3 * count])?.map(|variable| variable.points(count)))
    }

    fn sources(&self, count: usize) -> Result<Vec<Vec3>, HrtfError> {
        self.points("SourcePosition", count)?.ok_or_else(|| malformed("it has no SourcePosition"))
    }

    /// Which way the `Listener` or the `Source` faces in each measurement.
    fn orientations(&self, of: &str, count: usize) -> Result<Vec<Orientation>, HrtfError> {
        let Some(views) = self.variable(&format!("{of}View"), &[3, 3 * count])? else {
            return Ok(vec![Orientation::default(); count]);
        };
        // The up vector has the view's coordinate type. Older files left it as 0 0 1 beside a
        // spherical view, where that does not point up.
        let ups = (self.variable(&format!("{of}Up"), &[3, 3 * count])?)
            .filter(|ups| ups.numbers.chunks(3).any(|row| row != [0.0, 0.0, 1.0]))
            .map(|ups| Variable { kind: views.kind.clone(), ..ups }.points(count));
        let head = |(index, view)| {
            Orientation::looking(view, ups.as_ref().map_or(Vec3::Z, |ups| ups[index]))
        };
        Ok(views
            .points(count)
            .into_iter()
            .enumerate()
            .map(|m| head(m).unwrap_or_default())
            .collect())
    }

    fn listeners(&self, count: usize) -> Result<Vec<(Vec3, Orientation)>, HrtfError> {
        let places = self.points("ListenerPosition", count)?.unwrap_or(vec![Vec3::ZERO; count]);
        Ok(places.into_iter().zip(self.orientations("Listener", count)?).collect())
    }

    fn rate_hz(&self, count: usize) -> Result<f64, HrtfError> {
        let rates = self.variable("Data.SamplingRate", &[1, count])?;
        let rates = rates.ok_or_else(|| malformed("it has no Data.SamplingRate"))?.numbers;
        if rates[1..].iter().any(|other| *other != rates[0]) {
            return Err(HrtfError::Unsupported { expected: "one", found: "several rates".into() });
        }
        Ok(rates[0])
    }
}

impl Variable {
    fn point(&self, [a, b, c]: [f64; 3]) -> Vec3 {
        if self.kind == "spherical" { Spherical::point(a, b, c) } else { Vec3::new(a, b, c) }
    }

    /// Its rows of three numbers as points, repeated until there are `count`.
    fn points(&self, count: usize) -> Vec<Vec3> {
        self.numbers.as_chunks().0.iter().cycle().take(count).map(|row| self.point(*row)).collect()
    }
}

fn text(attribute: Option<&AttrValue>) -> String {
    attribute.and_then(AttrValue::as_str).unwrap_or("").trim().to_ascii_lowercase()
}
