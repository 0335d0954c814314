//! The built-in protocols, each with its exact answer and predicted limit where it has one.
//!
//! Internal to `ergonet`, with no stable interface. They use only what `ergonet` offers to any
//! protocol. docs/protocols.md has the equations.

/// Logs an update at `debug`. The logging itself lies out of line, which leaves a handler small
/// enough to be compiled into the event loop.
macro_rules! updated {
    ($($name:ident = $value:expr),+) => {
        if tracing::Level::DEBUG <= tracing::level_filters::LevelFilter::current() {
            #[cold]
            #[inline(never)]
            fn log($($name: f64),+) {
                tracing::debug!($($name),+, "updated");
            }
            log($($value),+);
        }
    };
}

pub mod affine;
mod asking;
pub mod averaging;
mod balance;
mod coupling;
pub mod deffuant;
mod exchange;
mod interleaving;
pub mod localization;
mod method;
mod naming;
pub mod opinions;
pub mod pagerank;
pub mod push_sum;
pub mod regression;
pub mod rumour;
pub mod running_sums;
pub mod sir;
mod structure;
pub mod voter;

use ergonet_setup::{Error, Setup};
use ergonet_sim::AnyProtocol;
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Takes the built-in protocols, one at a time.
pub trait Table {
    /// Takes one, with its name in experiments.
    fn add<Parameters: DeserializeOwned + JsonSchema + Serialize + 'static>(
        &mut self,
        name: &'static str,
        constructor: fn(Parameters, &mut Setup<'_>) -> Result<AnyProtocol, Error>,
    );
}

/// Adds every built-in protocol to `table`.
pub fn fill(table: &mut impl Table) {
    table.add("localization", localization::new);
    table.add("pagerank", pagerank::new);
    table.add("opinions", opinions::new);
    table.add("averaging", averaging::new);
    table.add("push-sum", push_sum::new);
    table.add("affine", affine::new);
    table.add("running-sums", running_sums::new);
    table.add("rumour", rumour::new);
    table.add("sir", sir::new);
    table.add("voter", voter::new);
    table.add("deffuant", deffuant::new);
    table.add("regression", regression::new);
}
