//! Which of an edge's numbers is its measurement, where the file does not say.

use ergonet_text::listed;

use crate::attributes::{Column, VALUE};
use crate::error::{Error, quoted};
use crate::graph::Graph;
use crate::headings::{Topic, has_any, is_id, pairing, topic, words};
use crate::notation::{is_missing, is_quantity};
use crate::roles::{ATTRIBUTE_ROLES, MEASUREMENT, WEIGHT, split_role};

const KEY: &str = "graph.columns.measurement";

/// Words for a difference between two nodes.
const DIFFERENCES: &str = "diff difference delta dh dz margin offset measured observed observation";
/// Words for numbers that stand beside a measurement.
const COMPANIONS: &str = "dist distance length km sd sigma std stddev se error variance";
/// Words for two numbers of which one less the other is the measurement.
const HALVES: &str = "backsight foresight bs fs rise fall";
/// Words for numbers that are surely no measurement: dates, and how to draw an edge.
const BYSTANDERS: &str = "timestamp unixts date year penwidth fontsize arrowsize minlen";

impl Graph {
    /// The edge attributes that hold numbers and play no role, but for ids, dates and styles.
    pub fn spare_numbers(&self) -> Vec<&str> {
        let presumed = self.provenance.presumed_value.as_deref();
        self.spare_columns().map(|(name, _)| name).filter(|&name| Some(name) != presumed).collect()
    }

    fn spare_columns(&self) -> impl Iterator<Item = (&str, &Column)> {
        self.edge_attributes.iter().filter(|&(name, column)| {
            !ATTRIBUTE_ROLES.contains(&split_role(&name.to_lowercase()).0)
                && !self.provenance.claimed.iter().any(|claimed| claimed == name)
                && topic(name) != Some(Topic::Serial)
                && !is_id(name)
                && !has_any(&words(name), BYSTANDERS)
                && holds_numbers(column)
        })
    }

    /// Refuses to take this attribute as the measurement if another has as good a claim.
    pub(crate) fn check_measurement(&self, name: &str, column: &Column) -> Result<(), Error> {
        if self.provenance.lost_zeros {
            return Err(Error::new(
                "the matrix has both zeros and empty cells, so a zero may be a measurement",
                "set graph.keep_zeros to true if it is one, or to false if it is no edge",
            ));
        }
        let is_weight = name.eq_ignore_ascii_case(WEIGHT);
        let presumed = self.provenance.presumed_value.as_deref().filter(|_| name == VALUE);
        let Some(taken) = presumed.or(is_weight.then_some(name)) else { return Ok(()) };
        let taken = Claim::of(taken, column);
        let others = self
            .spare_columns()
            .filter(|&(other, cells)| other != taken.name && cells.joined() != column.joined());
        let rivals: Vec<Claim<'_>> = others
            .map(|(name, column)| Claim::of(name, column))
            .filter(|other| other.outranks(&taken) || (!is_weight && other.is_twin_of(&taken)))
            .collect();
        let Some(rival) = rivals.iter().find(|it| it.is_difference()).or(rivals.first()) else {
            return Ok(());
        };
        let axes = [&taken].into_iter().chain(&rivals).filter(|it| it.is_axis());
        if let axes @ [first, _, ..] = &axes.map(|it| quoted(it.name)).collect::<Vec<_>>()[..] {
            let axes = axes.join(", ");
            let cure = format!("set {KEY} = [{axes}], or {KEY} = {first} for that one alone");
            return Err(Error::new(format!("{axes} look like the components of a vector"), cure));
        }
        let (first, second) = (taken.name, rival.name);
        Err(Error::new(
            format!("the {MEASUREMENT} could be either of {}", listed([first, second])),
            format!(
                "set {KEY} = {} or {KEY} = {}, or {KEY} = {} for one less the other",
                quoted(first),
                quoted(second),
                quoted(&format!("{first} - {second}")),
            ),
        ))
    }
}

fn holds_numbers(column: &Column) -> bool {
    const SAMPLE: usize = 200;
    let cells = || column.cells().filter(|cell| !is_missing(cell.text)).take(SAMPLE);
    let numbers = cells().filter(|cell| is_quantity(cell.text)).count();
    numbers > 0 && 2 * numbers >= cells().count()
}

/// What speaks for a column as the measurement.
struct Claim<'a> {
    name: &'a str,
    words: Vec<String>,
    least: f64,
    most: f64,
    is_whole: bool,
}

impl<'a> Claim<'a> {
    fn of(name: &'a str, column: &Column) -> Self {
        let (least, most) = (f64::INFINITY, f64::NEG_INFINITY);
        let mut claim = Self { name, words: words(name), least, most, is_whole: true };
        for number in column.cells().filter_map(|cell| cell.text.parse::<f64>().ok()) {
            (claim.least, claim.most) = (claim.least.min(number), claim.most.max(number));
            claim.is_whole &= number.fract() == 0.0;
        }
        claim
    }

    fn is_companion(&self) -> bool {
        has_any(&self.words, COMPANIONS)
    }

    /// Whether it is named as a component of a vector: `dx`, `dE` or `ΔN`.
    fn is_axis(&self) -> bool {
        let letter = match &self.words[..] {
            [delta, letter, ..] if matches!(&**delta, "d" | "δ" | "delta") => Some(&**letter),
            [word] => word.strip_prefix(['d', 'δ']),
            _ => None,
        };
        !self.is_companion()
            && (has_any(&self.words, "dx dy dz")
                || matches!(letter, Some("x" | "y" | "z" | "e" | "n" | "u")))
    }

    fn is_difference(&self) -> bool {
        has_any(&self.words, DIFFERENCES) && !self.is_companion()
    }

    fn outranks(&self, other: &Self) -> bool {
        !self.is_companion()
            && !other.is_difference()
            && (self.is_difference()
                || other.is_companion()
                || (self.least < 0.0 && other.least >= 0.0))
    }

    /// Whether the two are of a kind, as two teams' goals or two axes are.
    fn is_twin_of(&self, other: &Self) -> bool {
        let is_tally = |claim: &Self| {
            let is_dated = topic(claim.name) == Some(Topic::Time);
            claim.is_whole && claim.least >= 0.0 && !claim.is_difference() && !is_dated
        };
        let are_tallies = is_tally(self)
            && is_tally(other)
            && self.least.max(other.least) <= 2.0 * self.most.min(other.most);
        let is_half = |claim: &Self| has_any(&claim.words, HALVES) && !claim.is_companion();
        !self.is_companion()
            && (pairing(self.name, other.name).is_some()
                || (self.is_axis() && other.is_axis())
                || (is_half(self) && is_half(other))
                || are_tallies)
    }
}
