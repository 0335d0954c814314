//! Spares a long run the activations that its protocol ignores, as a flood over years of contacts does.
//!
//! They still count in κ, which is part of what a seed gives. So a run with few keeps them.

use ergonet_sim::engine::{Choice, EVENTS_PER_CALL, Snapshot, Threads};
use ergonet_sim::network::Effect;
use ergonet_sim::{Now, Rates, Scenario, Time};

use super::Problem;
use crate::drive::{Ending, drive_while};

const MOST_FIRED_IN_VAIN: f64 = 2e7;
const STRETCHES: usize = 10_000;

/// The scenario with no activations, if a run up to `end` is better off so.
pub(super) fn without(problem: &Problem, scenario: &Scenario, end: Now) -> Option<Scenario> {
    let network = &scenario.network;
    let take_time = network.processing.is_some()
        || network.faults.iter().any(|fault| matches!(fault.effect, Effect::Processing { .. }));
    let end_the_run = end.activations < u64::MAX;
    if !problem.protocol.features().ignores_activations || take_time || end_the_run {
        return None;
    }
    let too_long = time_of_too_many(scenario, end.time)?;
    let quiet = Scenario { rates: Rates::equal(&scenario.wiring, 0.0), ..scenario.clone() };
    lasts_until(problem, quiet.clone(), too_long).then_some(quiet)
}

/// About when too many have fired, if that is before `end`.
fn time_of_too_many(scenario: &Scenario, end: Time) -> Option<Time> {
    let census = scenario.census(end, STRETCHES);
    let (stretch, mut fired) = (end.seconds() / STRETCHES as f64, 0.0);
    for place in 0..STRETCHES {
        let links = census.get(place).map_or(scenario.wiring.len() as f64, |[_, links]| *links);
        let (rate, left) = (links * scenario.link_rate(), MOST_FIRED_IN_VAIN - fired);
        if rate * stretch > left {
            return Some(Time::from_seconds(place as f64 * stretch + left / rate));
        }
        fired += rate * stretch;
    }
    None
}

/// The run itself reports any failure.
fn lasts_until(problem: &Problem, scenario: Scenario, time: Time) -> bool {
    let Ok(mut engine) = problem.protocol.clone().start(scenario, Choice::Inline(Threads::ONE))
    else {
        return false;
    };
    // A trial that never gets on must not hang the set-up.
    let mut calls = 0..MOST_FIRED_IN_VAIN as usize / EVENTS_PER_CALL;
    let ending =
        drive_while(&mut *engine, Now { time, activations: u64::MAX }, || calls.next().is_some());
    let mut snapshot = Snapshot::default();
    matches!(ending, Ok(Ending::Reached | Ending::Idle))
        && engine.read(&mut snapshot).is_ok()
        && !problem.protocol.survey(&snapshot, time).ends_run
}
