//! Compressed files: gzip, and workbooks, which are zip archives.

mod gzip;
mod ods;
mod sheet;
mod workbook;
mod xlsx;

pub(super) use self::gzip::inflate;
pub(super) use self::workbook::sheet_as_csv;

/// Times its size that compressed data may expand to, beyond a fixed allowance.
const EXPANSION: usize = 200;

/// Bytes that so many compressed bytes may expand to.
fn inflated_bytes(compressed: usize) -> usize {
    compressed.saturating_mul(EXPANSION).saturating_add(128 << 20)
}
