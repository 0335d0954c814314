//! A log filter shows what it seems to ask for, or is refused.

use crate::support::Sandbox;

fn with_one_meeting() -> Sandbox {
    let sandbox = Sandbox::new();
    let text = "graph.generator = 'ring'\nprotocol.name = 'localization'\nstop.activations = 1";
    sandbox.write("e.toml", text);
    sandbox
}

#[test]
fn spaces_spare_commas_and_hyphens_change_nothing() {
    let sandbox = with_one_meeting();
    for (filter, lines) in [
        ("debug", 2),
        ("debug,", 2),
        (" DEBUG ,, ", 2),
        ("warn, ergonet_protocols=debug", 2),
        ("warn,ergonet_protocols::localization = debug", 2),
        ("ergonet-protocols", 2),
        ("debug, ergonet_protocols=off", 0),
        ("another_crate=debug,", 0),
        (" , ", 0),
    ] {
        let output = sandbox.command(&["run", "e.toml"]).env("RUST_LOG", filter).output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{filter}: {said}");
        assert_eq!(said.matches("DEBUG").count(), lines, "{filter}");
    }
}

#[test]
fn a_filter_that_could_show_nothing_is_refused() {
    let sandbox = with_one_meeting();
    for (filter, words) in [
        ("my_crate=info,degub", "did you mean \"debug\""),
        ("warning", "did you mean \"warn\""),
        ("warn ergonet_protocols=debug", "is no crate"),
        ("warn;ergonet_protocols=debug", "is no crate"),
        ("ergonet_protocols:debug", "is no crate"),
        ("ergonet*=debug", "is no crate"),
        ("'debug'", "is no crate"),
        ("debug/meeting", "is no crate"),
        ("ergonet_protocols=", "has no level"),
        ("ergonet_protocols=loud", "no log filter"),
    ] {
        sandbox.refuses(&["run", "e.toml", "--log", filter], &[words]);
    }
    assert!(!sandbox.path("results").exists());
}
