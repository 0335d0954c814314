//! A square sparse matrix.

use crate::compensated::Wide;

/// A square matrix in compressed rows.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Matrix {
    /// The `n` × `n` matrix with these (row, column, value) entries, in any order. Repeats are summed.
    ///
    /// # Panics
    ///
    /// If a row or column is `n` or more.
    pub fn from_entries(n: usize, entries: impl Iterator<Item = (u32, u32, f64)> + Clone) -> Self {
        let mut starts = vec![0; n + 1];
        entries.clone().for_each(|(row, column, _)| {
            assert!((row.max(column) as usize) < n, "entry ({row}, {column}) is outside {n} × {n}");
            starts[row as usize + 1] += 1;
        });
        for row in 0..n {
            starts[row + 1] += starts[row];
        }
        let mut next = starts.clone();
        let (mut columns, mut values) = (vec![0; starts[n]], vec![0.0; starts[n]]);
        entries.for_each(|(row, column, value)| {
            let place = &mut next[row as usize];
            (columns[*place], values[*place]) = (column, value);
            *place += 1;
        });
        let mut matrix = Self { starts, columns, values };
        matrix.merge_repeats();
        matrix
    }

    /// Leaves each row sorted by column, with no repeats and no zeros.
    fn merge_repeats(&mut self) {
        let mut entries = Vec::new();
        let mut kept = 0;
        let n = self.size();
        for row in 0..n {
            entries.clear();
            entries.extend(self.row(row));
            entries.sort_by_key(|&(column, _)| column);
            self.starts[row] = kept;
            for repeats in entries.chunk_by(|a, b| a.0 == b.0) {
                let value = Wide::sum(repeats.iter().map(|&(_, value)| value)).rounded();
                if value != 0.0 {
                    (self.columns[kept], self.values[kept]) = (repeats[0].0 as u32, value);
                    kept += 1;
                }
            }
        }
        self.starts[n] = kept;
        self.columns.truncate(kept);
        self.values.truncate(kept);
    }

    /// The number of rows.
    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    /// Sets `product` to this matrix times `x`.
    pub fn multiply(&self, x: &[f64], product: &mut [f64]) {
        for (row, sum) in product.iter_mut().enumerate() {
            *sum = self.row(row).fold(0.0, |sum, (column, value)| sum + value * x[column]);
        }
    }

    pub(crate) fn entry_count(&self) -> usize {
        self.values.len()
    }

    pub(crate) fn columns_of(&self, row: usize) -> &[u32] {
        &self.columns[self.starts[row]..self.starts[row + 1]]
    }

    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let values = &self.values[self.starts[row]..self.starts[row + 1]];
        self.columns_of(row).iter().zip(values).map(|(&column, &value)| (column as usize, value))
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = (u32, u32, f64)> + Clone {
        (0..self.size()).flat_map(|row| {
            self.row(row).map(move |(column, value)| (row as u32, column as u32, value))
        })
    }
}
