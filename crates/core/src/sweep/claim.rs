//! How a sweep comes by its folder: it starts there, joins itself there, or replaces another.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ergonet_results::{
    EXPERIMENT_FILE, Ledger, PLOTS_FOLDER, REPORT_FILE, SUMMARY_FILE, remove_file,
    remove_partial_files, sync,
};
use ergonet_text::listed;

use super::check::Checked;
use super::store::{RECORDS_FOLDER, SLURM_FOLDER, TRACES_FOLDER};
use super::{POINTS_FILE, Plan, RUNS_FILE, RunId, Store, Sweep};
use crate::Error;
use crate::output::{
    Access, Earlier, FolderLock, MANIFEST_FILE, PIPED_GRAPH_FILE, refuse_file, results_error,
};

/// A user's file of one of these names is refused before the first run.
const RESERVED_NAMES: [&str; 4] = [EXPERIMENT_FILE, RUNS_FILE, POINTS_FILE, REPORT_FILE];

/// Refuses a folder that no sweep could use. This can come before a long set-up.
pub(super) fn check_folder(folder: &Path) -> Result<(), Error> {
    refuse_file(folder)?;
    // A shard that starts meanwhile writes its manifest before any of these.
    let folders = [RECORDS_FOLDER, TRACES_FOLDER, PLOTS_FOLDER];
    let mut names = [SUMMARY_FILE].into_iter().chain(RESERVED_NAMES).chain(folders);
    match (names.find(|name| folder.join(name).exists()), Store::open(folder)?) {
        (Some(name), None) => Err(Error::new(format!(
            "{} holds {name}, but no {MANIFEST_FILE} of a sweep; give --out another folder",
            listed([folder.to_string_lossy()])
        ))),
        _ => Ok(()),
    }
}

/// Starts the sweep in its folder, or joins the same sweep there. Nothing can replace it for as
/// long as the lock lives.
pub(super) fn claim(
    sweep: &Sweep,
    plan: &Plan,
    checked: &mut Checked,
) -> Result<(Store, FolderLock), Error> {
    let folder = &sweep.folder;
    check_folder(folder)?;
    let mut store = Store::new(folder, checked.manifest.clone());
    fs::create_dir_all(folder).map_err(|cause| store.unwritable(cause))?;
    let _turn = store.take_turn()?;
    let piped = checked.inputs.piped.as_ref().map(|_| PIPED_GRAPH_FILE);
    let needed: Vec<&str> = RESERVED_NAMES.into_iter().chain(piped).collect();
    let earlier = Earlier::sparing(folder, &checked.inputs.files(), &needed)?;
    match Store::open(folder)? {
        None => {}
        Some(_) if sweep.replace => {
            let alone = FolderLock::take(folder, Access::Alone)?;
            checked.findings.warnings.extend(alone.doubt());
            discard(folder, earlier)?;
        }
        Some(Store { manifest: stored, .. }) => {
            if let Some(difference) = store.manifest.identity.difference(&stored.identity) {
                let cure = match FolderLock::try_take(folder, Access::Alone)? {
                    Some(_) => "give --out another folder, or add --force to discard its runs",
                    None => "it is in use, so give --out another folder",
                };
                let shown = listed([folder.to_string_lossy()]);
                return Err(Error::new(format!(
                    "{shown} holds a different sweep: {difference}; {cure}"
                )));
            }
            if stored.version != store.manifest.version {
                checked.findings.warnings.push(format!(
                    "release {} began this sweep, and its runs are kept; --force does them again",
                    stored.version
                ));
            }
            store.manifest.succeed(&stored);
        }
    }
    clear_partial_files(sweep)?;
    let lock = FolderLock::take(folder, Access::Shared)?;
    // A run may have come and gone before the lock.
    check_folder(folder)?;
    store.write(MANIFEST_FILE, store.manifest.to_json()?.as_bytes())?;
    if let Some(bytes) = &checked.inputs.piped {
        store.write(PIPED_GRAPH_FILE, bytes)?;
    }
    store.write(EXPERIMENT_FILE, checked.inputs.to_toml(plan)?.as_bytes())?;
    fs::create_dir_all(folder.join(RECORDS_FOLDER)).map_err(|cause| store.unwritable(cause))?;
    Ledger::read(folder).and_then(|ledger| ledger.sync()).map_err(results_error)?;
    sync(&folder.join("..")).map_err(results_error)?;
    Ok((store, lock))
}

/// Removes a sweep's results. Its manifest stays until another takes its place, so that whenever
/// this is cut short, the folder still holds that sweep, with fewer runs.
fn discard(folder: &Path, earlier: Earlier) -> Result<(), Error> {
    // Slurm's scripts stay with its logs.
    earlier.remove_all_but(|name| {
        [MANIFEST_FILE, EXPERIMENT_FILE].contains(&name)
            || Path::new(name).starts_with(SLURM_FOLDER)
    })?;
    let records = folder.join(RECORDS_FOLDER);
    remove_partial_files(&records, Duration::ZERO).map_err(results_error)?;
    for file in entries(&records).filter(|file| is_record(file)) {
        remove_file(&file).map_err(results_error)?;
    }
    sync(&records).map_err(results_error)?;
    for run in run_folders(folder) {
        let lock = FolderLock::take(&run, Access::Alone)?;
        Earlier::sparing(&run, &[], &[])?.remove_all_but(|_| false)?;
        lock.remove();
    }
    let _ = fs::remove_dir(folder.join(TRACES_FOLDER));
    Ok(())
}

/// Removes what killed processes left half written. Locks may not reach from one machine to
/// another, so where there may be other shards, a file must have lain still for a while.
fn clear_partial_files(sweep: &Sweep) -> Result<(), Error> {
    const STILL_FOR: Duration = Duration::from_secs(600);
    let folder = &sweep.folder;
    let has_shards = sweep.shard.is_some() || sweep.slurm.is_some();
    let lock = if has_shards { None } else { FolderLock::try_take(folder, Access::Alone)? };
    let is_alone = lock.as_ref().is_some_and(|lock| lock.doubt().is_none());
    let wait = if is_alone { Duration::ZERO } else { STILL_FOR };
    remove_partial_files(&folder.join(RECORDS_FOLDER), wait).map_err(results_error)?;
    // A shard clears the folder of each traced run as it does that run.
    let traced = is_alone.then(|| run_folders(folder)).into_iter().flatten();
    for folder in traced.chain([folder.clone()]) {
        Ledger::read(&folder)
            .and_then(|it| it.remove_partial_files(wait))
            .map_err(results_error)?;
    }
    Ok(())
}

fn run_folders(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let is_run = |path: &PathBuf| !path.is_symlink() && path.is_dir() && names_run(path, "");
    entries(&folder.join(TRACES_FOLDER)).filter(is_run)
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path())
}

fn names_run(path: &Path, ending: &str) -> bool {
    let name = path.file_name().and_then(|name| name.to_str()?.strip_suffix(ending));
    name.is_some_and(|name| RunId::try_from(name.to_owned()).is_ok())
}

/// A million records would swamp the ledger, so they are known by their names and first bytes.
fn is_record(path: &Path) -> bool {
    const START: &[u8] = br#"{"seed":"#;
    let mut start = Vec::new();
    let mut read = |file: File| file.take(START.len() as u64).read_to_end(&mut start);
    names_run(path, ".json")
        && File::open(path).and_then(&mut read).is_ok()
        && START.starts_with(&start)
}
