use crate::Reading;
use crate::reading::Published;

/// Every node at one instant, in node order. A node that publishes nothing has NaN.
#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    /// The raw values.
    pub values: Vec<f64>,
    /// The estimates.
    pub estimates: Vec<f64>,
    /// The meetings.
    pub kappas: Vec<u64>,
    /// The samples in all nodes' time averages; none if no estimate is one.
    pub samples: Option<f64>,
    /// The largest magnitude published; infinite if any value is not a finite number.
    pub largest: f64,
}

impl Snapshot {
    pub(crate) fn clear(&mut self, nodes: usize) {
        self.values.resize(nodes, 0.0);
        self.estimates.resize(nodes, 0.0);
        self.kappas.resize(nodes, 0);
        (self.samples, self.largest) = (None, 0.0);
    }

    #[inline]
    pub(crate) fn set(&mut self, node: usize, reading: Reading, kappa: u64) {
        self.kappas[node] = kappa;
        (self.values[node], self.estimates[node]) = match reading.0 {
            Published::Nothing => (f64::NAN, f64::NAN),
            Published::Raw(value) => (self.sized(value), value),
            Published::Averaged { value, estimate, samples } => {
                self.samples = Some(self.samples.unwrap_or(0.0) + samples as f64);
                (self.sized(value), estimate)
            }
        };
    }

    #[inline]
    fn sized(&mut self, value: f64) -> f64 {
        if value.is_nan() {
            self.largest = f64::INFINITY;
        } else if value.abs() > self.largest {
            self.largest = value.abs();
        }
        value
    }
}
