//! A run on the ranks of an MPI job. These need `--features mpi`, and `mpirun` from MPICH.

use std::process::{Command, Stdio};
use std::time::Duration;

use ergonet::{Destination, Experiment};

use crate::support::{Sandbox, assert_mentions, in_repository};
use crate::threads::{app, assert_same_files, cancelling_when_warned, results};

const ERGONET: &str = env!("CARGO_BIN_EXE_ergonet");
const MPIRUN: &str = "mpirun -launcher fork -hosts 127.0.0.1";
const RING: &str = "graph = { generator = 'ring', nodes = 50, reach = 2 }\nengine = 'inline'\n";

/// A shell command in the sandbox, with the binary as $ERGONET. A job that hangs is ended.
fn command(sandbox: &Sandbox, script: &str) -> Command {
    let mut command = Command::new("timeout");
    command.args(["-k", "5", "120", "sh", "-c", script]).current_dir(sandbox.path(""));
    // This keeps the traffic on the machine.
    command.env("ERGONET", ERGONET).env("UCX_TLS", "self,sm").env_remove("RUST_LOG");
    command
}

/// The exit status, and all that was printed.
fn shell(sandbox: &Sandbox, script: &str) -> (i32, String) {
    let output = command(sandbox, script).stdin(Stdio::null()).output().unwrap();
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.code() != Some(124), "it hung: {printed}");
    (output.status.code().unwrap_or(-1), printed)
}

fn in_slurm(script: &str) -> String {
    format!("sh {:?} {script}", in_repository("tests/in-slurm"))
}

#[track_caller]
fn assert_same_on(launcher: &str, ranks: usize, text: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("e.toml", text).succeeds(&["run", "e.toml", "--threads", "1", "--out", "alone"]);
    let (status, printed) =
        shell(&sandbox, &format!("{launcher} -n {ranks} $ERGONET run e.toml --out split"));
    assert!(status == 0 && printed.matches(&format!("on {ranks} ranks")).count() == 1, "{printed}");
    assert_same_files(&results(&sandbox.path("alone")), &results(&sandbox.path("split")));
}

const CASES: [&str; 5] = [
    "format = 2\nprotocol.name = 'pagerank'\nnetwork.delay = 0.5\nstop.activations = 5e4",
    "protocol.name = 'localization'\nnetwork.delay = 0.02\nnetwork.duplicate = 0.1\nstop.time = 20",
    "format = 2\nprotocol.name = 'regression'\nstop.time = 30
     network = { reliable = true, loss = 0.2, delay = { kind = 'exponential', mean = 0.1, min = 0.05 } }",
    "format = 2\nprotocol.name = 'rumour'\nnetwork.delay = 0.5\nobserve.traffic = true\ntrace.enabled = true
     faults = [{ until = 9, churn = { up = 5, down = 1 } }, { at = 1, until = 4, pause = [1, 40] }]",
    "format = 2\nprotocol.name = 'sir'\nnetwork.delay = 0.1\nnodes = { processing = 0.01, join = { 30 = 2 } }",
];

#[test]
fn two_and_three_ranks_leave_the_files_of_one_process() {
    for case in CASES {
        [2, 3]
            .into_iter()
            .for_each(|ranks| assert_same_on(MPIRUN, ranks, &format!("{RING}{case}")));
    }
}

/// A user's program, which the next test starts as ranks.
#[test]
#[ignore = "a part of another test"]
fn a_program_with_its_own_protocol() {
    let Ok(file) = std::env::var("EXPERIMENT_FOR_RANKS") else { return };
    let (experiment, folder) = (Experiment::from_file(file), Destination::Folder("split".into()));
    let (control, warnings) = cancelling_when_warned();
    if let Err(error) = app().run_on_ranks(experiment, Some(folder), &control) {
        std::fs::write("error", error.to_string()).unwrap();
    }
    warnings.lock().unwrap().iter().for_each(|text| std::fs::write("warning", text).unwrap());
}

/// Runs `e.toml` in that program on three ranks.
fn run_own_protocol(sandbox: &Sandbox) {
    let program = std::env::current_exe().unwrap();
    let test = "--exact --ignored ranks::a_program_with_its_own_protocol";
    let script = format!("EXPERIMENT_FOR_RANKS=e.toml {MPIRUN} -n 3 {program:?} {test}");
    let (status, printed) = shell(sandbox, &script);
    assert_eq!(status, 0, "{printed}");
}

#[test]
fn a_users_protocol_has_the_same_witnesses_end_and_panic() {
    for (keys, traced, fails) in [
        ("done = 0.9", 3, false),
        ("panics = 0.003", 3, true),
        ("rings = 150_000", 1, false),
        ("rings = 1_000_000_000_000, panics_at = 1.04", 1, true),
    ] {
        let sandbox = Sandbox::new();
        let text = format!(
            "{RING}format = 2\nprotocol = {{ name = 'busybody', {keys} }}\nnetwork.delay = 0.5\nstop.time = 30
            trace.to = {traced}\nfaults = [{{ churn = {{ up = 9, down = 1 }} }}]"
        );
        sandbox.write("e.toml", &text);
        let alone =
            app().run_into(&Experiment::parse(&text).unwrap().threads(1), sandbox.path("alone"));
        run_own_protocol(&sandbox);
        assert_eq!(alone.is_err(), fails);
        assert_eq!(
            std::fs::read_to_string(sandbox.path("error")).ok(),
            alone.err().map(|it| it.to_string())
        );
        assert_same_files(&results(&sandbox.path("alone")), &results(&sandbox.path("split")));
    }
}

