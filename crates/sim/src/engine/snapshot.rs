use crate::base::reading::Published;
use crate::host::NodeState;
use crate::interface::measure::Meters;
use crate::{Failure, Reading};

/// Every node at one instant, in node order. A node that publishes nothing has NaN, and a vector's
/// components follow each other.
#[derive(Clone, Debug, Default)]
#[repr(align(128))]
#[cfg_attr(feature = "mpi", derive(serde::Deserialize, serde::Serialize))]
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
#[cfg_attr(feature = "mpi", derive(serde::Deserialize, serde::Serialize))]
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
        self.sheet().set(node.id.index(), node.reading.clone(), node.kappa);
        self.meters.outages.clone_from(&node.meters.outages);
        self.meters.widen();
        self.meters.merge(&node.meters).map_err(Failure::new)
    }

    #[inline(always)]
    pub(crate) fn sheet(&mut self) -> Sheet<'_> {
        let Self { values, estimates, kappas, samples, windows, largest, meters, width } = self;
        Sheet { values, estimates, kappas, samples, windows, largest, meters, width: *width }
    }

    /// A sheet for each of these numbers of nodes. Their lists go here, and all else into `parts`.
    pub(crate) fn sheets<'a>(
        &'a mut self,
        parts: impl Iterator<Item = (usize, &'a mut Self)>,
    ) -> impl Iterator<Item = Sheet<'a>> {
        let Sheet { mut values, mut estimates, mut kappas, width, .. } = self.sheet();
        parts.map_while(move |(nodes, part)| {
            Some(Sheet {
                values: values.split_off_mut(..nodes * width)?,
                estimates: estimates.split_off_mut(..nodes * width)?,
                kappas: kappas.split_off_mut(..nodes)?,
                width,
                ..part.sheet()
            })
        })
    }

    /// Takes in what a worker has read of the nodes from `first` on, beside any [sheet](Self::sheets)
    /// that it has filled. Workers come in order.
    pub(crate) fn absorb(&mut self, first: usize, part: Self) -> Result<(), Failure> {
        self.values[first * self.width..][..part.values.len()].copy_from_slice(&part.values);
        self.estimates[first * self.width..][..part.values.len()].copy_from_slice(&part.estimates);
        self.kappas[first..][..part.kappas.len()].copy_from_slice(&part.kappas);
        if let Some(samples) = part.samples {
            self.windows.resize(self.values.len(), Window::default());
            self.windows[first * self.width..][..part.windows.len()].copy_from_slice(&part.windows);
            self.samples = Some(self.samples.unwrap_or(0.0) + samples);
        }
        self.largest = self.largest.max(part.largest);
        if first == 0 {
            self.meters = part.meters;
            self.meters.widen();
            return Ok(());
        }
        self.meters.merge(&part.meters).map_err(Failure::new)
    }
}

/// Where some nodes in a row are read into.
pub(crate) struct Sheet<'a> {
    values: &'a mut [f64],
    estimates: &'a mut [f64],
    kappas: &'a mut [u64],
    samples: &'a mut Option<f64>,
    windows: &'a mut Vec<Window>,
    largest: &'a mut f64,
    pub meters: &'a mut Meters,
    width: usize,
}

impl Sheet<'_> {
    /// It takes the reading whole, so that a single number can stay in registers.
    #[inline(always)]
    pub fn set(&mut self, place: usize, reading: Reading, kappa: u64) {
        self.kappas[place] = kappa;
        match reading.0 {
            Published::Vector(components) => self.set_vector(place, &components),
            Published::Nothing if self.width > 1 => self.set_vector(place, &[]),
            ref number => self.set_number(place, number),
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
                *self.samples = Some(self.samples.unwrap_or(0.0) + samples as f64);
                (self.sized(value), estimate)
            }
        };
    }

    #[inline]
    fn sized(&mut self, value: f64) -> f64 {
        if value.is_nan() {
            *self.largest = f64::INFINITY;
        } else if value.abs() > *self.largest {
            *self.largest = value.abs();
        }
        value
    }
}
