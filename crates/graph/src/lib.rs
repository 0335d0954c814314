//! The graph, its generators, and the readers and writers of graph files.
//!
//! Internal to `ergonet`, with no stable interface.
//!
//! ```
//! use ergonet_graph::{ReadOptions, Role, Source, read};
//!
//! let source = Source::bytes("roads.csv", "From;To;Weight\nGenève;Bern;1,5\n");
//! let graph = read(&source, &ReadOptions::default())?;
//! assert_eq!(graph.name(0), "Genève");
//! assert_eq!(graph.edge_values(Role::Weight)?, Some(vec![1.5]));
//! # Ok::<(), ergonet_graph::Error>(())
//! ```

mod attributes;
mod builder;
mod contacts;
mod error;
mod generate;
mod graph;
mod headings;
mod limits;
mod measurements;
mod moments;
mod names;
mod notation;
mod preview;
mod read;
mod roles;
mod stats;
mod transform;
mod write;

pub use contacts::Contacts;
pub use error::Error;
pub use generate::{Generator, LinkChurn, Recipe, Shape};
pub use graph::{Edge, Graph};
pub use moments::TimeUnit;
pub use notation::Decimal;
pub use preview::EdgePreview;
pub use read::{
    Data, Delimiter, Format, Matrix, NodeValues, ReadOptions, Source, TextOptions, Timing,
    ValueColumns, Zeros, read, read_data, read_matrix, read_node_values, read_text,
};
pub use roles::{Role, component_role};
pub use stats::{Components, ContactStats, Stats, components};
pub use transform::Merge;
pub use write::{notes_on_written_times, write_csv, write_graphml};
