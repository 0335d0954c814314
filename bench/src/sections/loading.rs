//! `ergonet graph` on large edge lists.

use std::fmt;
use std::io::{self, BufWriter, Write};

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tempfile::NamedTempFile;

use crate::bench::Bench;
use crate::experiment::SEED;
use crate::table;

const EDGES: [u32; 2] = [1_000_000, 10_000_000];
const EDGES_A_NODE: u32 = 10;

#[derive(Clone, Copy)]
enum Style {
    NumericIds,
    NamesAndWeights,
}

struct EdgeList {
    style: Style,
    edges: u32,
    file: NamedTempFile,
}

impl EdgeList {
    /// Ends are drawn at random and left unsorted, the worst order for looking names up.
    fn generate(style: Style, edges: u32) -> io::Result<Self> {
        let file = NamedTempFile::with_suffix(".txt")?;
        let mut out = BufWriter::new(file.reopen()?);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(SEED);
        for _ in 0..edges {
            let [source, target] = [(); 2].map(|()| random.random_range(0..edges / EDGES_A_NODE));
            match style {
                Style::NumericIds => writeln!(out, "{source} {target}")?,
                Style::NamesAndWeights => {
                    let weight = random.random_range(0.1..10.0);
                    writeln!(out, "page-{source:x} page-{target:x} {weight:.4}")?;
                }
            }
        }
        // Or the kernel would still be writing the file back while it is read.
        out.into_inner()?.sync_all()?;
        Ok(Self { style, edges, file })
    }
}

impl fmt::Display for EdgeList {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let style = match self.style {
            Style::NumericIds => "numeric ids",
            Style::NamesAndWeights => "text names and weights",
        };
        write!(out, "{} edges, {style}", table::count(self.edges))
    }
}

pub fn print(bench: &Bench) -> io::Result<()> {
    let mut lists = Vec::new();
    for edges in EDGES {
        for style in [Style::NumericIds, Style::NamesAndWeights] {
            lists.push(EdgeList::generate(style, bench.shrunk(edges))?);
        }
    }
    let results = bench.in_turn(
        bench.repetitions_or(1),
        &lists,
        |list| format!("loading: {list}"),
        |list| bench.product.load(list.file.path(), list.edges),
    );

    table::heading(
        "Loading",
        &format!("`ergonet graph` on random edge lists with {EDGES_A_NODE} edges a node."),
    );
    table::header("", ["file", "time", "million edges a second", "peak memory"]);
    for (list, runs) in lists.iter().zip(results) {
        let cells = [
            table::bytes(list.file.as_file().metadata()?.len() as f64),
            runs.cell(|usage| usage.wall_seconds, table::seconds),
            runs.cell(|usage| f64::from(list.edges) / usage.wall_seconds, table::millions),
            runs.cell(|usage| usage.peak_bytes, table::bytes),
        ];
        table::row(list, cells);
    }
    Ok(())
}
