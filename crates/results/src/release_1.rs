//! Tells the files of release 1, which kept no ledger, from users' files of the same names.
//!
//! The names and texts here are those of that release. They never change.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// Enough for the heading of any table, and the start of any other file.
const START_BYTES: u64 = 1 << 14;
/// More than any page has.
const PAGE_BYTES: u64 = 1 << 26;

/// The files beside a run's experiment, and how each starts.
const RUN_FILES: [(&str, &str); 6] = [
    ("nodes.csv", "node,value,kappa,estimate,stderr,exact,predicted\n"),
    ("series.csv", "time,activations,error,raw_error,noise,mean\n"),
    ("paths.csv", "time,activations,node,value,estimate\n"),
    ("drawing.csv", "source,target,directed\n"),
    ("trace.jsonl", "{\"t\":"),
    ("recording.bin", "ergonet\0"),
];
/// The files beside a sweep's manifest, and something that each has near its start.
const SWEEP_FILES: [(&str, &str); 5] = [
    ("experiment.toml", ""),
    ("runs.csv", "replication,seed,error,verdict,error_l1,noise,predicted_error,"),
    ("points.csv", "runs,converged,biased,unsettled,diverged,failed,error_mean,"),
    ("slurm/shard.sh", "#!/bin/sh\n"),
    ("slurm/combine.sh", "#!/bin/sh\n"),
];
const FIXED_PLOTS: [&str; 11] = [
    "values",
    "averages",
    "error",
    "mean",
    "estimates",
    "residuals",
    "graph",
    "messages",
    "sequence",
    "convergence",
    "verdicts",
];

/// The files in `folder` that release 1 wrote, but for those that are `known` already.
pub(crate) fn files(folder: &Path, known: impl Fn(&str) -> bool) -> BTreeSet<String> {
    let old = OldFolder(folder);
    let has_summary = ["summary.json", "solve.json"].iter().any(|name| old.is_summary(name));
    let is_run = has_summary || old.has_written_experiment();
    let is_sweep = old.is_summary("sweep.json");
    if !is_run && !is_sweep {
        return BTreeSet::new();
    }
    let mut found = BTreeSet::new();
    let mut add = |name: &str, fits: &dyn Fn(&str) -> bool| {
        if !known(name) && old.start(name).is_some_and(|start| fits(&start)) {
            found.insert(name.to_owned());
        }
    };
    for name in ["summary.json", "solve.json", "sweep.json"] {
        add(name, &is_summary);
    }
    if is_run {
        add("experiment.toml", &has_every_default);
        for (name, heading) in RUN_FILES {
            // A stream is empty until its first flush.
            let is_stream = !name.ends_with(".csv");
            add(name, &|start| start.starts_with(heading) || (is_stream && start.is_empty()));
        }
    }
    if is_sweep {
        for (name, mark) in SWEEP_FILES {
            add(name, &|start| start.contains(mark));
        }
    }
    let names_piped_graph = |text: String| text.contains("\"graph.input\"");
    add("graph.input", &|_| old.start("experiment.toml").is_some_and(names_piped_graph));
    add("report.html", &is_page);
    let page = std::cell::LazyCell::new(|| old.read("report.html", PAGE_BYTES));
    for plot in folder.join("plots").read_dir().into_iter().flatten().flatten() {
        let file = plot.file_name();
        let Some(stem) = file.to_str().and_then(|file| file.strip_suffix(".svg")) else { continue };
        let name = format!("plots/{stem}.svg");
        // A user's copy of a picture differs only in its name.
        let has_our_name = || match page.as_deref() {
            _ if FIXED_PLOTS.contains(&stem) => true,
            Some(page) => page.contains(&format!("<span class=\"file\">{name}<")),
            None => is_sweep && is_sweep_plot(stem, &old.start("sweep.json").unwrap_or_default()),
        };
        add(&name, &|start| is_plot(start) && has_our_name());
    }
    found
}

struct OldFolder<'a>(&'a Path);

impl OldFolder<'_> {
    fn read(&self, name: &str, most: u64) -> Option<String> {
        let (path, mut bytes) = (self.0.join(name), Vec::new());
        path.symlink_metadata().ok().filter(|file| file.is_file())?;
        File::open(path).ok()?.take(most).read_to_end(&mut bytes).ok()?;
        Some(String::from_utf8_lossy(&bytes).into_owned())
    }

    fn start(&self, name: &str) -> Option<String> {
        self.read(name, START_BYTES)
    }

    fn is_summary(&self, name: &str) -> bool {
        self.start(name).is_some_and(|start| is_summary(&start))
    }

    /// All that a killed run may have left. With a comment in it, it is somebody's own.
    fn has_written_experiment(&self) -> bool {
        self.start("experiment.toml").is_some_and(|start| {
            has_every_default(&start) && !start.lines().any(|line| line.starts_with('#'))
        })
    }
}

fn lines_start_with(text: &str, starts: &[&str]) -> bool {
    let mut lines = text.lines();
    starts.iter().all(|start| lines.next().is_some_and(|line| line.starts_with(start)))
}

fn is_summary(start: &str) -> bool {
    lines_start_with(start, &["{", "  \"format\": 1,", "  \"version\": \"", "  \"protocol\": \""])
}

fn has_every_default(start: &str) -> bool {
    lines_start_with(start, &["format = 1", "seed = ", "engine = \"", "reference = ", "", "[graph]"])
        // An inline graph may push that key out of sight.
        && (start.contains("\nlargest_component = ") || start.len() as u64 >= START_BYTES)
}

fn is_page(start: &str) -> bool {
    start.starts_with("<!DOCTYPE html><html lang=\"en\"><head>")
        && start.contains("<p class=\"subject\">ergonet · ")
}

fn is_plot(start: &str) -> bool {
    start.starts_with("<svg xmlns=\"http://www.w3.org/2000/svg\" width=")
        && start.contains(" font-size=\"12\" fill=\"#222222\"><rect width=")
}

/// `verdicts-2`, or `error-by-` and a key of the manifest.
fn is_sweep_plot(stem: &str, manifest: &str) -> bool {
    let slug =
        |key: &str| key.to_ascii_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "-");
    let mut keys = manifest
        .lines()
        .filter_map(|line| line.trim_start().strip_prefix("\"key\": \"")?.strip_suffix("\","));
    stem.strip_prefix("verdicts-").is_some_and(|number| number.parse::<u8>().is_ok())
        || stem.strip_prefix("error-by-").is_some_and(|own| keys.any(|key| slug(key) == own))
}
