//! The commands, flags, fields and columns that scripts rely on.

use std::path::Path;
use std::process::Command;

fn ergonet(folder: &Path, arguments: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ergonet"));
    command.args(arguments.split_whitespace()).current_dir(folder).env_remove("RUST_LOG");
    let output = command.output().unwrap();
    assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn commands_keep_their_flags() {
    let experiment = "--graph --protocol --seed --engine --set --out --force --json";
    for (command, flags) in [
        ("run", format!("{experiment} --trace --log")),
        ("solve", format!("{experiment} --steps")),
        ("sweep", format!("{experiment} --trace --log -j, --jobs --shard --slurm --shards")),
        ("graph", "--set --write --force --json".to_owned()),
        ("trace", "--node --event --from --to --message --split --json".to_owned()),
        ("report", "--node --from --to".to_owned()),
        ("replay", "--out --force --json --trace --log".to_owned()),
        ("init", "--out --force --list".to_owned()),
        ("schema", "--help".to_owned()),
        ("completions", "--help".to_owned()),
    ] {
        let help = ergonet(Path::new("."), &format!("{command} --help"));
        for flag in flags.split(' ') {
            assert!(help.split_whitespace().any(|word| word == flag), "{command} {flag}");
        }
    }
}

#[test]
fn outputs_keep_their_fields_and_columns() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let text = "graph = { generator = 'ring', nodes = 5 }\nprotocol.name = 'localization'
        stop.activations = 500\nsweep = { replications = 2, vary.network.loss = [0, 0.1] }";
    std::fs::write(folder.join("e.toml"), text).unwrap();
    for (arguments, fields) in [
        (
            "run e.toml --out run",
            "format version protocol engine seed nodes edges links activations time stopped_by error \
             error_l1 noise predicted_error no_prediction offset/common offset/remaining_error verdict \
             explanation messages/sent messages/duplicated messages/delivered messages/dropped \
             messages/in_flight messages/dropped_by messages/resent messages/acknowledgements \
             messages/repeats faults notes wall_seconds/setup wall_seconds/run wall_seconds/observe command",
        ),
        (
            "solve e.toml --out solved",
            "format version protocol nodes edges steps error rate interrupted",
        ),
        (
            "sweep e.toml --out sweep",
            "folder settings runs ran missing totals/runs totals/converged totals/biased \
             totals/unsettled totals/diverged totals/failed totals/missing",
        ),
        (
            "graph e.toml",
            "nodes edges directed self_loops duplicates dangling isolated components edge_attributes \
             node_attributes notes",
        ),
    ] {
        let printed = ergonet(folder, &format!("{arguments} --json"));
        let json: serde_json::Value = serde_json::from_str(&printed).unwrap();
        for field in fields.split_whitespace() {
            assert!(json.pointer(&format!("/{field}")).is_some(), "{arguments}: {field}");
        }
    }
    for (file, columns) in [
        ("run/nodes.csv", "node,value,kappa,estimate,stderr,exact,predicted"),
        ("run/series.csv", "time,activations,error,raw_error,noise,mean"),
        ("run/paths.csv", "time,activations,node,value,estimate"),
        ("run/drawing.csv", "source,target,directed"),
        ("solved/nodes.csv", "node,value,kappa,estimate,stderr,exact,predicted"),
        (
            "sweep/runs.csv",
            "network.loss,replication,seed,error,verdict,error_l1,noise,predicted_error,stopped_by,\
             activations,time,nodes,edges,sent,duplicated,delivered,dropped,in_flight,resent,failure,command",
        ),
        (
            "sweep/points.csv",
            "network.loss,runs,converged,biased,unsettled,diverged,failed,error_mean,error_low,error_high,\
             activations_mean,activations_low,activations_high,time_mean,time_low,time_high,sent_mean,\
             sent_low,sent_high,predicted_error",
        ),
    ] {
        let table = std::fs::read_to_string(folder.join(file)).unwrap();
        let header = format!("{},", table.lines().next().unwrap());
        assert!(header.starts_with(&format!("{columns},")), "{file}: {header}");
    }
}