#[test]
fn an_endless_instant_is_warned_of_and_can_be_interrupted() {
    let sandbox = Sandbox::new();
    let keys = "protocol = { name = 'busybody', rings = 1_000_000_000_000 }\nnetwork.delay = 0.5";
    run_own_protocol(sandbox.write("e.toml", format!("{RING}{keys}")));
    assert_mentions(&sandbox.read("warning"), &["has stood at 1.1 s"]);
    assert_mentions(&sandbox.read("split/summary.json"), &["\"interrupted\""]);
}

#[test]
fn ranks_that_differ_or_cannot_start_end_the_job_with_one_message() {
    let sandbox = Sandbox::new();
    let text =
        "graph.file = 'g.txt'\nprotocol.name = 'averaging'\nnetwork.delay = 1\nstop.time = 9";
    sandbox.write("e.toml", text).write("g.txt", "a b\nb c\n").write("lacking/e.toml", text);
    sandbox
        .write("other/e.toml", text)
        .write("other/g.txt", "a b\na c\n")
        .write("taken/nodes.csv", "mine");
    for (first, second, words) in [
        ("e.toml", "e.toml --seed 2", "rank 1 differs from rank 0 in the experiment"),
        ("e.toml", "other/e.toml", "rank 1 differs from rank 0 in the file"),
        ("e.toml", "lacking/e.toml", "on rank 1:"),
        ("lacking/e.toml", "e.toml", "g.txt"),
        ("e.toml", "absent.toml", "absent.toml"),
        ("e.toml --out taken", "e.toml --out taken", "nodes.csv"),
    ] {
        let (status, printed) = shell(
            &sandbox,
            &format!("{MPIRUN} -n 1 $ERGONET run {first} : -n 1 $ERGONET run {second}"),
        );
        assert!(
            status != 0 && printed.matches("error:").count() == 1 && printed.contains(words),
            "{printed}"
        );
    }
    let (status, printed) =
        shell(&sandbox, &format!("{MPIRUN} -n 2 $ERGONET run e.toml --set network.delay=0"));
    assert_eq!(status, 0);
    assert_mentions(&printed, &["not split over ranks", "`min`"]);
}

/// Starts an endless run on two ranks, and once it is under way sends these ranks a signal.
fn signalled(launcher: &str, signal: &str, ranks: &[usize]) -> (Sandbox, bool, String) {
    let sandbox = Sandbox::new();
    let keys =
        "protocol.name = 'pagerank'\nnetwork.delay = 1\nstop.activations = 1e15\ntrace.to = 9";
    sandbox.write("e.toml", format!("{RING}{keys}"));
    sandbox.write("rank.sh", "echo $$ >pid$PMI_RANK\nexec $ERGONET run e.toml --out out");
    let script = format!("{launcher} -n 2 sh rank.sh >printed 2>&1");
    let mut job = command(&sandbox, &script).stdin(Stdio::null()).spawn().unwrap();
    while sandbox.path("out/trace.jsonl").metadata().map_or(0, |file| file.len()) < 100_000 {
        assert!(job.try_wait().unwrap().is_none(), "{}", sandbox.read("printed"));
        std::thread::sleep(Duration::from_millis(20));
    }
    ranks
        .iter()
        .for_each(|rank| drop(shell(&sandbox, &format!("kill -{signal} $(cat pid{rank})"))));
    let status = job.wait().unwrap();
    let printed = sandbox.read("printed");
    assert!(status.code() != Some(124), "it hung: {printed}");
    (sandbox, status.success(), printed)
}

#[test]
fn a_signal_to_any_rank_writes_what_there_is() {
    for ranks in [&[0][..], &[1], &[0, 1]] {
        let (sandbox, ..) = signalled(MPIRUN, "TERM", ranks);
        assert_mentions(&sandbox.read("out/summary.json"), &["\"interrupted\""]);
        assert_eq!(sandbox.table("out/nodes.csv").len(), 50);
    }
}

#[test]
fn a_rank_that_is_killed_ends_the_job() {
    let (_, has_succeeded, printed) = signalled(MPIRUN, "KILL", &[1]);
    assert!(!has_succeeded && printed.contains("Killed"), "{printed}");
}

#[test]
#[ignore = "needs Slurm, and root"]
fn under_slurm_the_files_are_the_same_and_a_rank_that_is_killed_ends_the_job() {
    // One test, since there is room for one cluster at a time.
    for ranks in [2, 3] {
        assert_same_on(
            &in_slurm("srun --mpi=pmi2 --overcommit"),
            ranks,
            &format!("{RING}{}", CASES[ranks]),
        );
    }
    let (_, has_succeeded, printed) = signalled(&in_slurm("srun --mpi=pmi2"), "KILL", &[1]);
    assert!(!has_succeeded && printed.contains("rank 1 has not been heard of"), "{printed}");
}
