//! Builds the product and the peers, with no CPU-specific flags.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use crate::contender::Peer;

const BENCH: &str = env!("CARGO_MANIFEST_DIR");

fn repository() -> PathBuf {
    Path::new(BENCH).join("../..")
}

/// Returns the binary's path.
pub fn product() -> Result<PathBuf> {
    executable(&mut cargo_build(&repository(), ""))
}

/// Builds one package at a time, or cargo would give simcore's callbacks its `async_mode` too.
pub fn peer(peer: Peer) -> Result<PathBuf> {
    // Only madsim reads the flag. With it on all peers, they share their dependencies' builds.
    let mut cargo = cargo_build(Path::new(BENCH), "--cfg=madsim");
    cargo.args(["--locked", "--target-dir", "target/peers", "--package", peer.package()]);
    // The product does without link-time optimization for the sake of its build; the peers need not.
    cargo.args(["--config", "profile.release.lto=\"thin\""]);
    // The exceptions under `package` only lower the level of crates that no peer uses in its loop.
    for (key, value) in product_profile()?.into_iter().filter(|(key, _)| key != "package") {
        ensure!(!value.is_table(), "cannot give the peers the product's profile.release.{key}");
        cargo.arg("--config").arg(format!("profile.release.{key}={value}"));
    }
    executable(&mut cargo)
}

fn product_profile() -> Result<toml::Table> {
    let manifest: toml::Table =
        std::fs::read_to_string(repository().join("Cargo.toml"))?.parse()?;
    let release = manifest.get("profile").and_then(|profiles| profiles.get("release")?.as_table());
    Ok(release.cloned().unwrap_or_default())
}

fn cargo_build(folder: &Path, rustflag: &str) -> Command {
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.current_dir(folder);
    cargo.args(["build", "--release", "--message-format=json-render-diagnostics"]);
    // This outranks every other source of flags, such as a `target-cpu` in the user's settings.
    cargo.env("CARGO_ENCODED_RUSTFLAGS", rustflag);
    cargo
}

fn executable(cargo: &mut Command) -> Result<PathBuf> {
    #[derive(Deserialize)]
    struct Message {
        executable: Option<PathBuf>,
    }
    let output = cargo.stderr(Stdio::inherit()).output().context("cannot start cargo")?;
    ensure!(output.status.success(), "{cargo:?} failed");
    serde_json::Deserializer::from_slice(&output.stdout)
        .into_iter::<Message>()
        .find_map(|message| message.ok()?.executable)
        .context("cargo built no executable")
}
