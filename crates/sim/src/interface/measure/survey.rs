//! The whole network at a reading.

use super::Meters;
use super::meters::check_name;
use super::views::sees_the_truth;
use crate::{NodeId, Time};

/// The whole network at a reading: one of the instants at which a run looks at all its nodes. A
/// protocol derives figures from it, and may end the run. See
/// [`Protocol::survey`](crate::Protocol::survey).
pub struct Survey<'a> {
    pub(crate) values: &'a [f64],
    pub(crate) estimates: &'a [f64],
    pub(crate) meters: &'a Meters,
    pub(crate) now: Time,
    pub(crate) figures: Figures,
}

/// What a survey has found.
#[derive(Debug, Default)]
pub struct Figures {
    /// Named numbers, all finite.
    pub numbers: Vec<(String, f64)>,
    /// The names of the conditions that hold.
    pub holding: Vec<String>,
    /// Whether the run is over.
    pub ends_run: bool,
}

fn checked(name: &str) -> String {
    check_name(name).unwrap_or_else(|why| panic!("{why}"));
    name.to_owned()
}

impl<'a> Survey<'a> {
    sees_the_truth!();

    /// Every node, in order.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + Clone + use<> {
        (0..self.meters.outages.node_count()).map(NodeId::new)
    }

    /// The raw values in node order, with NaN for none. A vector's components follow each other.
    pub fn values(&self) -> &'a [f64] {
        self.values
    }

    /// The estimates, in the same order.
    pub fn estimates(&self) -> &'a [f64] {
        self.estimates
    }

    /// Each node that has the metric `name`, with its count, the mean of its samples, the time of
    /// its mark, or its value.
    pub fn metric(&self, name: &str) -> impl Iterator<Item = (NodeId, f64)> + Clone + use<'a> {
        let meter = self.meters.iter().find(|meter| *meter.name == *name);
        self.nodes().filter_map(move |node| Some((node, meter?.of_node(node.index())?)))
    }

    /// Whether any message that [is news](crate::Protocol::is_news) may yet reach a handler: one in
    /// flight, one that waits at a node, or one that reliable delivery is still resending.
    pub fn has_news_under_way(&self) -> bool {
        self.meters.has_news
    }

    /// Gives the network a figure. It stands in for the nodes' metric of the same name, if they have
    /// one. A number that is not finite is no figure.
    pub fn set(&mut self, name: &str, value: f64) {
        let name = checked(name);
        self.figures.numbers.extend(value.is_finite().then_some((name, value)));
    }

    /// Makes `name` the time of the first reading at which `holds`. All that is known is that it
    /// came true since the reading before, whose time is `name.earliest`. For an exact time, use
    /// [`Context::mark`](crate::Context::mark).
    pub fn when(&mut self, name: &str, holds: bool) {
        let name = checked(name);
        self.figures.holding.extend(holds.then_some(name));
    }

    /// Ends the run at this reading. For an exact end, use
    /// [`Context::set_done`](crate::Context::set_done).
    pub fn end_run(&mut self) {
        self.figures.ends_run = true;
    }
}
