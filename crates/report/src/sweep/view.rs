//! A sweep's results as plain data.

use ergonet_results::Verdict;
use ergonet_text::number;
use serde::Serialize;

use crate::Progress;
use crate::words::{NAME_LENGTH, shown};

/// All that the report of a sweep shows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SweepView {
    /// The protocol's name.
    pub protocol: String,
    /// The varied keys.
    pub keys: Vec<VariedKey>,
    /// The points of the grid, in the table's order. Some may be missing.
    pub settings: Vec<Setting>,
    /// The metrics that any run has.
    pub metrics: Vec<SweptMetric>,
    /// The runs that are still to do.
    pub missing: usize,
    /// What the convergence curves run over.
    pub progress: Progress,
    /// The experiment's text.
    pub experiment: String,
    /// A shell command that repeats the sweep, from inside its folder.
    pub command: String,
}

/// A key of the experiment and the values that it takes.
#[derive(Clone, Debug, PartialEq)]
pub struct VariedKey {
    /// Its dotted name, such as `network.loss`.
    pub name: String,
    /// Its values, in order.
    pub values: KeyValues,
}

/// The values of a varied key.
#[derive(Clone, Debug, PartialEq)]
pub enum KeyValues {
    /// Quantities, which get a numeric axis.
    Numbers {
        /// The quantities.
        values: Vec<f64>,
        /// Their unit, such as `s`.
        unit: Option<String>,
    },
    /// Anything else, as it should be shown.
    Text(Vec<String>),
}

/// One point of the grid, over all its replications.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Setting {
    /// For each varied key, the index of this setting's value among the key's values.
    pub values: Vec<usize>,
    /// Its runs, failed ones included.
    pub runs: usize,
    /// The runs that failed.
    pub failed: usize,
    /// How the others ended.
    pub verdicts: VerdictCounts,
    /// The error at the end.
    pub error: Option<Mean>,
    /// The error of the predicted limit.
    pub predicted_error: Option<f64>,
    /// The error on the way.
    pub curve: Vec<CurvePoint>,
    /// For each of [`SweepView::metrics`].
    pub metrics: Vec<Option<MetricMean>>,
    /// The length of all its runs, if any ended on reaching something; and how many did.
    pub time: Option<MetricMean>,
    /// The mean time before which they had not.
    pub earliest_time: Option<f64>,
}

/// A metric of a sweep's runs.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SweptMetric {
    /// Its name.
    pub name: String,
    /// Whether each run's value is the mean of a distribution.
    pub is_distribution: bool,
    /// Whether it is the time of the first reading at which something held.
    pub is_between_readings: bool,
    /// Whether any run has read it from a node that was down.
    pub counts_down_nodes: bool,
}

/// A mean over the replications that have a value.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct MetricMean {
    /// The mean.
    pub mean: Mean,
    /// How many those are.
    pub runs: usize,
}

/// How many runs ended with each verdict.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq, Serialize)]
#[allow(missing_docs)]
pub struct VerdictCounts {
    pub converged: usize,
    pub biased: usize,
    pub unsettled: usize,
    pub diverged: usize,
}

/// A mean over replications.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mean {
    /// The mean.
    pub value: f64,
    /// The low and the high end of its 95% interval; none for a single run.
    pub interval: Option<(f64, f64)>,
}

/// One instant of a mean convergence curve.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CurvePoint {
    /// Activations or seconds, as [`SweepView::progress`] says.
    pub at: f64,
    /// The error then.
    pub error: Mean,
}

impl VerdictCounts {
    /// Each verdict, with its runs.
    pub fn each(self) -> [(Verdict, usize); 4] {
        [
            (Verdict::Converged, self.converged),
            (Verdict::Biased, self.biased),
            (Verdict::Unsettled, self.unsettled),
            (Verdict::Diverged, self.diverged),
        ]
    }
}

impl VariedKey {
    pub(crate) fn count(&self) -> usize {
        match &self.values {
            KeyValues::Numbers { values, .. } => values.len(),
            KeyValues::Text(values) => values.len(),
        }
    }

    fn unit(&self) -> Option<&str> {
        match &self.values {
            KeyValues::Numbers { unit, .. } => unit.as_deref(),
            KeyValues::Text(_) => None,
        }
    }

    /// The name and the unit, for an axis or a column.
    pub(crate) fn title(&self) -> String {
        let unit = self.unit().map(|unit| format!(" ({unit})")).unwrap_or_default();
        shown(&format!("{}{unit}", self.name), NAME_LENGTH)
    }

    /// One value, without its unit.
    pub(crate) fn label(&self, index: usize) -> String {
        let label = match &self.values {
            KeyValues::Numbers { values, .. } => values.get(index).map(|&value| number(value, 7)),
            KeyValues::Text(values) => values.get(index).map(|text| shown(text, NAME_LENGTH)),
        };
        label.unwrap_or_default()
    }

    pub(crate) fn labels(&self) -> Vec<String> {
        (0..self.count()).map(|index| self.label(index)).collect()
    }
}

impl SweepView {
    /// Whether the setting names one value of each key.
    pub(crate) fn is_on_grid(&self, setting: &Setting) -> bool {
        setting.values.len() == self.keys.len()
            && self.keys.iter().zip(&setting.values).all(|(key, &index)| index < key.count())
    }

    /// Whether any run has been compared with an exact answer, or has diverged.
    pub(crate) fn has_verdicts(&self) -> bool {
        let is_judged = |setting: &Setting| setting.verdicts != VerdictCounts::default();
        self.settings.iter().any(|setting| setting.error.is_some() || is_judged(setting))
    }

    /// The keys that take more than one value.
    pub(crate) fn varying(&self) -> Vec<usize> {
        (0..self.keys.len()).filter(|&key| self.keys[key].count() > 1).collect()
    }

    /// A setting's values of the varying keys but the `omitted`: `loss = 0.1, delay = 2 s`.
    pub(crate) fn describe(&self, setting: &Setting, omitted: &[usize]) -> String {
        let last_word = |key: &'_ VariedKey| key.name.rsplit('.').next().map(str::to_owned);
        let assignment = |index: usize| {
            let key = &self.keys[index];
            let namesakes = self.keys.iter().filter(|other| last_word(other) == last_word(key));
            let name = last_word(key).filter(|_| namesakes.count() == 1);
            let unit = key.unit().map(|unit| format!(" {unit}")).unwrap_or_default();
            let value = key.label(setting.values[index]);
            format!("{} = {value}{unit}", name.as_ref().unwrap_or(&key.name))
        };
        let kept = self.varying().into_iter().filter(|key| !omitted.contains(key));
        shown(&kept.map(assignment).collect::<Vec<_>>().join(", "), 4 * NAME_LENGTH)
    }

    /// The settings, in groups that differ only in the `free` keys.
    pub(crate) fn groups(&self, free: &[usize]) -> Vec<Vec<&Setting>> {
        let mut groups = std::collections::BTreeMap::<_, Vec<_>>::new();
        for setting in &self.settings {
            let mut fixed = setting.values.clone();
            free.iter().for_each(|&key| fixed[key] = 0);
            groups.entry(fixed).or_default().push(setting);
        }
        groups.into_values().collect()
    }
}
