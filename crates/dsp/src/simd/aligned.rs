//! Cache-aligned sample buffers for the vector kernels.

use aligned_vec::{ABox, AVec, ConstAlign};
use std::ops::{Deref, DerefMut};

use crate::Bins;

const CACHE_LINE: usize = 64;

/// Samples that start on a cache line, so that no vector of them straddles two.
#[derive(Clone, Debug)]
pub struct Aligned(ABox<[f32], ConstAlign<CACHE_LINE>>);

impl Aligned {
    /// A buffer of `count` zeros.
    pub fn zeros(count: usize) -> Self {
        Self(AVec::from_iter(CACHE_LINE, std::iter::repeat_n(0.0, count)).into_boxed_slice())
    }

    /// The floats as a spectrum of [`crate::OddFft`].
    #[inline(always)]
    pub fn bins(&self) -> &[Bins] {
        self.as_chunks().0.as_chunks().0
    }

    /// See [`Self::bins`].
    #[inline(always)]
    pub fn bins_mut(&mut self) -> &mut [Bins] {
        self.as_chunks_mut().0.as_chunks_mut().0
    }
}

impl Deref for Aligned {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        &self.0
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.0
    }
}
