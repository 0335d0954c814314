//! Builds the product and the peers, with no CPU-specific flags.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use crate::contender::Peer;

const BENCH: &str = env!("CARGO_MANIFEST_DIR");

pub fn repository() -> PathBuf {
    Path::new(BENCH).join("../..")
}

/// The commit of release 0.2.0.
const RELEASE_2: &str = "15f1cc7";

/// As users get it. Returns the binary's path.
pub fn product() -> Result<PathBuf> {
    executable(&mut cargo_build(&repository(), ""))
}

/// ergonet with the PHOLD protocol added.
pub fn phold(with_mpi: bool) -> Result<PathBuf> {
    let mut cargo = cargo_build(&repository(), "");
    executable(cargo.args(["--example", "phold"]).args(with_mpi.then_some("--features=mpi")))
}

pub fn release_2() -> Result<PathBuf> {
    executable(cargo_build(&source_of_release_2()?, "").args([
        "--locked",
        "--target-dir",
        "target",
    ]))
}

/// Takes it from the repository's history.
pub fn source_of_release_2() -> Result<PathBuf> {
    let folder = Path::new(BENCH).join("target/release-2");
    if !folder.join("Cargo.toml").exists() {
        std::fs::create_dir_all(&folder)?;
        let mut git = Command::new("git");
        let git = git.current_dir(repository()).args(["archive", RELEASE_2]).stdout(Stdio::piped());
        let mut git = git.spawn().context("cannot start git")?;
        let archive = git.stdout.take().context("git has no output")?;
        let unpacked =
            Command::new("tar").arg("-x").current_dir(&folder).stdin(archive).status()?;
        ensure!(
            git.wait()?.success() && unpacked.success(),
            "the history lacks release 0.2.0; give --release-2"
        );
    }
    Ok(folder)
}

/// Builds one package at a time, or cargo would give simcore's callbacks its `async_mode` too.
pub fn peer(peer: Peer) -> Result<PathBuf> {
    // Only madsim reads the flag. With it on all peers, they share their dependencies' builds.
    let mut cargo = cargo_build(Path::new(BENCH), "--cfg=madsim");
    cargo.args(["--locked", "--target-dir", "target/peers", "--package", peer.package()]);
    // The profile that makes them fastest.
    cargo.args([
        "--config",
        "profile.release.lto=\"fat\"",
        "--config",
        "profile.release.codegen-units=1",
    ]);
    executable(&mut cargo)
}

fn cargo_build(folder: &Path, rustflag: &str) -> Command {
    let mut cargo = cargo(folder, rustflag);
    cargo.args(["build", "--release", "--message-format=json-render-diagnostics"]);
    cargo
}

pub fn cargo(folder: &Path, rustflag: &str) -> Command {
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.current_dir(folder);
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
