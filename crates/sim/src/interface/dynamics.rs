//! A protocol's updates as a linear model, from which error bars and forecasts are worked out.

/// Takes a protocol's [dynamics](crate::Protocol::dynamics): everything that can happen to the
/// values, one event after another. A *place* is a position in a list of values, which for single
/// numbers is the node's index.
///
/// An event is some calls of [`change`](Self::change) and [`meet`](Self::meet), and then one of
/// [`at_rate`](Self::at_rate) or [`steadily`](Self::steadily). Here node 0 moves halfway to node 1,
/// twice a second on average:
///
/// ```
/// # fn describe(dynamics: &mut ergonet_sim::Dynamics<'_>) {
/// dynamics.change(0, 0.0, [(1, 0.5), (0, -0.5)]).at_rate(2.0);
/// # }
/// ```
pub struct Dynamics<'a> {
    update: Update,
    estimator: Estimator,
    listener: &'a mut dyn FnMut(&Update),
}

/// How a node gets its estimate from its raw value. See [`Dynamics::estimate_by`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Estimator {
    /// The estimate is the raw value.
    #[default]
    Raw,
    /// A [`LocalAverage`](crate::LocalAverage) if any event is a meeting, and otherwise a
    /// [`GlobalAverage`](crate::GlobalAverage).
    Average {
        /// The samples that it leaves out.
        warmup: u64,
    },
    /// A [`RecentAverage`](crate::RecentAverage) of the same samples.
    RecentAverage,
    /// The estimate is the raw value, and at time t every change is scaled by
    /// (1 + t/`seconds`)^−`power`.
    DecreasingGain {
        /// How long the gain stays near 1.
        seconds: f64,
        /// How fast it then falls.
        power: f64,
    },
}

/// One event.
#[derive(Debug, Default)]
pub struct Update {
    /// How often it happens, a second.
    pub rate: f64,
    /// It is a steady flow, with no randomness in its timing.
    pub is_steady: bool,
    /// The places at which it is a meeting.
    pub meetings: Vec<usize>,
    /// Each with the end of its terms.
    changes: Vec<(usize, f64, usize)>,
    terms: Vec<(usize, f64)>,
}

/// `x[place] += constant + Σ factor·x[other]`.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Change<'a> {
    pub place: usize,
    pub constant: f64,
    pub terms: &'a [(usize, f64)],
}

impl Update {
    /// What it does.
    #[inline]
    pub fn changes(&self) -> impl Iterator<Item = Change<'_>> {
        let mut start = 0;
        self.changes.iter().map(move |&(place, constant, end)| Change {
            place,
            constant,
            terms: &self.terms[std::mem::replace(&mut start, end)..end],
        })
    }
}

impl Change<'_> {
    /// Its size, where each place has this value.
    #[inline]
    pub fn size(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.terms.iter().fold(self.constant, |sum, &(place, factor)| sum + factor * value(place))
    }
}

/// Hands `listener` each event that `describe` states, and gives the estimator.
pub fn visit_dynamics(
    listener: &mut dyn FnMut(&Update),
    describe: impl FnOnce(&mut Dynamics<'_>),
) -> Estimator {
    let mut dynamics = Dynamics { update: Update::default(), estimator: Estimator::Raw, listener };
    describe(&mut dynamics);
    dynamics.estimator
}

impl Dynamics<'_> {
    /// Says how the estimates come from the values.
    pub fn estimate_by(&mut self, estimator: Estimator) {
        self.estimator = estimator;
    }

    /// The event adds `constant + Σ factor·x[other]` to `x[place]`, for each `(other, factor)` in
    /// `terms`. All its changes read the values as they were before it.
    #[inline]
    pub fn change(
        &mut self,
        place: usize,
        constant: f64,
        terms: impl IntoIterator<Item = (usize, f64)>,
    ) -> &mut Self {
        self.update.terms.extend(terms);
        self.update.changes.push((place, constant, self.update.terms.len()));
        self
    }

    /// The event is a meeting at which `place` takes a sample for its average.
    #[inline]
    pub fn meet(&mut self, place: usize) -> &mut Self {
        self.update.meetings.push(place);
        self
    }

    /// Ends the event, which happens at random, `rate` times a second.
    #[inline]
    pub fn at_rate(&mut self, rate: f64) {
        self.end(rate, false);
    }

    /// Ends the event, whose changes flow evenly: `rate` times their size a second.
    #[inline]
    pub fn steadily(&mut self, rate: f64) {
        self.end(rate, true);
    }

    #[inline]
    fn end(&mut self, rate: f64, is_steady: bool) {
        if rate > 0.0 {
            (self.update.rate, self.update.is_steady) = (rate, is_steady);
            (self.listener)(&self.update);
        }
        self.update.meetings.clear();
        self.update.changes.clear();
        self.update.terms.clear();
    }
}
