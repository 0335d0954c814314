//! `--slurm`, with a mock `sbatch` and with a real cluster.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::{BASE, ERGONET, GRID, Printed, Project, assert_mentions, finish, in_checkout};

/// Submits with nothing on the PATH but `bin/`.
fn submit(project: &Project, options: &str, status: i32) -> Printed {
    let mut command = project.command(&format!("sweep sweep.toml --out out --slurm {options}"));
    finish(command.env("PATH", project.root.join("bin")), status)
}

fn mock(project: &Project, program: &str, body: &str) {
    project.write("mock", &format!("#!/bin/sh\n{body}\n"));
    // A file that this process has written could still be open in another test's fork: "text busy".
    let copy = format!("mkdir -p bin && cp mock bin/{program}");
    finish(Command::new("sh").args(["-c", &copy]).current_dir(&project.root), 0);
    let file = project.root.join("bin").join(program);
    fs::set_permissions(file, Permissions::from_mode(0o755)).unwrap();
}

fn mock_sbatch(project: &Project, body: &str) {
    mock(project, "sbatch", body);
}

/// Does what one task of the array would.
fn run_task(project: &Project, script: &str, task: usize, status: i32) -> Printed {
    let mut shell = Command::new("sh");
    shell.arg(script).env("SLURM_ARRAY_TASK_ID", task.to_string());
    finish(shell.current_dir(&project.root), status)
}

/// Runs a script in the project, beside a throw-away cluster, until its jobs have ended.
fn with_cluster(project: &Project, script: &str) -> Printed {
    // Two clusters would want the same ports.
    static ONE_CLUSTER: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = ONE_CLUSTER.lock();
    fs::copy(ERGONET, project.root.join("ergonet")).unwrap();
    let mut cluster = Command::new("sh");
    cluster.arg(in_checkout("tests/in-slurm")).args(["sh", "-c", script]);
    finish(cluster.current_dir(&project.root), 0)
}

