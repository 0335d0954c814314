//! What a run says of the protocol's invariants, and of the experiment's own.

use ergonet_results::{Broken, InvariantRuling, NodeView, StoppedBy};
use ergonet_sim::engine::Engine;
use ergonet_sim::invariants::{Calm, Ruling, Violation};
use ergonet_sim::measure::Outages;
use ergonet_sim::{NodeId, Scenario, Time};
use ergonet_text::number;

use crate::prepare::Tolerance;

/// Each invariant's ruling, and the first that broke.
#[derive(Default)]
pub(crate) struct Rulings {
    pub all: Vec<Ruling>,
    pub violation: Option<Violation>,
}

impl Rulings {
    /// Checks what is due as the run ends. `error` is asked for only if the `tolerance` is due.
    pub fn at_end(
        engine: &mut dyn Engine,
        scenario: &Scenario,
        stopped_by: StoppedBy,
        tolerance: Option<Tolerance>,
        error: impl FnOnce(&mut dyn Engine) -> Option<f64>,
    ) -> Self {
        if engine.referee().is_none() && tolerance.is_none() {
            return Self::default();
        }
        let now = engine.now().time;
        let calm = match (scenario.network.calm_for(now), stopped_by) {
            (None, _) | (_, StoppedBy::Interrupted | StoppedBy::Invariant) => Calm::None,
            (_, StoppedBy::Idle | StoppedBy::Protocol | StoppedBy::Diverged) => Calm::ForGood,
            (Some(span), _) => Calm::For(span),
        };
        let mut rulings = engine.referee().map_or_else(Self::default, |referee| Self {
            all: referee.conclude(now, calm),
            violation: referee.violation().cloned(),
        });
        if let Some(tolerance) = tolerance {
            let is_due = rulings.violation.is_none() && calm.has_lasted(tolerance.after);
            rulings.add_tolerance(tolerance, is_due.then(|| error(engine)), now);
        }
        rulings
    }

    fn add_tolerance(&mut self, tolerance: Tolerance, error: Option<Option<f64>>, time: Time) {
        let name = format!("the error is at most {}", number(tolerance.error, 6));
        let has_held = error.map(|error| error.is_some_and(|error| error <= tolerance.error));
        if has_held == Some(false) {
            let size = error.flatten().map_or("no finite number".to_owned(), |it| number(it, 3));
            let (detail, views) = (Some(format!("it is {size}")), Vec::new());
            let invariant = name.clone();
            self.violation =
                Some(Violation { invariant, detail, time, node: None, cause: None, views });
        }
        self.all.push(Ruling { name, after: Some(tolerance.after), has_held, saw_nothing: false });
    }

    pub fn stored(&self) -> Vec<InvariantRuling> {
        let stored = |ruling: &Ruling| InvariantRuling {
            name: ruling.name.clone(),
            after: ruling.after.map(Time::seconds),
            held: ruling.has_held,
            saw_nothing: ruling.saw_nothing,
        };
        self.all.iter().map(stored).collect()
    }
}

pub(crate) fn broken(violation: &Violation, scenario: &Scenario, outages: &Outages) -> Broken {
    let name = |node: NodeId| scenario.graph.name(node.index() as u32).into_owned();
    let view = |(node, json): &(NodeId, String)| NodeView {
        node: name(*node),
        down: outages.down_since(*node).is_some(),
        view: serde_json::from_str(json).unwrap_or_else(|_| json.as_str().into()),
    };
    Broken {
        invariant: violation.invariant.clone(),
        detail: violation.detail.clone(),
        time: violation.time.seconds(),
        node: violation.node.map(name),
        cause: violation.cause,
        views: violation.views.iter().map(view).collect(),
    }
}
