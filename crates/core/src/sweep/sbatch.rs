//! Calls `sbatch` with the user's options, and understands its answer.

use std::io::ErrorKind;
use std::path::Path;
use std::process::Command;

use ergonet_setup::internal::failed;
use ergonet_text::{count, listed, terminal};

use crate::{Control, Error};

/// The short options that take no value, so that another may follow in the same word.
const FLAGS: [char; 6] = ['H', 'O', 'Q', 's', 'v', 'W'];

pub(super) struct Sbatch<'a> {
    options: Vec<String>,
    control: &'a Control,
}

/// What sets a job apart from the other.
#[derive(Clone, Copy)]
pub(super) enum Job {
    Array {
        shards: usize,
        at_once: Option<usize>,
    },
    /// It runs however the array ends.
    After {
        array: u64,
    },
}

impl Job {
    fn option(self) -> String {
        match self {
            Self::Array { shards, at_once } => {
                let limit = at_once.map(|most| format!("%{}", most.min(shards)));
                format!("--array=0-{}{}", shards - 1, limit.unwrap_or_default())
            }
            Self::After { array } => format!("--dependency=afterany:{array}"),
        }
    }
}

impl<'a> Sbatch<'a> {
    /// Refuses the options that make another kind of job, and drops the one that hides its number.
    pub fn new(given: &[String], control: &'a Control) -> Result<Self, Error> {
        let mut options = Vec::new();
        for option in given {
            let (flags, rest) = split_flags(option);
            if rest.starts_with('a')
                || stands_for(option, "--array")
                || stands_for(option, "--wrap")
            {
                return Err(Error::new(format!(
                    "the sweep makes its own job array, so sbatch cannot take {}; give --shards N \
                     and --shards-at-once N instead",
                    listed([option])
                )));
            }
            match flags.contains('Q') {
                true => options.extend(
                    Some(format!("-{}{rest}", flags.replace('Q', ""))).filter(|left| left != "-"),
                ),
                false => options.extend((!stands_for(option, "--quiet")).then(|| option.clone())),
            }
        }
        Ok(Self { options, control })
    }

    /// Gives the job's number.
    pub fn submit(&self, job: Job, defaults: &[String], script: &Path) -> Result<u64, Error> {
        let mut sbatch = Command::new("sbatch");
        // A later option overrides an earlier one, so the user's go between the two kinds of ours.
        // If the last of them lacks its value, it takes the spare --parsable for that.
        sbatch.arg("--parsable").args(defaults).args(&self.options).arg("--parsable");
        sbatch.arg(job.option()).arg(script).env_remove("SBATCH_ARRAY_INX");
        let output = sbatch.output().map_err(|cause| match cause.kind() {
            ErrorKind::NotFound => failed(
                "there is no sbatch on the PATH; run this on a Slurm login node, or leave out --slurm",
            ),
            _ => failed(format!("cannot run sbatch: {cause}")),
        })?;
        let [printed, remarks] =
            [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        if !output.status.success() {
            return Err(match job {
                Job::Array { shards, .. } if remarks.contains("Invalid job array") => {
                    too_many(shards)
                }
                _ => self.refusal(&remarks, output.status),
            });
        }
        remarks.lines().for_each(|remark| self.control.note(remark));
        // `ID` or `ID;CLUSTER`, perhaps among the lines of a site's own wrapper.
        let id = printed.lines().rev().find_map(|line| line.split(';').next()?.trim().parse().ok());
        id.ok_or_else(|| {
            failed(format!(
                "sbatch printed {} and no job number; see with squeue whether it took the job",
                listed([printed.trim()])
            ))
        })
    }

    fn refusal(&self, remarks: &str, status: std::process::ExitStatus) -> Error {
        let cure = if remarks.contains("MaxSubmitJob") {
            "each shard counts as a job, so lower --shards, or wait for your other jobs"
        } else if self.options.is_empty() {
            "any options that this cluster needs go after --"
        } else {
            "check the options after --"
        };
        let remarks: String = remarks.lines().map(|line| format!("\n{}", terminal(line))).collect();
        failed(format!("sbatch failed ({status}); {cure}{remarks}"))
    }
}

/// `-HQp` gives `HQ` and `p`. Anything but short options gives nothing.
fn split_flags(option: &str) -> (&str, &str) {
    let letters = option.strip_prefix('-').filter(|letters| !letters.starts_with('-'));
    let letters = letters.unwrap_or_default();
    letters.split_at(letters.len() - letters.trim_start_matches(FLAGS).len())
}

/// A long option may be cut short.
fn stands_for(option: &str, whole: &str) -> bool {
    let name = option.split_once('=').map_or(option, |(name, _)| name);
    name.len() >= "--ab".len() && whole.starts_with(name)
}

fn too_many(shards: usize) -> Error {
    let cure = match largest_array().filter(|most| *most < shards) {
        Some(0) => {
            "its MaxArraySize of 0 allows none; start jobs of your own with --shard I/N".into()
        }
        Some(most) => {
            format!("by its MaxArraySize or max_array_tasks, give --shards {most} or fewer")
        }
        None => {
            "give --shards no more than its MaxArraySize, which `scontrol show config` shows".into()
        }
    };
    Error::new(format!("the cluster takes no job array of {} shards; {cure}", count(shards as u64)))
}

fn largest_array() -> Option<usize> {
    let shown = Command::new("scontrol").args(["show", "config"]).output().ok()?.stdout;
    let shown = String::from_utf8_lossy(&shown);
    let limit = |key: &&str| {
        let value = shown.split_once(key)?.1.trim_start_matches([' ', '=']);
        value.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
    };
    ["MaxArraySize", "max_array_tasks"].iter().filter_map(limit).min()
}
