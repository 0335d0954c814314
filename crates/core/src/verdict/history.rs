//! What the course of the error says: whether it falls, and how much of it is old.

/// The share of the calm that counts as its start.
const EARLY: f64 = 1.0 / 16.0;

/// One reading. Distances are in the unit of `error`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Point {
    pub time: f64,
    /// In all time averages together.
    pub samples: f64,
    pub error: f64,
    pub raw_error: f64,
    /// From the predicted limit; none if there is none.
    pub distance: Option<f64>,
}

/// The readings since a fault last started or ended.
#[derive(Default)]
pub(super) struct History {
    pub calm_since: f64,
    points: Vec<Point>,
}

/// The error halfway through the calm, and now.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Trend {
    earlier: Point,
    now: Point,
}

impl Trend {
    fn shrinkage(&self) -> f64 {
        let remaining = |point: &Point| point.distance.unwrap_or(point.error);
        remaining(&self.earlier) / remaining(&self.now)
    }

    pub fn is_falling(&self) -> bool {
        self.shrinkage() > 1.1
    }

    /// The seconds in which the error has lately shrunk by the factor e.
    pub fn decay_time(&self) -> Option<f64> {
        self.is_falling().then(|| (self.now.time - self.earlier.time) / libm::log(self.shrinkage()))
    }
}

impl History {
    pub fn since(calm_since: f64) -> Self {
        Self { calm_since, points: Vec::new() }
    }

    pub fn add(&mut self, point: Point) {
        self.points.push(point);
    }

    /// The limit that they were measured from is not the run's after all.
    pub fn forget_distances(&mut self) {
        self.points.iter_mut().for_each(|point| point.distance = None);
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// Those in the first `share` of the calm, but at least one; and the rest.
    fn split(&self, share: f64) -> (&[Point], &[Point]) {
        let end = self.points.last().map_or(0.0, |point| point.time);
        let cut = self.calm_since + share * (end - self.calm_since);
        let count = self.points.partition_point(|point| point.time <= cut);
        self.points.split_at(count.max(1).min(self.points.len()))
    }

    pub fn trend(&self) -> Trend {
        let last = |points: &[Point]| points.last().copied().unwrap_or_default();
        Trend { earlier: last(self.split(0.5).0), now: last(&self.points) }
    }

    /// The root mean square of the raw values' error, after the first eighth of the calm.
    pub fn raw_oscillation(&self) -> f64 {
        let late = self.split(0.125).1;
        (late.iter().map(|point| point.raw_error.powi(2)).sum::<f64>() / late.len() as f64).sqrt()
    }

    /// The least of the same errors.
    pub fn least_raw_error(&self) -> f64 {
        self.split(0.125).1.iter().map(|point| point.raw_error).fold(f64::INFINITY, f64::min)
    }

    pub fn first_raw_error(&self) -> f64 {
        self.points.first().map_or(0.0, |point| point.raw_error)
    }

    /// How far the samples from before and early in the calm pull the averages from their limit,
    /// beyond their share of the noise. An average of W samples keeps W′/W of its error at W′.
    pub fn memory(&self, noise: f64) -> Option<f64> {
        let now = self.points.last()?;
        let carried = |early: &Point| {
            let share = (early.samples / now.samples).min(1.0);
            Some(((early.distance? * share).powi(2) - noise * noise * share).max(0.0).sqrt())
        };
        self.split(EARLY).0.iter().filter_map(carried).reduce(f64::max)
    }

    /// The most that they can, wherever the limit is: it is about as far off as the estimates are now.
    pub fn most_memory(&self) -> f64 {
        let now = self.points.last().copied().unwrap_or_default();
        let carried = |early: &Point| (early.error + now.error) * early.samples / now.samples;
        self.split(EARLY).0.iter().map(carried).fold(0.0, f64::max)
    }
}
