//! The message sequence diagram: a lane a node, a row an event.
//!
//! Rows are evenly spaced, since to scale a reply would lie on top of its request.

use ergonet_results::EventKind;
use ergonet_text::{counted, number};
use maud::{Markup, html};
use serde_json::Value;

use super::window::{Event, Window};
use crate::draw::palette::{BLUE, Colour, GREEN, GREY, INK, ORANGE, PURPLE, SILVER, VERMILION};
use crate::draw::svg::{Anchor, WIDTH, haloed, text, with_tip};
use crate::draw::{Legend, Pen, Picture, Point, Swatch, Symbol};
use crate::page::{Figure, Page};
use crate::words::{NAME_LENGTH, fitted, shown, width};

const TOP: f64 = 44.0;
const ROW: f64 = 17.0;
const LANE: f64 = 130.0;
/// Room for a label beside the outer lanes.
const SIDE: f64 = 104.0;

pub(super) fn add_to(page: &mut Page, window: Option<&Window>) {
    let Some(window) = window else {
        return page.remark("A run with --trace also gets a diagram of its messages, one by one.");
    };
    page.heading("Message by message");
    let (Some(first), Some(last)) = (window.events.first(), window.events.last()) else {
        return page
            .remark("The trace has no messages in this window. Choose other times or nodes.");
    };
    let diagram = Diagram::new(window);
    let mut caption = format!(
        "{} at {}, from {} s to {} s. Time runs downwards, a row an event, and not to scale.",
        counted(window.events.len(), "event"),
        counted(window.lanes.len(), "node"),
        diagram.clock(first.t),
        diagram.clock(last.t),
    );
    if !diagram.has_others {
        caption += " Only messages among these nodes are drawn.";
    }
    if window.is_cut {
        caption += " The window holds more than fits, so only its start is shown.";
    }
    page.figures([Figure::new("sequence", "Sequence diagram", caption, diagram.picture())]);
}

struct Diagram<'a> {
    lanes: &'a [String],
    events: &'a [Event],
    /// Whether a last lane stands for all the nodes that have none.
    has_others: bool,
    /// Each event's height.
    heights: Vec<f64>,
    decimals: usize,
    /// Where the column of times ends.
    left: f64,
    legend: Legend,
}

impl<'a> Diagram<'a> {
    fn new(Window { lanes, events, .. }: &'a Window) -> Self {
        let mut heights = vec![TOP];
        for pair in events.windows(2) {
            // What an event sets off at once, at the same node, shares its row.
            let is_reaction = pair[1].kind == EventKind::Send
                && matches!(
                    pair[0].kind,
                    EventKind::Activate | EventKind::Timer | EventKind::Deliver
                )
                && (pair[0].t, &pair[0].node) == (pair[1].t, &pair[1].node);
            heights.push(heights[heights.len() - 1] + if is_reaction { 0.0 } else { ROW });
        }
        let gaps = events.windows(2).map(|pair| pair[1].t - pair[0].t).filter(|&gap| gap > 0.0);
        let decimals = (-gaps.fold(1e-3, f64::min).log10()).ceil().min(9.0) as usize;
        let mut names = events.iter().flat_map(|event| event.peer.iter().chain([&event.node]));
        let has_others = names.any(|name| !name.is_empty() && !lanes.contains(name));
        let legend = Legend::default();
        let mut diagram = Self { lanes, events, has_others, heights, decimals, left: 0.0, legend };
        diagram.left = events.iter().map(|e| width(&diagram.clock(e.t))).fold(44.0, f64::max) + 8.0;
        diagram
    }

    fn clock(&self, t: f64) -> String {
        if t.abs() < 1e12 { format!("{t:.*}", self.decimals) } else { number(t, 6) }
    }

    fn lane(&self, index: usize) -> f64 {
        self.left + SIDE + LANE * index as f64
    }

    fn lane_of(&self, name: &str) -> f64 {
        self.lane(self.lanes.iter().position(|lane| lane == name).unwrap_or(self.lanes.len()))
    }

    fn place(&self, index: usize) -> Point {
        (self.lane_of(&self.events[index].node), self.heights[index])
    }

