//! What became of the messages.

use ergonet_results::Messages;
use ergonet_text::{count, number};

use crate::draw::Legend;
use crate::draw::bars::{Bar, picture};
use crate::draw::palette::{BLUE, GREEN, GREY, PURPLE, VERMILION};
use crate::page::Figure;

const MOST_REASONS: usize = 20;

pub(super) fn figure(messages: &Messages) -> Figure {
    let total = (messages.sent as f64 + messages.duplicated as f64).max(1.0);
    let amount = |value: u64| match value {
        0 => count(0),
        _ if (value as f64) < 1e-4 * total => format!("{} (under 0.01%)", count(value)),
        _ => format!("{} ({}%)", count(value), number(100.0 * value as f64 / total, 3)),
    };
    let bar = |label: &str, value: u64, colour| Bar {
        label: label.to_owned(),
        parts: vec![(value as f64, colour)],
        amount: amount(value),
    };
    let mut bars = vec![bar("sent", messages.sent, BLUE)];
    if messages.duplicated > 0 {
        bars.push(bar("duplicated", messages.duplicated, PURPLE));
    }
    bars.push(bar("delivered", messages.delivered, GREEN));
    let reasons = messages.dropped_by.iter().filter(|(_, dropped)| **dropped > 0);
    let mut unexplained = messages.dropped;
    for (reason, &dropped) in reasons.take(MOST_REASONS) {
        bars.push(bar(&format!("dropped: {reason}"), dropped, VERMILION));
        unexplained = unexplained.saturating_sub(dropped);
    }
    if unexplained > 0 || messages.dropped == 0 {
        bars.push(bar("dropped", unexplained, VERMILION));
    }
    bars.push(bar("in flight", messages.in_flight, GREY));

    let mut caption = "Each share is of all the messages that entered the network.".to_owned();
    if messages.acknowledgements > 0 || messages.resent > 0 {
        caption += &format!(
            " Reliable delivery accounts for {} resends and {} acknowledgements, and held back {} repeats.",
            count(messages.resent),
            count(messages.acknowledgements),
            count(messages.repeats),
        );
    }
    Figure::new("messages", "Messages", caption, picture(&bars, "messages", &Legend::default()))
}
