//! The matrix C by which each component of a vector depends on the others.

use ergonet_setup::{Error, in_range};
use ergonet_text::{counted, number};

/// For each row, the entries that are not 0.
#[derive(Clone)]
pub(crate) struct Coupling(Vec<Vec<(usize, f64)>>);

impl Coupling {
    /// Each component by itself.
    pub fn identity(components: usize) -> Self {
        Self((0..components).map(|component| vec![(component, 1.0)]).collect())
    }

    /// The matrix at `key`. No row may amplify, or the values would have no limit.
    pub fn new(key: &str, rows: &[Vec<f64>]) -> Result<Self, Error> {
        // Room for the rounding of a sum that is 1 on paper.
        const MOST: f64 = 1.0 + 1e-9;
        if rows.is_empty() {
            return Err(Error::at(key, "it has no rows; give one for each topic, or remove it"));
        }
        for (place, row) in rows.iter().enumerate() {
            let key = format!("{key}[{place}]");
            if row.len() != rows.len() {
                let (entries, rows) = (counted(row.len(), "number"), counted(rows.len(), "row"));
                let text = format!("it has {entries}, in a matrix of {rows}; make it square");
                return Err(Error::at(&key, text));
            }
            let size = in_range(&key, row.iter().map(|entry| entry.abs()).sum(), ..)?;
            if size > MOST {
                let text = format!(
                    "its magnitudes add up to {}; scale the row to at most 1",
                    number(size, 12)
                );
                return Err(Error::at(&key, text));
            }
        }
        let sparse = |row: &Vec<f64>| {
            row.iter().copied().enumerate().filter(|(_, entry)| *entry != 0.0).collect()
        };
        Ok(Self(rows.iter().map(sparse).collect()))
    }

    pub fn row(&self, component: usize) -> &[(usize, f64)] {
        &self.0[component]
    }

    /// One component of C·x.
    pub fn times(&self, component: usize, x: &[f64]) -> f64 {
        self.row(component).iter().map(|(other, entry)| entry * x[*other]).sum()
    }
}