    fn peer_lane(&self, event: &Event) -> f64 {
        self.lane_of(event.peer.as_ref().unwrap_or(&event.node))
    }

    fn picture(mut self) -> Picture {
        let names = self.lanes.iter().map(String::as_str);
        let names: Vec<&str> = names.chain(self.has_others.then_some("other nodes")).collect();
        let width = (self.lane(names.len().saturating_sub(1)) + SIDE).max(WIDTH);
        let bottom = self.heights[self.heights.len() - 1] + ROW;
        let (shapes, labels): (Vec<_>, Vec<_>) =
            (0..self.events.len()).map(|index| self.event(index, width)).unzip();
        let body = html! {
            (text((self.left, 16.0), Anchor::End, "time (s)"))
            @for (index, name) in names.iter().enumerate() {
                @let x = self.lane(index);
                (Pen::solid(SILVER, 1.5).line((x, 28.0), (x, bottom)))
                g font-weight="bold" {
                    @let heading = text((x, 16.0), Anchor::Middle, fitted(name, LANE - 22.0));
                    (with_tip(&shown(name, NAME_LENGTH), heading))
                }
            }
            g fill="#595959" font-size="11" {
                @for (index, event) in self.events.iter().enumerate() {
                    @if index == 0 || event.t != self.events[index - 1].t {
                        (text((self.left, self.heights[index]), Anchor::End, self.clock(event.t)))
                    }
                }
            }
            @for shape in shapes { (shape) }
            g font-size="11" { @for label in labels { (label) } }
        };
        self.legend.beneath(Picture { width, height: bottom + 10.0, body }, self.left)
    }

    /// An event's shapes, and the words that go on top of all shapes.
    fn event(&mut self, index: usize, width: f64) -> (Markup, Markup) {
        let (event, at) = (&self.events[index], self.place(index));
        let nothing = Markup::default;
        match event.kind {
            EventKind::Activate => (self.symbol(at, Symbol::Disc, INK, "activation"), nothing()),
            EventKind::Timer => (self.symbol(at, Symbol::Square, GREEN, "timer"), nothing()),
            EventKind::Link => {
                (self.symbol(at, Symbol::Diamond, GREEN, "link"), beside(at, 1.0, &event.detail))
            }
            EventKind::Broken => {
                let rule =
                    Pen::solid(VERMILION, 2.0).line((self.left + 8.0, at.1), (width - 4.0, at.1));
                let words = fitted(&format!("broken: {}", event.detail), 300.0);
                let words = haloed((self.left + 8.0, at.1 + 10.0), Anchor::Start, &words);
                let mark = (!event.node.is_empty())
                    .then(|| self.symbol(at, Symbol::Disc, VERMILION, "invariant breaks"));
                (
                    html! { (rule) (mark.unwrap_or_default()) },
                    html! { g fill=(VERMILION) font-weight="bold" { (words) } },
                )
            }
            EventKind::Fault if event.node.is_empty() => (
                Pen::solid(PURPLE, 1.5).dashed().line((self.left + 8.0, at.1), (width - 4.0, at.1)),
                haloed((self.left + 16.0, at.1), Anchor::Start, &fitted(&event.detail, 300.0)),
            ),
            EventKind::Fault => {
                (self.symbol(at, Symbol::Diamond, PURPLE, "fault"), beside(at, 1.0, &event.detail))
            }
            EventKind::Send | EventKind::Duplicate => self.departure(index),
            EventKind::Deliver | EventKind::Drop => self.arrival(index),
            _ => (nothing(), nothing()),
        }
    }

    fn symbol(&mut self, at: Point, symbol: Symbol, colour: Colour, meaning: &str) -> Markup {
        self.legend.add(Swatch::Symbol(symbol, colour), meaning);
        symbol.draw(at, 3.6, colour)
    }

    /// The event of one of these kinds that has the same message as `event`.
    fn partner(&self, event: &Event, kinds: [EventKind; 2]) -> Option<usize> {
        event.id?;
        self.events.iter().position(|other| other.id == event.id && kinds.contains(&other.kind))
    }

