use crate::host::NodeState;
use crate::measure::Meters;
use crate::reading::Published;
use crate::{Failure, NodeId, Reading};

/// Every node at one instant, in node order. A node that publishes nothing has NaN, and a vector's
/// components follow each other.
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
    /// What each of those rests on; empty if there are none.
    pub windows: Vec<Window>,
    /// The largest magnitude published; infinite if any value is not a finite number.
    pub largest: f64,
    /// The metrics of all nodes.
    pub meters: Meters,
    /// The numbers in a value.
    width: usize,
}

/// The samples in one time average. From the top: their count, a bit that is set, and the era.
#[derive(Clone, Copy, Debug, Default)]
pub struct Window(u64);

impl Window {
    /// How many there are.
    #[inline]
    pub fn samples(self) -> f64 {
        (self.0 >> 8) as f64
    }

    /// Whether earlier ones have been left behind.
    #[inline]
    pub fn has_forgotten(self) -> bool {
        self.0 & 0x7f != 0
    }

    /// Whether the estimate is a time average at all.
    #[inline]
    pub fn is_average(self) -> bool {
        self.0 != 0
    }

    /// Whether it has all the samples that `earlier` had.
    #[inline]
    pub fn extends(self, earlier: Self) -> bool {
        self.0 as u8 == earlier.0 as u8 && self.0 >= earlier.0
    }
}

impl Snapshot {
    /// Makes ready for a reading, at which the nodes have measured `meters` so far.
    pub(crate) fn clear(&mut self, nodes: usize, components: usize, meters: Meters) {
        self.width = components.max(1);
        self.values.resize(nodes * self.width, 0.0);
        self.estimates.resize(nodes * self.width, 0.0);
        self.kappas.resize(nodes, 0);
        self.windows.clear();
        (self.samples, self.largest, self.meters) = (None, 0.0, meters);
    }

    /// Takes a node that has meters of its own.
    pub(crate) fn add(&mut self, node: &NodeState) -> Result<(), Failure> {
        self.set(node.id, node.reading.clone(), node.kappa);
        self.meters.outages.clone_from(&node.meters.outages);
        self.meters.merge(&node.meters).map_err(Failure::new)
    }

    /// It takes the reading whole, so that a single number can stay in registers.
    #[inline(always)]
    pub(crate) fn set(&mut self, node: NodeId, reading: Reading, kappa: u64) {
        self.kappas[node.index()] = kappa;
        match reading.0 {
            Published::Vector(components) => self.set_vector(node.index(), &components),
            Published::Nothing => self.set_vector(node.index(), &[]),
            ref number => self.set_number(node.index(), number),
        }
    }

    #[inline(never)]
    fn set_vector(&mut self, node: usize, components: &[Reading]) {
        for component in 0..self.width {
            let part = components.get(component).map_or(&Published::Nothing, |part| &part.0);
            self.set_number(node * self.width + component, part);
        }
    }

    #[inline(always)]
    fn set_number(&mut self, place: usize, number: &Published) {
        (self.values[place], self.estimates[place]) = match *number {
            Published::Nothing | Published::Vector(_) => (f64::NAN, f64::NAN),
            Published::Raw(value) => (self.sized(value), value),
            Published::Averaged { value, estimate, samples, era } => {
                if self.windows.is_empty() {
                    self.windows.resize(self.values.len(), Window::default());
                }
                self.windows[place] = Window(samples << 8 | 1 << 7 | u64::from(era));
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
