//! Checks of numbers against what is allowed.

use std::fmt;
use std::ops::{Bound, RangeBounds};

use ergonet_text::number;

use crate::Error;

/// A range of finite numbers, which displays in words.
#[derive(Clone, Copy, Debug)]
pub struct Allowed(Bound<f64>, Bound<f64>);

impl Allowed {
    /// Above 0.
    pub const POSITIVE: Self = Self(Bound::Excluded(0.0), Bound::Unbounded);
    /// Above 0 and below 1.
    pub const OPEN_UNIT: Self = Self(Bound::Excluded(0.0), Bound::Excluded(1.0));

    /// Above `low` and at most `high`.
    pub fn above(low: f64, high: f64) -> Self {
        Self(Bound::Excluded(low), Bound::Included(high))
    }

    pub(crate) fn of(range: &impl RangeBounds<f64>) -> Self {
        Self(range.start_bound().cloned(), range.end_bound().cloned())
    }

    /// Why `value` is not allowed, if it is not.
    pub(crate) fn objection(&self, value: f64) -> Option<String> {
        let allowed = value.is_finite() && self.contains(&value);
        (!allowed).then(|| format!("{} is out of range; use {self}", number(value, 15)))
    }
}

impl RangeBounds<f64> for Allowed {
    fn start_bound(&self) -> Bound<&f64> {
        self.0.as_ref()
    }

    fn end_bound(&self) -> Bound<&f64> {
        self.1.as_ref()
    }
}

impl fmt::Display for Allowed {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        use Bound::{Excluded, Included, Unbounded};
        let show = |bound: f64| number(bound, 6);
        match (self.0, self.1) {
            (Included(low), Included(high)) => {
                return write!(out, "a number from {} to {}", show(low), show(high));
            }
            (Unbounded, Unbounded) => return write!(out, "a finite number"),
            (Included(low), _) => write!(out, "a number of at least {}", show(low))?,
            (Excluded(low), _) => write!(out, "a number above {}", show(low))?,
            (Unbounded, _) => write!(out, "a number that is finite")?,
        }
        match self.1 {
            Included(high) => write!(out, " and at most {}", show(high)),
            Excluded(high) => write!(out, " and below {}", show(high)),
            Unbounded => Ok(()),
        }
    }
}

/// The value of `key`, if it is finite and in the range.
pub fn in_range(key: &str, value: f64, range: impl RangeBounds<f64>) -> Result<f64, Error> {
    Allowed::of(&range).objection(value).map_or(Ok(value), |why| Err(Error::at(key, why)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_states_the_range() {
        let refusal = |result: Result<f64, Error>| result.unwrap_err().to_string();
        assert_eq!(
            refusal(in_range("gamma", 1.5, Allowed::OPEN_UNIT)),
            "gamma: 1.5 is out of range; use a number above 0 and below 1"
        );
        assert!(refusal(in_range("loss", f64::NAN, 0.0..=1.0)).ends_with("from 0 to 1"));
        assert!(refusal(in_range("rate", f64::INFINITY, 0.0..)).ends_with("at least 0"));
    }
}
