//! The workload on madsim, which is a simulator only when built with `--cfg madsim`.

#[cfg(madsim)]
mod ring;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    cfg_select! {
        madsim => workload::run_peer::<ring::Tasks>(),
        _ => Err("build this with RUSTFLAGS='--cfg madsim', as the harness does".into()),
    }
}
