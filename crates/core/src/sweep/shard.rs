//! `--shard I/N`.

use std::str::FromStr;

/// One of several shares of a sweep's runs. Parse it from `I/N`, where I counts from 0.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    pub(super) const WHOLE: Self = Self { index: 0, count: 1 };

    /// Runs are dealt out in turn, so that slow settings are spread over all shards.
    pub(super) fn pick<T>(self, runs: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
        runs.skip(self.index).step_by(self.count)
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = text.split_once('/').map(|(index, count)| (index.parse(), count.parse()));
        match numbers {
            Some((Ok(index), Ok(count))) if index < count => Ok(Self { index, count }),
            _ => Err("write I/N with I from 0 to N - 1, such as 0/4 for the first of four"),
        }
    }
}
