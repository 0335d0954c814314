//! Arithmetic that keeps what rounding would lose.

/// A number with about 32 digits: the unevaluated sum of two floats.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Wide {
    high: f64,
    low: f64,
}

impl From<f64> for Wide {
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Wide {
    pub fn sum(terms: impl IntoIterator<Item = f64>) -> Self {
        terms.into_iter().fold(Self::default(), Self::plus)
    }

    pub fn plus(self, term: f64) -> Self {
        let high = self.high + term;
        let taken = high - self.high;
        let lost = (self.high - (high - taken)) + (term - taken);
        Self { high, low: self.low + lost }
    }

    pub fn minus(self, other: Self) -> Self {
        let difference = self.plus(-other.high);
        Self { high: difference.high, low: difference.low - other.low }
    }

    pub fn times(self, factor: f64) -> Self {
        let high = self.high * factor;
        Self { high, low: self.high.mul_add(factor, -high) + self.low * factor }
    }

    /// The same number with all that fits moved into the high part, which frees the low one.
    pub fn normalized(self) -> Self {
        Self::from(self.high).plus(self.low)
    }

    pub fn rounded(self) -> f64 {
        self.high + self.low
    }
}

/// The largest magnitude; NaN if any value is.
pub(crate) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    let larger = |most: f64, size: f64| if size > most || size.is_nan() { size } else { most };
    values.into_iter().map(f64::abs).fold(0.0, larger)
}

/// The 2-norm, safe from overflow and underflow in the squares.
pub(crate) fn norm(values: &[f64]) -> f64 {
    let scale = largest(values.iter().copied());
    if scale == 0.0 {
        return 0.0;
    }
    scale * values.iter().map(|value| (value / scale).powi(2)).sum::<f64>().sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_terms_survive_cancellation() {
        assert_eq!(Wide::sum([1e20, 1.0, -1e20]).rounded(), 1.0);
        let near_one = 1.0 + f64::EPSILON;
        let square = Wide::from(near_one).times(near_one);
        assert_eq!(square.minus((near_one * near_one).into()).rounded(), f64::EPSILON.powi(2));
    }
}
