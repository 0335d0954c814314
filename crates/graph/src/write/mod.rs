//! Graphs written for other tools, and for reading back.

mod contacts;
mod csv;
mod graphml;

pub use self::contacts::notes_on_written_times;
pub use self::csv::write_csv;
pub use self::graphml::write_graphml;
