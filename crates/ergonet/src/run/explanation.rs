//! The verdict in plain words, with advice.

use ergonet_results::Offset;
use ergonet_sim::Limit;
use ergonet_sim::internal::{conditions_of, irregularity};
use ergonet_text::{number, percent};

use super::verdict::{Evidence, Expectation, Finding};
use crate::prepare::Prepared;

pub(super) fn explain(
    prepared: &Prepared,
    evidence: &Evidence,
    prediction: &Limit,
    offset: Option<Offset>,
) -> String {
    let size = |share: f64| if share < 1e-4 { number(share, 2) } else { percent(share) };
    let error = size(evidence.error.unwrap_or_default());
    let noise = size(evidence.noise.unwrap_or_default());
    let floor = match evidence.expectation {
        Expectation::Limit { floor, .. } if floor > 1e-9 => Some(size(floor)),
        _ => None,
    };
    let has = |key| prepared.config.protocol.contains_key(key);
    let (cause, cure) = cause_and_cure(prepared);
    let longer = if evidence.are_averages && has("warmup") {
        "run longer, or leave the start out with protocol.warmup"
    } else {
        "run longer"
    };
    let why = match prediction {
        Limit::Unknown(why) | Limit::Never(why) => why.as_str(),
        Limit::Values(_) | Limit::Exact => "",
    };
    let mut text = match evidence.finding() {
        Finding::Diverged if has("gamma") => {
            "the values blew up, as they do when γ · degree · rate · delay is large and \
            exchanges overlap; lower protocol.gamma, activation.rate or network.delay"
                .to_owned()
        }
        Finding::Diverged => {
            "the values blew up; the updates are unstable under these conditions".to_owned()
        }
        Finding::NoReference => format!("there is no exact answer to compare with: {why}"),
        Finding::Exact if evidence.error == Some(0.0) => {
            "the estimates equal the exact answer".to_owned()
        }
        Finding::Exact => format!("the estimates are within {error} of the exact answer"),
        Finding::RawExact => format!(
            "the raw values have reached the exact answer; their averages remember the start, and trail by {error}"
        ),
        Finding::WithinNoise => {
            let hidden = floor.map(|floor| {
                format!("; a longer run would show that {cause} moves the limit by {floor}")
            });
            let hidden = hidden.unwrap_or_default();
            format!(
                "the estimates are {error} from the exact answer, which sampling noise of {noise} accounts for{hidden}"
            )
        }
        Finding::AsPredicted => {
            format!(
                "{cause} moves the limit {} from the exact answer, as predicted{cure}",
                floor.unwrap_or(error)
            )
        }
        Finding::Elsewhere => {
            format!("the estimates have settled {error} from the exact answer under {cause}{cure}")
        }
        Finding::NoLimit if offset.is_some() && !prepared.config.network.reliable => {
            format!("there is no limit: {why}; set protocol.anchors or network.reliable")
        }
        Finding::NoLimit => format!("there is no limit: {why}"),
        Finding::TooShort if evidence.error.is_none() => {
            "some nodes have published no value yet; run longer".to_owned()
        }
        Finding::TooShort => format!(
            "the run is too short to tell, with the estimates {error} from the exact answer; run longer"
        ),
        Finding::StillMoving if evidence.fault_pending => {
            format!(
                "the estimates are {error} from the exact answer, and a fault has yet to start or end; run longer"
            )
        }
        Finding::StillMoving => {
            let heading =
                floor.map(|floor| format!(" towards a limit {floor} from it")).unwrap_or_default();
            format!(
                "the estimates are {error} from the exact answer and still moving{heading}; {longer}"
            )
        }
    };
    if let Some(offset) = offset
        .filter(|offset| evidence.error.is_some_and(|error| offset.remaining_error < error / 2.0))
        && evidence.finding().verdict().is_some_and(|verdict| {
            matches!(verdict, crate::Verdict::Biased | crate::Verdict::Unsettled)
        })
    {
        let (common, rest) = (number(offset.common, 3), size(offset.remaining_error));
        text += &format!(
            ". Most of the error is a common offset of {common}; without it the error is {rest}"
        );
    }
    text
}

/// What sets the run apart from an ideal one, and a clause on how to undo that.
fn cause_and_cure(prepared: &Prepared) -> (String, &'static str) {
    const RELIABLE: &str = "; network.reliable removes this";
    let (stage, network) = (&prepared.stage, &prepared.stage.network);
    let conditions = conditions_of(stage);
    let reliable = if network.reliable.is_none() { RELIABLE } else { "" };
    if !network.faults.is_empty() {
        let mut kinds: Vec<&str> = network.faults.iter().map(|fault| fault.effect.kind()).collect();
        kinds.sort_unstable();
        kinds.dedup();
        (format!("faults ({})", kinds.join(", ")), "; the report shows when the error rose")
    } else if !conditions.is_lossless() {
        let rate = network.base.loss.rate();
        let uneven = network.any_link(|link| link.loss.rate() != rate);
        (
            if uneven {
                "loss on some links".to_owned()
            } else {
                format!("{} loss", percent(rate))
            },
            reliable,
        )
    } else if let Some(what) = irregularity(stage) {
        (what.to_owned(), if network.any_link(|link| link.duplicate > 0.0) { reliable } else { "" })
    } else if !conditions.is_ideal() {
        ("firing links at unequal rates".to_owned(), "; give every edge the same rate")
    } else if network.latency.is_some() || !network.exceptions.is_empty() {
        ("delay that differs between the two directions of a link".to_owned(), "")
    } else {
        ("a network that loses nothing".to_owned(), "; the cause lies in the protocol")
    }
}
