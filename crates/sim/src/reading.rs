//! What a node publishes.

/// What a node publishes.
#[derive(Clone, Debug, PartialEq)]
pub struct Reading(pub(crate) Published);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Published {
    Nothing,
    Raw(f64),
    Averaged { value: f64, estimate: f64, samples: u64 },
}

impl Reading {
    /// Nothing, or nothing yet. Use it rather than infinity, which counts as having diverged.
    #[inline]
    pub fn none() -> Self {
        Self(Published::Nothing)
    }

    /// A value that is its own estimate.
    #[inline]
    pub fn new(value: f64) -> Self {
        Self(Published::Raw(value))
    }

    /// A raw value, and an estimate that is the mean of so many samples. It gets a standard error.
    #[inline]
    pub fn averaged(value: f64, estimate: f64, samples: u64) -> Self {
        Self(Published::Averaged { value, estimate, samples })
    }

    /// The raw value.
    pub fn value(&self) -> Option<f64> {
        match self.0 {
            Published::Nothing => None,
            Published::Raw(value) | Published::Averaged { value, .. } => Some(value),
        }
    }

    /// The estimate.
    pub fn estimate(&self) -> Option<f64> {
        match self.0 {
            Published::Averaged { estimate, .. } => Some(estimate),
            _ => self.value(),
        }
    }
}
