//! A large file given as the experiment is read or refused, and never runs out of memory.

use std::process::Command;

use crate::support::{Sandbox, assert_mentions};

/// The exit status and standard error of a script, under a cap of 1 GB.
fn capped(sandbox: &Sandbox, script: &str) -> (Option<i32>, String) {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("ulimit -v 1000000 && {script}"), env!("CARGO_BIN_EXE_ergonet")]);
    let output = shell.current_dir(sandbox.path("")).output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn a_file_over_the_limit_is_refused_however_it_comes() {
    let sandbox = Sandbox::new();
    sandbox.write("edges.txt", format!("graph.edges=[{}]", "[1,2],".repeat(5_000_000)));
    for script in [
        r#""$0" run edges.txt"#,
        r#""$0" sweep edges.txt"#,
        r#"cat edges.txt | "$0" solve /dev/stdin"#,
    ] {
        let (status, said) = capped(&sandbox, script);
        assert_mentions(&said, &["30", "the limit for an experiment file is 4.1", "--graph"]);
        assert_eq!(status, Some(2));
    }
    std::fs::File::create(sandbox.path("vast")).unwrap().set_len(3 << 30).unwrap();
    sandbox.refuses(&["run", "vast"], &["the limit for an experiment file"]);
}

#[test]
fn a_pipe_and_a_gzipped_file_are_read_no_further_than_the_limit() {
    let sandbox = Sandbox::new();
    // Many members of a megabyte each make one gzipped file of a gigabyte.
    let lines: String = (0..100_000).map(|line| format!("# {:07}\n", line % 200)).collect();
    sandbox.write("part", lines);
    let pack = "gzip part && cat $(yes part.gz | head -1000) >e.toml.gz";
    assert_eq!(capped(&sandbox, pack).0, Some(0));
    for script in [
        r#"yes '# no end' | "$0" run /dev/stdin"#,
        r#""$0" run e.toml.gz"#,
        r#"cat e.toml.gz | "$0" sweep /dev/stdin"#,
    ] {
        let (status, said) = capped(&sandbox, script);
        assert_mentions(&said, &["too long", "the limit for an experiment file is 102 MB"]);
        assert_eq!(status, Some(2));
    }
}

#[test]
fn more_components_than_fit_are_refused() {
    let sandbox = Sandbox::new();
    for (protocol, nodes, components) in [
        ("'opinions', initial", 200_000, 700),
        ("'localization', truth", 200_000, 700),
        // These numbers fit, but not their time averages.
        ("'opinions', susceptibility = 0.5, initial", 20_000, 500),
    ] {
        let ranges = "[0, 1],".repeat(components);
        let graph = format!("engine = 'inline'\ngraph = {{ generator = 'ring', nodes = {nodes} }}");
        let protocol = format!("protocol = {{ name = {protocol} = {{ uniform = [{ranges}] }} }}");
        sandbox.write("e.toml", format!("{graph}\n{protocol}"));
        let (status, said) = capped(&sandbox, r#""$0" run e.toml"#);
        assert_mentions(
            &said,
            &["e.toml:3:", &format!("of {components} components need"), "fewer"],
        );
        assert_eq!(status, Some(2));
    }
}

#[test]
fn thousands_of_components_set_up_within_a_cap_on_processor_time() {
    let sandbox = Sandbox::new();
    let (ranges, zeros) = ("[0, 1],".repeat(5000), "0,".repeat(5000));
    let keys = "graph = { generator = 'ring', nodes = 4 }\nstop.activations = 1\n[protocol]";
    let values = format!("truth.uniform = [{ranges}]\nanchors = {{ 2 = [{zeros}] }}");
    sandbox.write("e.toml", format!("engine = 'inline'\n{keys}\nname = 'localization'\n{values}"));
    // Work that is cubic in the components would take hours.
    let (status, said) = capped(&sandbox, r#"ulimit -t 60 && "$0" run e.toml"#);
    assert_eq!(status, Some(0), "{said}");
}

#[test]
fn a_large_graph_file_is_known_by_its_first_line() {
    let sandbox = Sandbox::new();
    sandbox.write("edges.txt", format!("# from, to\n\n{}", "10 20\n".repeat(200_000)));
    sandbox.refuses(&["run", "edges.txt"], &["edges.txt:3:", "--graph"]);
}

#[test]
fn a_long_experiment_with_few_values_runs() {
    let sandbox = Sandbox::new();
    let edge = format!("['{}', '{}'],", "a".repeat(100), "b".repeat(100));
    let keys = "protocol.name='pagerank'\nengine='inline'\nstop.activations=1";
    sandbox.write("e.toml", format!("graph.edges=[{}]\n{keys}", edge.repeat(50_000)));
    let (status, said) = capped(&sandbox, r#""$0" run e.toml"#);
    assert_eq!(status, Some(0), "{said}");
}

#[test]
fn the_tightest_experiment_under_the_limit_runs() {
    let sandbox = Sandbox::new();
    let keys = "protocol.name='pagerank'\nengine='inline'\nstop.activations=1";
    sandbox.write("e.toml", format!("graph.edges=[{}]\n{keys}", "[1,2],".repeat(680_000)));
    let (status, said) = capped(&sandbox, r#""$0" run e.toml"#);
    assert_eq!(status, Some(0), "{said}");
}
