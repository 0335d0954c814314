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

fn mock_sbatch(project: &Project, body: &str) {
    project.write("mock", &format!("#!/bin/sh\n{body}\n"));
    // A file that this process has written could still be open in another test's fork: "text busy".
    finish(
        Command::new("sh")
            .args(["-c", "mkdir -p bin && cp mock bin/sbatch"])
            .current_dir(&project.root),
        0,
    );
    fs::set_permissions(project.root.join("bin/sbatch"), Permissions::from_mode(0o755)).unwrap();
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
#[ignore = "needs Slurm"]
fn real_slurm_gives_the_same_rows() {
    let project = Project::with(GRID);
    fs::copy(ERGONET, project.root.join("ergonet")).unwrap();
    let script = r#"
        for out in out 'back\slash'; do
            ./ergonet sweep sweep.toml --out "$out" --slurm --shards 3 -- --time=5 || exit
        done
        while [ -n "$(squeue --noheader)" ]; do sleep 0.2; done"#;
    // A program that runs its arguments beside a throw-away cluster.
    let with_slurm = std::env::var_os("WITH_SLURM");
    let mut cluster =
        Command::new(with_slurm.unwrap_or(in_checkout("../shared/slurm/with-slurm").into()));
    finish(cluster.args(["sh", "-c", script]).current_dir(&project.root), 0);
    project.assert_like_fresh("out");
    assert_mentions(&project.read("out/slurm/shard-1_0.log"), &["run"]);
    assert_mentions(&project.read("out/slurm/combine-2.log"), &["wrote"]);
    project.assert_like_fresh(r"back\slash");
    assert_mentions(&project.read(r"back\slash/slurm/ergonet-combine.log"), &["wrote"]);
}
