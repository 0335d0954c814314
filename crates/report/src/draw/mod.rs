//! Drawing that knows nothing of runs or sweeps.

mod axis;
pub(crate) mod bars;
mod chart;
mod legend;
pub(crate) mod palette;
pub(crate) mod svg;
mod ticks;

pub use axis::Progress;
pub(crate) use axis::{Axis, ROUNDING, Scale, is_drawable, spans_decades};
pub(crate) use chart::{Chart, Mark};
pub(crate) use legend::{Legend, Swatch};
pub(crate) use svg::{Pen, Picture, Point, Symbol};
