//! Graphs written for other tools, and for reading back.

mod csv;
mod graphml;

pub use self::csv::write_csv;
pub use self::graphml::write_graphml;
