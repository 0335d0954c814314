//! What a protocol measures of itself. No node can read any of it back, so it never changes a run.
//!
//! Whatever is added up here is either a whole number, or is summed for each node by itself. So the
//! results do not depend on the order in which nodes are handled, or on which worker handles them.

mod histogram;
mod meters;
mod outages;
mod survey;
mod traffic;
mod views;

pub use histogram::{Bucket, Histogram};
pub use meters::{Kind, Meter, Meters, check_room};
pub(crate) use outages::HealthChange;
pub use outages::Outages;
pub use survey::{Figures, Survey};
pub use traffic::{Flow, Part, Traffic};
pub(crate) use views::Measure;
pub use views::{NodeMetrics, Witness};
