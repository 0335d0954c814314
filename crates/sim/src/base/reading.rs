//! What a node publishes.

/// What a node publishes.
#[derive(Clone, Debug, PartialEq)]
pub struct Reading(pub(crate) Published);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Published {
    Nothing,
    Raw(f64),
    /// `era` changes whenever the average forgets samples, and is 0 until it does.
    Averaged {
        value: f64,
        estimate: f64,
        samples: u64,
        era: u8,
    },
    Vector(Box<[Reading]>),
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
        Self(Published::Averaged { value, estimate, samples, era: 0 })
    }

    /// The same, after a number of earlier samples that is 0 or a power of two.
    pub(crate) fn recent(value: f64, estimate: f64, samples: u64, forgotten: u64) -> Self {
        let era = (u64::BITS - forgotten.leading_zeros()) as u8;
        Self(Published::Averaged { value, estimate, samples, era })
    }

    /// A vector, from a reading for each of the protocol's [components](crate::Protocol::components).
    /// Each gets its own standard error, as a single number would.
    ///
    /// # Panics
    /// If a component is itself a vector.
    pub fn vector(components: impl IntoIterator<Item = Self>) -> Self {
        let components: Box<[Self]> = components.into_iter().collect();
        let is_flat = |part: &Self| !matches!(part.0, Published::Vector(_));
        assert!(components.iter().all(is_flat), "a vector's components are single numbers");
        Self(Published::Vector(components))
    }

    /// A vector's components; none for anything else.
    #[inline]
    pub fn components(&self) -> &[Self] {
        match &self.0 {
            Published::Vector(components) => components,
            _ => &[],
        }
    }

    /// The raw value, if it is a single number.
    pub fn value(&self) -> Option<f64> {
        match self.0 {
            Published::Nothing | Published::Vector(_) => None,
            Published::Raw(value) | Published::Averaged { value, .. } => Some(value),
        }
    }

    /// The estimate, if it is a single number.
    pub fn estimate(&self) -> Option<f64> {
        match self.0 {
            Published::Averaged { estimate, .. } => Some(estimate),
            _ => self.value(),
        }
    }

    /// Whether a protocol with so many components, or with 0 for single numbers, may publish this.
    #[inline]
    pub(crate) fn fits(&self, components: usize) -> bool {
        matches!(self.0, Published::Nothing) || self.components().len() == components
    }
}

/// Whether a reading, or any of its components, is a time average.
pub fn is_average(reading: &Reading) -> bool {
    matches!(reading.0, Published::Averaged { .. }) || reading.components().iter().any(is_average)
}