    fn pen(&mut self, send: &Event) -> Pen {
        let (colour, meaning) = match (send.kind, send.role.as_deref()) {
            (EventKind::Duplicate, _) => (PURPLE, "duplicate"),
            (_, Some("ack")) => (GREY, "acknowledgement"),
            (_, Some("resend")) => (ORANGE, "resend"),
            _ => (BLUE, "message"),
        };
        let pen = Pen::solid(colour, 1.3);
        self.legend.add(Swatch::Line(pen), meaning);
        pen
    }

    /// Half an arrow, for a message whose other end is outside the window or was not traced.
    fn loose_end(&mut self, send: &Event, from: Point, to: Point) -> Markup {
        let meaning = "other end not shown";
        let arrow = self.pen(send).dotted().arrow(from, to);
        self.legend.add(Swatch::Line(Pen::solid(INK, 1.3).dotted()), meaning);
        arrow
    }

    /// A message's label. Its arrow is drawn from where it ends, if it does.
    fn departure(&mut self, index: usize) -> (Markup, Markup) {
        let (event, at) = (&self.events[index], self.place(index));
        let side = (self.peer_lane(event) - at.0).signum();
        let arrow = match self.partner(event, [EventKind::Deliver, EventKind::Drop]) {
            Some(_) => Markup::default(),
            None => self.loose_end(event, at, (at.0 + side * 0.4 * LANE, at.1 + 6.0)),
        };
        let content = match serde_json::from_str(&event.detail) {
            Ok(json) => gist(&json),
            Err(_) => event.detail.clone(),
        };
        let receiver = shown(event.peer.as_deref().unwrap_or_default(), NAME_LENGTH);
        let tip = format!("to {receiver}: {}", shown(&event.detail, 200));
        (arrow, with_tip(&tip, beside(at, -side, &content)))
    }

    fn arrival(&mut self, index: usize) -> (Markup, Markup) {
        let (event, at) = (&self.events[index], self.place(index));
        let send = self.partner(event, [EventKind::Send, EventKind::Duplicate]);
        let towards_peer = (self.peer_lane(event) - at.0).signum();
        let stub = (at.0 + towards_peer * 0.4 * LANE, at.1 - 6.0);
        if event.kind == EventKind::Deliver {
            let arrow = match send {
                Some(send) => self.pen(&self.events[send]).arrow(self.place(send), at),
                None => self.loose_end(event, stub, at),
            };
            return (arrow, Markup::default());
        }
        // Lost as it left, it gets part of the way; lost as it arrived, all but the last step.
        let from = send.map_or(at, |send| self.place(send));
        let as_it_left = from.0 == at.0;
        let end = (at.0 + towards_peer * if as_it_left { 0.55 * LANE } else { 10.0 }, at.1);
        let shapes = html! {
            (Pen::solid(VERMILION, 1.6).line(from, end))
            (self.symbol(end, Symbol::Cross, VERMILION, "lost"))
        };
        let side = if as_it_left { towards_peer } else { -towards_peer };
        let reason = beside(if as_it_left { end } else { at }, side, &event.detail);
        (shapes, html! { g fill=(VERMILION) font-weight="bold" { (reason) } })
    }
}

/// Words to the right of a point, or to the left if `side` is negative.
fn beside((x, y): Point, side: f64, words: &str) -> Markup {
    let anchor = if side < 0.0 { Anchor::End } else { Anchor::Start };
    haloed((x + 8.0 * side, y), anchor, &fitted(words, SIDE - 6.0))
}

/// A message in a few characters: its names, and its numbers rounded.
fn gist(json: &Value) -> String {
    let spaced = |parts: Vec<String>| parts.join(" ").trim().to_owned();
    match json {
        Value::Null => String::new(),
        Value::String(word) => word.clone(),
        Value::Number(value) if value.is_f64() => number(value.as_f64().unwrap_or(f64::NAN), 3),
        Value::Array(items) => spaced(items.iter().map(gist).collect()),
        Value::Object(fields) => {
            // A variant's name says enough, without those of its fields.
            let inner = |value: &Value| match value {
                Value::Object(fields) => spaced(fields.values().map(gist).collect()),
                _ => gist(value),
            };
            spaced(fields.iter().map(|(name, value)| format!("{name} {}", inner(value))).collect())
        }
        _ => json.to_string(),
    }
}
