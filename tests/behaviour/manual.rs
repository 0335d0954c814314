//! The manual's commands run as written, and print what it shows.
//!
//! A page starts in a folder with the checkout's experiments. A block after "Save this as `NAME`"
//! becomes that file, and a text block right after commands has lines of their output.

use std::path::Path;
use std::process::Command;

use crate::support::tree::tree;
use crate::support::{Sandbox, in_repository, read};

/// Other tests have these, since they need a compiler, Python, MPI or Slurm.
const ELSEWHERE: [&str; 8] = [
    "cargo test",
    "cargo install",
    "cargo new",
    "crates/bench",
    "pip ",
    "mpirun",
    "srun",
    "--slurm",
];
/// Lines with these differ from run to run in their numbers.
const VARYING: [&str; 5] = [" run in ", " search took ", " roughly ", " real ", " of memory"];

struct Block<'a> {
    /// The prose since the block before.
    before: &'a str,
    language: &'a str,
    content: &'a str,
}

fn blocks<'a>(page: &'a str) -> Vec<Block<'a>> {
    let block = |&[before, fenced]: &[&'a str; 2]| {
        let (language, content) = fenced.split_once('\n').unwrap();
        Block { before: before.trim(), language, content }
    };
    page.split("```").collect::<Vec<_>>().as_chunks().0.iter().map(block).collect()
}

/// Each command, with the programs that the tests have built in place of cargo's.
fn script(commands: &str) -> String {
    let commands = commands.replace("\\\n", " ");
    let line = |line: &str| {
        let line = match line.strip_prefix("cargo run --release ") {
            Some(rest) => {
                rest.strip_prefix("--example ").map_or(format!("ergonet {rest}"), str::to_owned)
            }
            None => line.to_owned(),
        };
        let line = line.replacen(" -- ", " ", 1);
        match line.split_once("exit status ") {
            Some((_, status)) => {
                format!("status=0; {{ {line}\n}} || status=$?; test $status = {status}\n")
            }
            None => format!("{line}\n"),
        }
    };
    commands
        .lines()
        .filter(|line| !ELSEWHERE.iter().any(|it| line.contains(it)))
        .map(line)
        .collect()
}

fn run(sandbox: &Sandbox, script: &str) -> String {
    let built = Path::new(env!("CARGO_BIN_EXE_ergonet")).parent().unwrap().display();
    let path = format!("{built}:{built}/examples:{}", std::env::var("PATH").unwrap());
    let mut shell = Command::new("bash");
    shell.args(["-e", "-o", "pipefail", "-c", script]).current_dir(sandbox.path(""));
    let output = shell.env("PATH", path).env_remove("RUST_LOG").output().unwrap();
    let [out, errors] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
    assert!(output.status.success(), "{script}\n{errors}");
    format!("{out}{errors}")
}

fn is_shown(line: &str, printed: &str) -> bool {
    let varies = VARYING.iter().any(|words| line.contains(words));
    let is_measure = |word: &&str| {
        word.contains(char::is_numeric)
            || ["s", "ms", "µs", "ns"].contains(&word.trim_end_matches([';', ',', ')']))
    };
    let words = |text: &str| {
        let kept =
            text.split_whitespace().filter(|word| *word != "…" && !(varies && is_measure(word)));
        kept.collect::<Vec<_>>().join(" ")
    };
    words(printed).contains(&words(line))
}

/// Gives the number of blocks of commands.
fn follow(page: &str) -> usize {
    let (sandbox, text) = (Sandbox::new(), read(in_repository(page)));
    for folder in ["configs", "crates/ergonet/examples"] {
        for (name, content) in tree(Path::new(&in_repository(folder))) {
            sandbox.write(&format!("{folder}/{name}"), content);
        }
    }
    let (mut printed, mut count) = (None::<String>, 0);
    for Block { before, language, content } in blocks(&text) {
        if let Some((_, name)) =
            before.strip_suffix("`:").and_then(|it| it.rsplit_once("Save this as `"))
        {
            sandbox.write(name, content);
        }
        if let Some(printed) = printed.take().filter(|_| language == "text" && before.is_empty()) {
            content
                .lines()
                .for_each(|line| assert!(is_shown(line, &printed), "{page}: {line}\n{printed}"));
        }
        if language == "sh" {
            (printed, count) = (Some(run(&sandbox, &script(content))), count + 1);
        }
    }
    count
}

#[test]
#[ignore = "needs bash, gzip and the examples' programs, and takes a minute"]
fn every_command_runs_and_prints_what_is_shown() {
    let pages =
        tree(Path::new(&in_repository("docs"))).into_keys().map(|name| format!("docs/{name}"));
    // Python's pages have tests of their own, and the tutorial's commands are for the reader's crate.
    let is_ours = |page: &String| {
        page.ends_with(".md") && !page.contains("python") && !page.contains("tutorial")
    };
    let blocks: usize =
        pages.filter(is_ours).chain(["README.md".to_owned()]).map(|page| follow(&page)).sum();
    assert!(blocks > 30, "{blocks}");
}
