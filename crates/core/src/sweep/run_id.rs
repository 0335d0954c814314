//! How the runs and the settings of a sweep are numbered.

use serde::{Deserialize, Serialize};

/// One replication of one setting. Both count from 0.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(try_from = "String", into = "String")]
pub(super) struct RunId {
    pub setting: usize,
    pub replication: usize,
}

impl std::fmt::Display for RunId {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}-{}", self.setting, self.replication)
    }
}

impl From<RunId> for String {
    fn from(run: RunId) -> Self {
        run.to_string()
    }
}

impl TryFrom<String> for RunId {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        let run = name.split_once('-').and_then(|(setting, replication)| {
            Some(Self { setting: setting.parse().ok()?, replication: replication.parse().ok()? })
        });
        run.filter(|run| run.to_string() == name).ok_or("a run is named as in 3-0")
    }
}

/// A setting's place in each list of values, given their lengths. The last list turns fastest.
pub(super) fn places(
    setting: usize,
    lengths: impl DoubleEndedIterator<Item = usize>,
) -> Vec<usize> {
    let turn = |rest: &mut usize, length| Some(std::mem::replace(rest, *rest / length) % length);
    let mut places: Vec<usize> = lengths.rev().scan(setting, turn).collect();
    places.reverse();
    places
}
