//! Limiting a trace, and `ergonet trace`.

use std::io::Read;
use std::process::Stdio;

use crate::support::{Sandbox, assert_mentions, json_lines};

fn traced(settings: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    let text = "graph.edges = [['a', '../b', 1], ['../b', 'A', 2], ['A', 'a', 3]]\nprotocol.name = 'localization'
        network = { delay = 0.1, loss = 0.1 }\nfaults = [{ at = 3, until = 4, partition = [['a']] }]\nstop.activations = 2000";
    sandbox
        .write("e.toml", text)
        .succeeds(&[&["run", "e.toml", "--trace", "--out", "out"], settings].concat());
    sandbox
}

#[test]
fn limiting_a_trace_while_running_or_while_reading_gives_the_same_lines() {
    let limited = traced(&[
        "--set",
        "trace = { nodes = ['a'], events = ['send', 'fault'], from = 2, to = '9s' }",
    ]);
    let mut written = json_lines(&limited.read("out/trace.jsonl"));
    assert_eq!(written[0].as_object_mut().unwrap().remove("format"), Some(1.into()));
    let arguments = [
        "trace",
        "out",
        "--node",
        "a",
        "--event",
        "send,fault",
        "--from",
        "2",
        "--to",
        "9s",
        "--json",
    ];
    assert_eq!(written, json_lines(&traced(&[]).succeeds(&arguments)));
    assert!(written.iter().any(|line| line["fault"] == "partition ends") && written.len() > 4);
}

#[test]
fn a_message_is_followed_to_all_that_it_caused() {
    let sandbox = traced(&[]);
    let trace = json_lines(&sandbox.read("out/trace.jsonl"));
    let reply = trace
        .iter()
        .find(|line| line["event"] == "deliver" && line["message"]["reply"].is_object())
        .unwrap();
    let request = &trace
        .iter()
        .find(|line| line["event"] == "send" && line["id"] == reply["id"])
        .unwrap()["cause"];
    let thread = json_lines(&sandbox.succeeds(&[
        "trace",
        "out",
        "--message",
        &request.to_string(),
        "--json",
    ]));
    let events: Vec<_> = thread.iter().map(|line| &line["event"]).collect();
    assert_eq!(events, ["send", "deliver", "state", "send", "deliver", "state"]);
}

#[test]
fn splitting_gives_each_node_its_own_file_inside_the_folder() {
    let sandbox = traced(&[]);
    sandbox.succeeds(&["trace", "out", "--split"]);
    let logs: Vec<String> = sandbox
        .path("out/logs")
        .read_dir()
        .unwrap()
        .map(|file| crate::support::read(file.unwrap().path()))
        .collect();
    assert_eq!(logs.len(), 4);
    assert_eq!(logs.concat().lines().count(), sandbox.read("out/trace.jsonl").lines().count());
    sandbox.refuses(&["trace", "out", "--split"], &["not empty"]);
    sandbox.refuses(&["trace", "out", "--node", "../c"], &["did you mean \"../b\""]);
}

#[test]
fn a_cut_off_trace_and_a_closed_pipe_are_fine() {
    let sandbox = traced(&[]);
    let mut child = sandbox
        .command(&["trace", "out"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());

    let whole = sandbox.read("out/trace.jsonl");
    let (out, warning) =
        sandbox.write("out/trace.jsonl", &whole[..whole.len() - 9]).expect(0, &["trace", "out"]);
    assert_eq!(out.lines().count(), whole.lines().count() - 1);
    assert_mentions(&warning, &["cut off"]);
}

#[test]
fn rust_log_filters_what_is_printed_and_traced() {
    let sandbox = traced(&[]);
    assert!(!sandbox.read("out/trace.jsonl").contains(r#""log""#));
    let mut command = sandbox.command(&["run", "e.toml", "--trace", "--out", "logged"]);
    let output = command.env("RUST_LOG", "ergonet_protocols=debug").output().unwrap();
    assert_mentions(
        &String::from_utf8_lossy(&output.stderr),
        &["t=", " node=a κ=1 DEBUG updated x="],
    );
    assert!(sandbox.read("logged/trace.jsonl").contains(r#""level":"DEBUG""#));
    assert_eq!(sandbox.read("logged/nodes.csv"), sandbox.read("out/nodes.csv"));
}
