//! A discrete-event network simulator whose nodes are async actors.
//!
//! Run a built-in protocol, and learn whether it reached the exact answer:
//!
//! ```
//! use ergonet::{App, Experiment, Verdict};
//!
//! let experiment = Experiment::parse(r#"
//!     graph = { generator = "star", nodes = 5 }
//!     protocol = { name = "pagerank" }
//!     network = { delay = "10ms", loss = 0.3 }
//! "#)?;
//! let outcome = App::new().run(&experiment)?;
//! assert_eq!(outcome.verdict(), Some(Verdict::Biased), "{}", outcome.explanation());
//! # Ok::<(), ergonet::Error>(())
//! ```
//!
//! # Your own protocol
//!
//! Implement [`Protocol`] as handlers, or write each node as one `async fn` with
//! [`AsyncProtocol`]. Either runs unchanged on every [`Engine`]. In a test, a [`Simulation`] steps
//! it, injects a [`Fault`] and checks invariants:
//!
//! ```
//! use std::time::Duration;
//! use ergonet::{Context, Experiment, Fault, Link, NoParameters, NodeId, Protocol};
//!
//! struct Rumour;
//!
//! impl Protocol for Rumour {
//!     type Node = bool;
//!     type Message = ();
//!
//!     fn init(&self, id: NodeId) -> bool {
//!         id.index() == 0
//!     }
//!
//!     fn on_activation(&self, knows: &mut bool, context: &mut Context<()>, link: Link) {
//!         if *knows {
//!             context.send(link.peer(), ());
//!         }
//!     }
//!
//!     fn on_message(&self, knows: &mut bool, _: &mut Context<()>, _: NodeId, _: ()) {
//!         *knows = true;
//!     }
//! }
//!
//! let experiment = Experiment::parse("graph = { generator = 'ring', nodes = 8 }")?;
//! let mut simulation = experiment.simulate(|_: NoParameters, _| Ok(Rumour))?;
//! simulation.inject(Fault::partition([["4"]]).lasting(Duration::from_secs(50)))?;
//! simulation.run_until(Duration::from_secs(49))?;
//! assert_eq!(simulation.nodes().filter(|knows| **knows).count(), 7);
//! simulation.run_until(Duration::from_secs(99))?;
//! assert!(simulation.nodes().all(|knows| *knows));
//! # Ok::<(), ergonet::Error>(())
//! ```
//!
//! [`App::protocol`] and [`App::main`] give your binary the whole `ergonet` command line with your
//! protocol in it. The [`tutorial`] goes from `cargo new` to a report.
//!
//! A protocol measures itself with [`Context::count`], [`Context::record`], [`Context::mark`],
//! [`Protocol::measure`] and [`Protocol::survey`]. The results are in [`Outcome::metric`].
//!
//! # What the command line does
//!
//! | command | in the library |
//! |---|---|
//! | `run`, `replay`, `solve`, `sweep` | [`App::run_with`], [`App::replay`], [`App::solve`], [`App::sweep`] |
//! | `forecast` | [`App::forecast`] |
//! | `explore` | [`App::explore`], [`Experiment::explore`] |
//! | `graph` | [`Experiment::describe_graph`] |
//! | `trace`, `report` | [`Trace`], [`Report`] |
//! | `init`, `schema` | [`Experiment::examples`], [`Experiment::schema`] |
//!
//! A [`Control`] follows the progress of long work, and can cancel it. Each result displays as the
//! command prints it, and serializes as it does with `--json`.
//!
//! # Order of events
//!
//! In simulated time, one seed fixes a run. All nodes start at time 0, in node order. Events then
//! go by time; at one instant, faults and changes of the graph go first, then messages and timers by their
//! number, and then the next activation. A handler runs to its end before anything that it sent arrives.
//!
//! # What stays
//!
//! Everything that is documented here keeps working in later releases. So does `ergonet-core`, which has
//! what a test of your own protocol needs, and builds sooner. The other `ergonet-*` crates,
//! hidden items, implementations of `schemars` traits, `Debug` output and the wording of messages
//! are no part of that promise.

mod app;
mod cli;
mod trace;

pub use app::App;
#[doc(inline)]
pub use ergonet_core::internal::{
    Counterexample, Exploration, Forecast, Recording, Search, Solution,
};
#[doc(inline)]
pub use ergonet_core::*;
pub use trace::{Trace, TraceEvent, TraceStyle};

#[doc = include_str!("../../../docs/tutorial.md")]
pub mod tutorial {}
