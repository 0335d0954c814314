//! Results to draw: a small lossy gossip run, and a made-up sweep.

use std::path::Path;

use ergonet_report::{CurvePoint, KeyValues, Mean, Setting, SweepView, VariedKey, VerdictCounts};
use ergonet_results::{
    EdgeRow, FaultSpan, Name, NodeRow, PathRow, SeriesRow, Summary, Verdict, write_rows,
};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

const GAP: f64 = 0.1;
const LOSS: f64 = 0.02;

#[derive(Default)]
pub struct Run {
    pub summary: Summary,
    pub nodes: Vec<NodeRow>,
    pub series: Vec<SeriesRow>,
    pub paths: Vec<PathRow>,
    pub edges: Vec<EdgeRow>,
    pub trace: Vec<Value>,
}

impl Run {
    /// Nodes on a ring, each drawn towards its own index by noisy messages from its neighbours.
    pub fn gossip(names: &[&str], activations: u64) -> Self {
        let n = names.len();
        let name = |node: usize| Name(names[node % n].to_owned());
        let mut run = Self::default();
        for node in 0..n {
            let (value, exact) = (Some(0.0), Some(node as f64 + 1.0));
            run.nodes.push(NodeRow {
                node: name(node),
                value,
                estimate: value,
                exact,
                ..<_>::default()
            });
            run.edges.push(EdgeRow { source: name(node), target: name(node + 1), directed: true });
        }
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut next_instant = 1.0;
        run.observe();
        for k in 1..=activations {
            (run.summary.activations, run.summary.time) = (k, k as f64 * GAP);
            let from = random.random_range(0..n);
            let (to, noise) = ((from + 1) % n, random.random_range(-1.0..1.0));
            if run.send(names[from], names[to], noise, random.random_bool(LOSS)) {
                let row = &mut run.nodes[to];
                let (value, kappa) = (row.exact.unwrap() + noise, row.kappa.unwrap_or(0) + 1);
                row.estimate = row.estimate.map(|mean| mean + (value - mean) / kappa as f64);
                (row.value, row.kappa) = (Some(value), Some(kappa));
                row.stderr = Some((3.0 * kappa as f64).sqrt().recip());
            }
            if k as f64 >= next_instant || k == activations {
                next_instant = 1.03 * k as f64;
                run.observe();
            }
        }
        let last = run.series[run.series.len() - 1];
        run.summary = Summary {
            format: 1,
            version: "0.1.0".into(),
            protocol: "localization".into(),
            engine: "inline".into(),
            nodes: n,
            edges: n,
            error: last.error,
            noise: last.noise,
            verdict: Some(Verdict::Converged),
            faults: vec![FaultSpan {
                kind: "partition".into(),
                at: 10.0,
                until: Some(30.0),
                keys: None,
            }],
            command: "ergonet run experiment.toml".into(),
            ..run.summary
        };
        run
    }

    fn send(&mut self, from: &str, to: &str, noise: f64, is_lost: bool) -> bool {
        let (t, id, messages) =
            (self.summary.time, self.summary.activations, &mut self.summary.messages);
        messages.sent += 1;
        let end = if is_lost {
            messages.dropped += 1;
            *messages.dropped_by.entry("loss".into()).or_default() += 1;
            json!({"t": t, "node": from, "event": "drop", "peer": to, "id": id, "reason": "loss"})
        } else {
            messages.delivered += 1;
            json!({"t": t + 0.01, "node": to, "event": "deliver", "peer": from, "id": id})
        };
        self.trace.extend([
            json!({"t": t, "node": from, "event": "activate", "peer": to}),
            json!({"t": t, "node": from, "event": "send", "peer": to, "id": id, "message": {"Tell": noise}}),
            end,
        ]);
        !is_lost
    }

