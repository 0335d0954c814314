//! A protocol whose handlers are Python's. Its `Adapter`, in `_adapter.py`, does all that is rare.

mod context;
mod labels;
mod lending;
mod logs;
mod measuring;
mod random;
mod reading;
mod setup;
mod shared;
mod value;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ergonet::{Answer, Error, Invariants, Moment, NodeId, Observation, Views, Wiring};
use ergonet_sim::internal::lock;
use pyo3::call::PyCallArgs;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pythonize::pythonize;

pub use self::context::{Context, Link, Timer};
use self::labels::Labels;
pub use self::logs::{is_in_handler, log};
pub use self::measuring::{NodeMetrics, Survey, Truth, Witness};
pub use self::random::{random_bits, random_exponential, random_normal, random_uniform};
pub use self::reading::{LocalAverage, Reading, RecentAverage};
pub use self::setup::Setup;
use self::shared::{Shared, interruptibly, keep};
use self::value::Value;
use crate::errors::InputError;

type Handler = Option<Py<PyAny>>;
type Turn<'a> = ergonet::Context<'a, Value>;

pub struct InPython {
    shared: Arc<Shared>,
    /// An `Instance` of `_instance.py`.
    instance: Py<PyAny>,
    context: Py<Context>,
    wiring: Wiring,
    components: Vec<String>,
    observation: Observation,
    ignores_activations: bool,
    exact: Answer,
    /// Each is none if the class leaves it as it is.
    on_start: Handler,
    on_restart: Handler,
    on_activation: Handler,
    on_message: Handler,
    on_timer: Handler,
    on_link_up: Handler,
    on_link_down: Handler,
    recover: Handler,
    read: Handler,
    measure: Handler,
    survey: Handler,
    is_news: Handler,
}

pub struct Node {
    id: NodeId,
    state: Py<PyAny>,
}

pub fn construct(
    adapter: &Py<PyAny>,
    keys: &toml::Table,
    setup: &mut ergonet::Setup<'_>,
) -> Result<InPython, Error> {
    Python::attach(|py| {
        let adapter = adapter.bind(py);
        let made = interruptibly(adapter, || InPython::new(adapter, keys, setup)).flatten();
        made.map_err(|error| match error.is_instance_of::<InputError>(py) {
            true => Error::new(error.value(py)),
            false => {
                Error::new(format!("the protocol's set-up raised {}", keep(adapter, error, None)))
            }
        })
    })
}

impl InPython {
    fn new(
        adapter: &Bound<'_, PyAny>,
        keys: &toml::Table,
        setup: &mut ergonet::Setup<'_>,
    ) -> PyResult<Self> {
        let py = adapter.py();
        let names: Vec<_> = (0..setup.node_count()).map(|at| setup.name(NodeId::new(at))).collect();
        let labels = Labels::new(&adapter.call_method1("labels_of", (names,))?)?;
        let copier =
            py.import("ergonet._messages")?.call_method1("Copier", (labels.all(),))?.unbind();
        let shared = Arc::new(Shared { adapter: adapter.clone().unbind(), labels, copier });
        let instance = adapter.call_method1("construct", (pythonize(py, keys)?,))?;
        let weights = setup.signed_weights().map_err(crate::errors::raised)?;
        let wiring = match instance.getattr("undirected")?.is_truthy()? {
            true => setup.undirected_wiring(weights),
            false => setup.directed_wiring(weights),
        };
        let (wants_exact, given) = (setup.wants_exact(), Setup::new(&shared, &wiring));
        let set_up = || instance.call_method1("set_up", (given, shared.labels.all(), wants_exact));
        let (components, exact, observes_closely, shows_population): (
            _,
            Option<Vec<f64>>,
            bool,
            bool,
        ) = lending::setup::lend(setup, set_up)?.extract()?;
        let mut observation = Observation::default();
        if observes_closely {
            observation = observation.with_close_readings();
        }
        if shows_population {
            observation = observation.with_population();
        }
        let handler =
            |name| instance.call_method1("handler", (name,))?.extract().map_err(PyErr::from);
        Ok(Self {
            context: Py::new(py, Context::new(&shared))?,
            shared,
            wiring,
            components,
            observation,
            ignores_activations: instance.call_method0("ignores_activations")?.is_truthy()?,
            exact: exact
                .map_or(Answer::unknown("the protocol gives no exact answer"), Answer::values),
            on_start: handler("on_start")?,
            on_restart: handler("on_restart")?,
            on_activation: handler("on_activation")?,
            on_message: handler("on_message")?,
            on_timer: handler("on_timer")?,
            on_link_up: handler("on_link_up")?,
            on_link_down: handler("on_link_down")?,
            recover: handler("recover")?,
            read: handler("read")?,
            measure: handler("measure")?,
            survey: handler("survey")?,
            is_news: handler("is_news")?,
            instance: instance.unbind(),
        })
    }

