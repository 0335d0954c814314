//! What became of the messages.

use ergonet_results::Messages;
use ergonet_text::{count, number};
use maud::html;

use crate::draw::palette::{BLUE, GREEN, GREY, INK, PURPLE, VERMILION};
use crate::draw::svg::{Anchor, WIDTH, block, text};
use crate::draw::{Pen, Picture};
use crate::page::Figure;
use crate::words::{fitted, width};

const ROW: f64 = 28.0;
const MOST_REASONS: usize = 20;

pub(super) fn figure(messages: &Messages) -> Figure {
    let mut bars = vec![("sent".to_owned(), messages.sent, BLUE)];
    if messages.duplicated > 0 {
        bars.push(("duplicated".into(), messages.duplicated, PURPLE));
    }
    bars.push(("delivered".into(), messages.delivered, GREEN));
    let reasons = messages.dropped_by.iter().filter(|(_, dropped)| **dropped > 0);
    let mut unexplained = messages.dropped;
    for (reason, &dropped) in reasons.take(MOST_REASONS) {
        bars.push((fitted(&format!("dropped: {reason}"), 150.0), dropped, VERMILION));
        unexplained = unexplained.saturating_sub(dropped);
    }
    if unexplained > 0 || messages.dropped == 0 {
        bars.push(("dropped".into(), unexplained, VERMILION));
    }
    bars.push(("in flight".into(), messages.in_flight, GREY));

    let total = (messages.sent as f64 + messages.duplicated as f64).max(1.0);
    let amount = |value: u64| match value {
        0 => count(0),
        _ if (value as f64) < 1e-4 * total => format!("{} (under 0.01%)", count(value)),
        _ => format!("{} ({}%)", count(value), number(100.0 * value as f64 / total, 3)),
    };
    let left = 14.0 + bars.iter().map(|bar| width(&bar.0)).fold(0.0, f64::max);
    let room =
        WIDTH - left - 14.0 - bars.iter().map(|bar| width(&amount(bar.1))).fold(0.0, f64::max);
    let bottom = 8.0 + ROW * bars.len() as f64;
    let body = html! {
        @for (row, (label, value, colour)) in bars.iter().enumerate() {
            @let y = 8.0 + ROW * (row as f64 + 0.5);
            @let right = left + room * (*value as f64 / total).min(1.0);
            (text((left - 8.0, y), Anchor::End, label))
            (block((left, y - 9.0), (right, y + 9.0), *colour, 1.0))
            (text((right + 6.0, y), Anchor::Start, amount(*value)))
        }
        (Pen::solid(INK, 0.8).line((left, 8.0), (left, bottom)))
        g font-size="13" { (text((left + room / 2.0, bottom + 14.0), Anchor::Middle, "messages")) }
    };
    let mut caption = "Each share is of all the messages that entered the network.".to_owned();
    if messages.acknowledgements > 0 || messages.resent > 0 {
        caption += &format!(
            " Reliable delivery accounts for {} resends and {} acknowledgements, and held back {} repeats.",
            count(messages.resent),
            count(messages.acknowledgements),
            count(messages.repeats),
        );
    }
    Figure::new(
        "messages",
        "Messages",
        caption,
        Picture { width: WIDTH, height: bottom + 30.0, body },
    )
}
