//! A host's stream as Rust's `Read` and `Write`.

use std::io::{Read, Result, Write};
use vst3::ComRef;
use vst3::Steinberg::{IBStream, IBStreamTrait, kResultOk};

pub struct Stream<'a>(pub ComRef<'a, IBStream>);

fn most(bytes: &[u8]) -> i32 {
    bytes.len().try_into().unwrap_or(i32::MAX)
}

impl Read for Stream<'_> {
    /// Some hosts report a failure at the end of a stream, so only the count is trusted.
    fn read(&mut self, bytes: &mut [u8]) -> Result<usize> {
        let (wanted, mut count) = (most(bytes), 0);
        // SAFETY: the host writes no more than `wanted` bytes, which fit.
        unsafe { self.0.read(bytes.as_mut_ptr().cast(), wanted, &mut count) };
        Ok(count.clamp(0, wanted) as usize)
    }
}

impl Write for Stream<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<usize> {
        let (wanted, mut count) = (most(bytes), 0);
        // SAFETY: the host only reads those bytes, though the SDK does not declare them constant.
        let code = unsafe { self.0.write(bytes.as_ptr().cast_mut().cast(), wanted, &mut count) };
        Ok(if code == kResultOk { count.clamp(0, wanted) as usize } else { 0 })
    }

    fn flush(&mut self) -> Result<()> {
        Ok(())
    }
}