    /// Lends the context to Python for the time of one call.
    #[inline]
    fn handle(
        &self,
        handler: &Handler,
        (node, turn): (&Node, &mut Turn<'_>),
        call: impl for<'py> FnOnce(&Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>>,
    ) {
        let Some(handler) = handler else { return };
        self.shared.guard(Some(node.id), |py| {
            lending::context::lend(turn, || call(handler.bind(py))).map(drop)
        });
    }

    fn handle_link(
        &self,
        handler: &Handler,
        node: &Node,
        turn: &mut Turn<'_>,
        link: ergonet::Link,
    ) {
        self.handle(handler, (node, turn), |call| {
            call.call1((&node.state, &self.context, Link::new(self.context.bind(call.py()), link)))
        });
    }

    fn ask<'py>(
        &self,
        py: Python<'py>,
        method: &str,
        arguments: impl PyCallArgs<'py>,
    ) -> PyResult<Bound<'py, PyAny>> {
        self.instance.bind(py).call_method1(method, arguments)
    }

    fn check(
        &self,
        holds: Py<PyAny>,
    ) -> impl FnMut(&Views<'_, Value>) -> Result<(), String> + use<> {
        let shared = self.shared.clone();
        move |views| {
            let objection: Option<String> = shared.guard_alone(None, |py| {
                let (all, up, mut paused) = (PyDict::new(py), PyDict::new(py), Vec::new());
                for (node, view) in views.all() {
                    all.set_item(shared.labels.of(py, node), view.clone().into_object())?;
                    paused.extend(views.is_paused(node).then(|| shared.labels.of(py, node)));
                }
                for label in views.up().map(|(node, _)| shared.labels.of(py, node)) {
                    up.set_item(&label, all.get_item(&label)?)?;
                }
                holds.call1(py, (all, up, paused, views.time()))?.extract(py)
            });
            objection.map_or(Ok(()), Err)
        }
    }
}

impl ergonet::Protocol for InPython {
    type Node = Node;
    type Message = Value;

