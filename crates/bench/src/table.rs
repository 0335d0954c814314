//! Markdown tables, and the numbers in them.

use std::fmt::Display;

/// For a figure that rests on a run which is missing.
pub const NONE: &str = "–";

pub fn heading(title: &str, explanation: &str) {
    println!("\n### {title}\n\n{explanation}");
}

/// Starts a table: a column of labels, and then columns of figures.
pub fn header(corner: &str, columns: impl IntoIterator<Item = impl Display>) {
    let columns: Vec<_> = columns.into_iter().collect();
    println!();
    row(corner, &columns);
    println!("|---|{}", "--:|".repeat(columns.len()));
}

pub fn row(label: impl Display, cells: impl IntoIterator<Item = impl Display>) {
    let cells: String = cells.into_iter().map(|cell| format!(" {cell} |")).collect();
    println!("| {label} |{cells}");
}

/// With at least this many significant digits.
pub fn digits(value: f64, digits: u8) -> String {
    let before_point = if value.is_normal() { value.abs().log10().floor() + 1.0 } else { 1.0 };
    let decimals = (f64::from(digits) - before_point).max(0.0) as usize;
    format!("{value:.decimals$}")
}

pub fn millions(value: f64) -> String {
    digits(value / 1e6, 3)
}

pub fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

pub fn seconds(value: f64) -> String {
    if value < 1.0 {
        format!("{} ms", digits(value * 1e3, 2))
    } else {
        format!("{} s", digits(value, 3))
    }
}

pub fn bytes(value: f64) -> String {
    let units = [(1e9, "GB"), (1e6, "MB"), (1e3, "kB")];
    let (size, unit) = units.into_iter().find(|&(size, _)| value >= size).unwrap_or((1.0, "B"));
    format!("{} {unit}", digits(value / size, 3))
}

pub fn ratio(over: Option<f64>, under: Option<f64>) -> String {
    over.zip(under).map_or(NONE.to_owned(), |(over, under)| format!("{}×", digits(over / under, 3)))
}

/// Large powers of ten are written as such.
pub fn count(value: u32) -> String {
    const EXPONENTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    match value.checked_ilog10() {
        Some(power @ 4..) if 10_u32.pow(power) == value => {
            format!("10{}", EXPONENTS[power as usize])
        }
        _ => value.to_string(),
    }
}

pub fn nodes(value: u32) -> String {
    format!("{} nodes", count(value))
}

/// A ratio, beside the floor that it must reach if it has one.
pub fn at_least(factor: Option<f64>, floor: Option<f64>) -> String {
    let verdict =
        |(factor, floor): (f64, f64)| format!(" (floor {floor}×{})", missed_if(factor < floor));
    ratio(factor, Some(1.0)) + &factor.zip(floor).map(verdict).unwrap_or_default()
}

/// A ratio, beside the limit that it must keep.
pub fn at_most(factor: Option<f64>, limit: f64) -> String {
    format!("{} (limit {limit}×{})", at_least(factor, None), missed_if(factor > Some(limit)))
}

pub fn missed_if(missed: bool) -> &'static str {
    if missed { ", **missed**" } else { "" }
}
