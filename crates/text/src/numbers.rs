//! Numbers rounded for reading. Result files never use these.

/// A count with thousands separators: `1,234,567`.
pub fn count(value: u64) -> String {
    let digits = value.to_string();
    let mut grouped = String::new();
    for (index, digit) in digits.chars().enumerate() {
        if index > 0 && (digits.len() - index).is_multiple_of(3) {
            grouped.push(',');
        }
        grouped.push(digit);
    }
    grouped
}

/// The value to so many significant digits, with an exponent if it is very large or small.
pub fn number(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return format!("{}", value + 0.0);
    }
    let scientific = format!("{:.*e}", digits.saturating_sub(1), value);
    let rounded: f64 = scientific.parse().unwrap_or(value);
    if (1e-3..1e7).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}

/// A fraction as a percentage: `2.5%`.
pub fn percent(fraction: f64) -> String {
    format!("{}%", number(100.0 * fraction, 2))
}

/// A duration in the unit that suits it: `12.5 ms`.
pub fn seconds(value: f64) -> String {
    let (scale, unit) = match value.abs() {
        size if size == 0.0 || size >= 1.0 => (1.0, "s"),
        size if size >= 1e-3 => (1e3, "ms"),
        size if size >= 1e-6 => (1e6, "µs"),
        _ => (1e9, "ns"),
    };
    format!("{} {unit}", number(value * scale, 3))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_well() {
        assert_eq!(count(1_234_567), "1,234,567");
        assert_eq!(number(448.108_73, 7), "448.1087");
        assert_eq!(number(0.000_123_4, 2), "1.2e-4");
        assert_eq!(percent(0.0251), "2.5%");
        assert_eq!(seconds(0.0125), "12.5 ms");
    }
}
