//! Where a faulty network leads.

use ergonet::{Outcome, Verdict};

use crate::support::{
    IRREGULAR, THREE_PROTOCOLS, assert_close, assert_mentions, assert_reaches, in_repository, read,
    run_for,
};

const LOCAL_PAGERANK: &str = "protocol = { name = 'pagerank', clock = 'local' }";
const ANCHORED: &str = "protocol = { name = 'localization', gamma = 0.3, anchors = { a = 1 } }";

fn under(protocol: &str, conditions: &str) -> Outcome {
    run_for(&[IRREGULAR, protocol, conditions], 600_000)
}

#[track_caller]
fn assert_unbiased(outcome: &Outcome) {
    assert_reaches(outcome, outcome.exact().unwrap());
    assert_close(outcome.predicted().unwrap(), outcome.exact().unwrap(), 1e-9);
}

#[track_caller]
fn assert_biased_as_predicted(outcome: &Outcome) {
    assert_reaches(outcome, outcome.predicted().unwrap());
    assert_eq!(outcome.verdict(), Some(Verdict::Biased), "{outcome:?}");
}

#[test]
fn delay_alone_leaves_the_exact_answer() {
    for protocol in THREE_PROTOCOLS.into_iter().chain([LOCAL_PAGERANK]) {
        assert_unbiased(&under(protocol, "network.delay = { kind = 'exponential', mean = 0.3 }"));
    }
}

#[test]
fn loss_moves_pagerank_and_opinions_to_the_prediction() {
    for protocol in [THREE_PROTOCOLS[1], LOCAL_PAGERANK, THREE_PROTOCOLS[2]] {
        let outcome = under(protocol, "network = { loss = 0.25, delay = 0.1 }");
        assert_biased_as_predicted(&outcome);
        assert_mentions(outcome.explanation(), &["25% loss", "as predicted", "network.reliable"]);
    }
}

#[test]
fn the_four_people_settle_where_the_model_says_at_30_percent_loss() {
    let outcome =
        run_for(&["network.loss = 0.3", &read(in_repository("configs/opinions.toml"))], 1_000_000);
    assert_close(outcome.predicted().unwrap(), &[57.584, 57.544, 75.0, 75.306], 5e-4);
    assert_biased_as_predicted(&outcome);
}

#[test]
fn reliable_delivery_brings_the_exact_answer_back() {
    let everywhere = "network = { reliable = true, delay = 0.05, loss = 0.25 }";
    let on_some_links = "network = { reliable = true, delay = 0.05, links = [
        { between = ['a', 'b'], loss = 0.4 }, { between = ['c', 'd'], loss = 0.4 }] }";
    for (protocol, network) in THREE_PROTOCOLS
        .into_iter()
        .flat_map(|protocol| [(protocol, everywhere), (protocol, on_some_links)])
    {
        assert_unbiased(&under(protocol, network));
    }
}

#[test]
fn unequal_rates_reweight_the_edges_as_predicted() {
    for protocol in THREE_PROTOCOLS.into_iter().chain([LOCAL_PAGERANK]) {
        assert_biased_as_predicted(&under(
            protocol,
            "activation = { per = 'node', rates = [['c', 'd', 4]] }",
        ));
    }
}

#[test]
fn anchored_localization_is_biased_only_by_uneven_loss() {
    assert_unbiased(&under(ANCHORED, "network.loss = 0.3"));
    assert_biased_as_predicted(&under(ANCHORED, "network.links = [{ from = 'c', loss = 0.6 }]"));
}

#[test]
fn delay_in_one_direction_leaves_the_predicted_offset() {
    let network = "network.links = [{ from = 'a', to = 'b', delay = 1 }, { from = 'c', to = 'd', delay = 1 }]";
    let outcome = under(THREE_PROTOCOLS[0], network);
    assert_biased_as_predicted(&outcome);
    assert_mentions(outcome.explanation(), &["common offset"]);
}

#[test]
fn faults_outside_the_model_get_no_prediction() {
    for conditions in [
        "network.loss = { kind = 'bursty', rate = 0.1, burst = 3 }",
        "network.duplicate = 0.1",
        "faults = [{ crash = ['a'] }]",
    ] {
        assert_eq!(run_for(&[IRREGULAR, THREE_PROTOCOLS[1], conditions], 100).predicted(), None);
    }
}

#[test]
fn no_limit_is_predicted_where_loss_makes_affine_dynamics_unstable() {
    let outcome = run_for(
        &["graph.matrix = [[0.8, 0.1], [0.1, 0.8]]\nprotocol.name = 'affine'\nnetwork.loss = 0.5"],
        100_000,
    );
    assert_eq!((outcome.verdict(), outcome.predicted()), (Some(Verdict::Diverged), None));
}
