//! What a protocol sees: its trait, a handler's context, async nodes, metrics and invariants.

pub mod actor;
pub mod answer;
pub mod average;
pub mod conditions;
pub mod context;
pub mod dynamics;
pub mod failure;
pub mod features;
pub mod invariants;
pub mod journal;
pub mod measure;
pub mod message;
pub mod numbering;
pub mod observation;
pub mod occasion;
pub mod protocol;
