//! The product from outside, through its library and its binary. One module a behaviour.

mod activations;
mod async_nodes;
mod bad_input;
mod browser;
mod changing_graphs;
mod command_line;
mod contact_files;
mod convergence;
mod engines_agree;
mod error_bars;
mod exact_answers;
mod examples;
mod exploring;
mod fault_streams;
mod floods;
mod folders;
mod forecasts;
mod hard_verdicts;
mod invariants;
#[cfg(target_os = "linux")]
mod large_experiments;
mod library;
mod limits;
mod links;
mod live;
mod log_filters;
#[cfg(unix)]
mod manual;
mod metrics;
mod outages;
mod paper_equations;
mod public_data;
mod random_verdicts;
#[cfg(feature = "mpi")]
mod ranks;
mod reading;
mod readings;
mod reliable;
mod rounding;
mod schema;
#[cfg(target_os = "linux")]
mod signals;
mod simulation;
mod slow_nodes;
mod standard_protocols;
mod stored_files;
mod structure;
mod stuck_protocols;
mod support;
mod threads;
mod timers_and_restarts;
mod traces;
mod traffic;
mod vectors;
mod verdicts;