    fn observe(&mut self) {
        let Summary { time, activations, .. } = self.summary;
        let norm = |cell: fn(&NodeRow) -> Option<f64>| {
            self.nodes.iter().filter_map(cell).map(|x| x * x).sum::<f64>().sqrt()
        };
        let relative = |cell| Some(norm(cell) / norm(|row| row.exact));
        let total: f64 = self.nodes.iter().filter_map(|row| row.estimate).sum();
        self.series.push(SeriesRow {
            time,
            activations,
            error: relative(|row| Some(row.estimate? - row.exact?)),
            raw_error: relative(|row| Some(row.value? - row.exact?)),
            noise: relative(|row| row.stderr),
            mean: Some(total / self.nodes.len() as f64),
        });
        for NodeRow { node, value, estimate, .. } in self.nodes.iter().take(8).cloned() {
            self.paths.push(PathRow { time, activations, node, value, estimate, component: None });
        }
    }

    pub fn write(&self, folder: &Path) {
        write_rows(folder, self.nodes.clone()).unwrap();
        write_rows(folder, self.series.clone()).unwrap();
        write_rows(folder, self.paths.clone()).unwrap();
        if EdgeRow::is_drawable(self.nodes.len(), self.edges.len()) {
            write_rows(folder, self.edges.clone()).unwrap();
        }
        if !self.trace.is_empty() {
            let lines: String = self.trace.iter().map(|line| format!("{line}\n")).collect();
            std::fs::write(folder.join("trace.jsonl"), lines).unwrap();
        }
        std::fs::write(folder.join("experiment.toml"), "seed = 1\n\n[network]\nloss = 0.02\n")
            .unwrap();
        self.summary.write(folder).unwrap();
    }
}

pub fn numbers(name: &str, values: &[f64], unit: Option<&str>) -> VariedKey {
    let values = KeyValues::Numbers { values: values.into(), unit: unit.map(Into::into) };
    VariedKey { name: name.into(), values }
}

pub fn words(name: &str, values: &[&str]) -> VariedKey {
    VariedKey {
        name: name.into(),
        values: KeyValues::Text(values.iter().map(|&v| v.into()).collect()),
    }
}

/// A full grid whose error grows with every key, and which diverges in its far corner.
pub fn sweep(keys: Vec<VariedKey>) -> SweepView {
    let mut grid = vec![Vec::new()];
    for key in &keys {
        let count = match &key.values {
            KeyValues::Numbers { values, .. } => values.len(),
            KeyValues::Text(values) => values.len(),
        };
        let extended =
            |head: Vec<usize>| (0..count).map(move |index| [&head[..], &[index]].concat());
        grid = grid.into_iter().flat_map(extended).collect();
    }
    let setting = |values: Vec<usize>| {
        let strain: usize = values.iter().sum();
        let floor = 0.002 * (strain * strain) as f64;
        let error_at = |at: f64| {
            let value = if strain > 6 { 1e200 } else { floor.hypot(at.sqrt().recip()) };
            Mean { value, interval: Some((0.8 * value, 1.2 * value)) }
        };
        let instants = (0..=20).map(|power| 2f64.powi(power));
        let diverged = (4 * strain.saturating_sub(6)).min(9);
        let converged = if strain < 2 { 9 } else { 0 };
        let biased = 9 - diverged - converged;
        Setting {
            values,
            runs: 10,
            failed: usize::from(strain == 3),
            verdicts: VerdictCounts {
                converged,
                biased,
                unsettled: usize::from(strain != 3),
                diverged,
            },
            error: Some(error_at(1e6)),
            predicted_error: Some(floor),
            curve: instants.map(|at| CurvePoint { at, error: error_at(at) }).collect(),
            ..Setting::default()
        }
    };
    SweepView {
        protocol: "localization".into(),
        keys,
        settings: grid.into_iter().map(setting).collect(),
        experiment: "[sweep]\nreplications = 10\n".into(),
        command: "ergonet sweep experiment.toml".into(),
        ..SweepView::default()
    }
}