    fn init(&self, id: NodeId) -> Node {
        let init = |py: Python<'_>| {
            self.ask(py, "init", (self.shared.labels.of(py, id), id.index())).map(Bound::unbind)
        };
        Node { id, state: self.shared.guard_alone(Some(id), init) }
    }

    fn recover(&self, node: &mut Node, crashed: Node) {
        let Some(recover) = &self.recover else { return };
        self.shared.guard(Some(node.id), |py| recover.call1(py, (&node.state, crashed.state)));
    }

    fn on_start(&self, node: &mut Node, turn: &mut Turn<'_>) {
        self.handle(&self.on_start, (node, turn), |call| call.call1((&node.state, &self.context)));
    }

    fn on_restart(&self, node: &mut Node, turn: &mut Turn<'_>) {
        let handler = if self.on_restart.is_some() { &self.on_restart } else { &self.on_start };
        self.handle(handler, (node, turn), |call| call.call1((&node.state, &self.context)));
    }

    fn on_activation(&self, node: &mut Node, turn: &mut Turn<'_>, link: ergonet::Link) {
        self.handle_link(&self.on_activation, node, turn, link);
    }

    fn on_message(&self, node: &mut Node, turn: &mut Turn<'_>, from: NodeId, message: Value) {
        self.handle(&self.on_message, (node, turn), |call| {
            self.shared.labels.expect(from);
            let sender = self.shared.labels.of(call.py(), from);
            call.call1((&node.state, &self.context, sender, message.into_object()))
        });
    }

    fn on_timer(&self, node: &mut Node, turn: &mut Turn<'_>, tag: u64) {
        self.handle(&self.on_timer, (node, turn), |call| {
            call.call1((&node.state, &self.context, tag))
        });
    }

    fn on_link_up(&self, node: &mut Node, turn: &mut Turn<'_>, link: ergonet::Link) {
        self.handle_link(&self.on_link_up, node, turn, link);
    }

    fn on_link_down(&self, node: &mut Node, turn: &mut Turn<'_>, link: ergonet::Link) {
        self.handle_link(&self.on_link_down, node, turn, link);
    }

    fn invariants(&self, invariants: &mut Invariants<Node>) {
        /// Its name, the seconds after the faults if it need not always hold, and its check.
        type Rule = (String, Option<Duration>, Py<PyAny>);
        let sights: Vec<(Py<PyAny>, Vec<Rule>)> =
            self.shared.guard_alone(None, |py| self.ask(py, "invariants", ())?.extract());
        for (view, stated) in sights {
            let shared = self.shared.clone();
            let rules = invariants.over(move |node| {
                let take =
                    |py: Python<'_>| Value::of(&view.bind(py).call1((&node.state,))?, &shared);
                shared.guard(Some(node.id), take)
            });
            for (name, after, holds) in stated {
                match after {
                    None => rules.always(&name, self.check(holds)),
                    Some(after) => rules.eventually(&name, after, self.check(holds)),
                };
            }
        }
    }

    fn read(&self, node: &Node, _: Moment) -> ergonet::Reading {
        let Some(read) = &self.read else { return ergonet::Reading::none() };
        self.shared.guard(Some(node.id), |py| {
            reading::of(&read.bind(py).call1((&node.state,))?, &self.components)
        })
    }

    fn components(&self) -> Vec<String> {
        self.components.clone()
    }

    fn measure(&self, node: &Node, metrics: &mut ergonet::NodeMetrics<'_>) {
        let Some(measure) = &self.measure else { return };
        self.shared.guard(Some(node.id), |py| {
            let given = Py::new(py, Truth::base(&self.shared).add_subclass(NodeMetrics))?;
            lending::node_metrics::lend(metrics, || measure.call1(py, (&node.state, given)))
        });
    }

    fn survey(&self, network: &mut ergonet::Survey<'_>) {
        let Some(survey) = &self.survey else { return };
        self.shared.guard_alone(None, |py| {
            let given = Py::new(py, Truth::base(&self.shared).add_subclass(Survey))?;
            lending::survey::lend(network, || survey.call1(py, (given,)))
        });
    }

    fn is_news(&self, message: &Value) -> bool {
        self.is_news.as_ref().is_some_and(|is_news| {
            let ask =
                |py: Python<'_>| is_news.call1(py, (message.clone().into_object(),))?.is_truthy(py);
            self.shared.guard(None, ask)
        })
    }

    fn observation(&self) -> Observation {
        self.observation
    }

    fn kind_of(&self, message: &Value) -> &'static str {
        static KINDS: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
        let kind: String = self
            .shared
            .guard(None, |py| self.ask(py, "kind_of", (message.clone().into_object(),))?.extract());
        // The adapter allows only a few, so each can be kept for ever.
        let mut kinds = lock(&KINDS);
        kinds.get(&*kind).copied().unwrap_or_else(|| {
            let kind = &*kind.leak();
            kinds.insert(kind);
            kind
        })
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.wiring.clone())
    }

    fn exact(&self) -> Answer {
        self.exact.clone()
    }

    fn iterate(&self, values: &[f64]) -> Option<Vec<f64>> {
        self.shared.guard_alone(None, |py| self.ask(py, "iterate", (values,))?.extract())
    }

    fn features(&self, features: &mut ergonet::Features<Node, Value>) {
        if self.ignores_activations {
            features.ignores_activations();
        }
    }

    fn in_batch(&self, work: &mut dyn FnMut()) {
        self.shared.guard_alone(None, |_| {
            work();
            Ok(())
        });
    }
}
