//! Times ergonet beside other simulators, and looks for cliffs. Prints Markdown.

mod bench;
mod build;
mod contender;
mod experiment;
mod options;
mod process;
mod product;
mod same_work;
mod sections;
mod table;
mod timing;

use anyhow::{Result, ensure};
use clap::Parser;
use sysinfo::{CpuRefreshKind, MemoryRefreshKind, RefreshKind, System};

use bench::Bench;
use options::Options;

fn main() -> Result<()> {
    let options = Options::parse();
    let machine = System::new_with_specifics(
        RefreshKind::nothing()
            .with_cpu(CpuRefreshKind::nothing())
            .with_memory(MemoryRefreshKind::nothing().with_ram()),
    );
    let bench = Bench::prepare(options, machine.total_memory())?;
    println!(
        "{}, {} logical cores, {} of memory, {}.",
        machine.cpus().first().map_or("An unknown processor", |cpu| cpu.brand().trim()),
        std::thread::available_parallelism()?,
        table::bytes(machine.total_memory() as f64),
        System::long_os_version().unwrap_or_else(|| std::env::consts::OS.to_owned()),
    );
    for section in &bench.options.sections {
        section.print(&bench)?;
    }
    let failures = bench.failures();
    ensure!(failures == 0, "{failures} of the cases failed; their reasons are above");
    Ok(())
}