#[test]
fn an_array_and_a_dependent_job_are_submitted_and_do_the_sweep() {
    let project = Project::with(GRID);
    mock_sbatch(&project, r#"printf '%s\n' "$@" '' >>calls; echo '41;cluster'"#);
    let printed = submit(&project, "--shards 3 --jobs 2 -- --time=5 -p short", 0);
    assert_mentions(&printed.out, &["12 runs in 3 shards as job 41"]);
    let calls = project.read("calls");
    let (array, combine) = calls.trim_end().split_once("\n\n").unwrap();
    let users = "\n--time=5\n-p\nshort\n";
    assert_mentions(array, &[users, "--array=0-2\n", "--cpus-per-task=2\n", "100%%j"]);
    assert_mentions(combine, &[users, "--dependency=afterany:41\n"]);
    assert_eq!(project.stored_runs("out"), 0);

    // Jobs wait in the queue while the user edits the experiment.
    project.write("sweep.toml", "");
    for (call, task) in [(array, "0"), (array, "1"), (array, "2"), (combine, "")] {
        let script = call.lines().last().unwrap();
        finish(Command::new("sh").arg(script).env("SLURM_ARRAY_TASK_ID", task).current_dir("/"), 0);
    }
    project.write("sweep.toml", &format!("{BASE}{GRID}"));
    project.assert_like_fresh("out");
    submit(&project, "", 0);
    assert_eq!(project.read("calls"), calls, "a finished sweep submits nothing");
}

#[test]
fn trouble_with_sbatch_is_explained() {
    let project = Project::with(GRID);
    assert_mentions(&submit(&project, "", 1).err, &["no sbatch on the PATH"]);
    for (body, words) in [
        ("echo 'invalid partition' >&2; exit 1", ["invalid partition", "sbatch failed"]),
        ("echo hello", ["hello", "no job number"]),
        (r#"case "$*" in *--array*) echo 7;; *) exit 1;; esac"#, ["sbatch failed", "as job 7"]),
    ] {
        mock_sbatch(&project, body);
        assert_mentions(&submit(&project, "", 1).err, &words);
    }
}

#[test]
fn a_resubmission_deals_out_the_missing_runs() {
    let project = Project::with(GRID);
    mock_sbatch(&project, "echo 5");
    submit(&project, "--shards 2", 0);
    project.write("first.sh", &project.read("out/slurm/shard.sh"));
    run_task(&project, "first.sh", 1, 0);
    assert_mentions(&submit(&project, "--shards 2", 0).out, &["6 runs in 2 shards"]);
    run_task(&project, "out/slurm/shard.sh", 0, 0);
    assert_eq!(project.stored_runs("out"), 9);
    run_task(&project, "out/slurm/shard.sh", 1, 0);
    project.assert_like_fresh("out");

    // A job of the first submission may still be waiting, even for a sweep that is gone.
    run_task(&project, "first.sh", 0, 0);
    project.sweep("--out out --force --seed 2");
    assert_mentions(&run_task(&project, "first.sh", 0, 2).err, &["runs of another sweep"]);
}

#[test]
fn the_options_of_sbatch_are_read_as_it_reads_them() {
    let project = Project::with(GRID);
    mock_sbatch(&project, r#"echo "$@" >>calls; echo 5"#);
    submit(&project, "--shards 4 --shards-at-once 2 -- -Q --quiet --qui -HQ -QpQuick -JQ", 0);
    let calls = project.read("calls");
    assert_mentions(&calls, &["append -H -pQuick -JQ --parsable", "--array=0-3%2 ", "afterany:5"]);
    for option in ["-a1-3", "-Ha1-3", "--arr=1-3", "--wrap=true"] {
        assert_mentions(&submit(&project, &format!("-- {option}"), 2).err, &["own job array"]);
    }
    assert_eq!(project.read("calls"), calls);
}

#[test]
fn too_many_shards_are_told_the_limit() {
    let project = Project::with(GRID);
    mock_sbatch(&project, "echo 'submission failed: Invalid job array specification' >&2; exit 1");
    assert_mentions(&submit(&project, "", 2).err, &["array of 10 shards", "MaxArraySize"]);
    for (config, cure) in [
        ("MaxArraySize   = 8", "--shards 8 or fewer"),
        ("MaxArraySize = 8\nSchedulerParameters = max_array_tasks=4,defer", "--shards 4 or fewer"),
        ("MaxArraySize = 0", "--shard I/N"),
    ] {
        mock(&project, "scontrol", &format!("echo '{config}'"));
        assert_mentions(&submit(&project, "", 2).err, &[cure]);
    }
}

#[test]
#[ignore = "needs Slurm"]
fn real_slurm_limits_the_array_and_combines_a_quiet_one() {
    let project = Project::with(GRID);
    let printed = with_cluster(
        &project,
        "./ergonet sweep sweep.toml --out wide --set sweep.replications=300 --slurm --shards 1002
         ./ergonet sweep sweep.toml --out out --slurm --shards 2 --shards-at-once 1 -- -QH || exit
         scontrol show job
         scontrol release $(squeue --noheader --format=%F)",
    );
    assert_mentions(&printed.err, &["--shards 1001 or fewer"]);
    assert_mentions(&printed.out, &["ArrayTaskThrottle=1", "JobName=ergonet-combine"]);
    project.assert_like_fresh("out");
}

#[test]
#[ignore = "needs Slurm"]
fn real_slurm_gives_the_same_rows() {
    let project = Project::with(GRID);
    let script = r#"
        for out in out 'back\slash'; do
            ./ergonet sweep sweep.toml --out "$out" --slurm --shards 3 -- --time=5 || exit
        done"#;
    with_cluster(&project, script);
    project.assert_like_fresh("out");
    assert_mentions(&project.read("out/slurm/shard-1_0.log"), &["run"]);
    assert_mentions(&project.read("out/slurm/combine-2.log"), &["wrote"]);
    project.assert_like_fresh(r"back\slash");
    assert_mentions(&project.read(r"back\slash/slurm/ergonet-combine.log"), &["wrote"]);
}
