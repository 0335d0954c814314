//! `observe.traffic`, beside the trace of the same run.

use std::collections::BTreeMap;

use ergonet::{Actor, App, AsyncProtocol, Error, Message, NoParameters, NodeId, Outcome, Reading};
use serde::{Deserialize, Serialize};

use crate::examples::{app, example};
use crate::support::{
    ENGINES, IRREGULAR, Sandbox, THREE_PROTOCOLS, assert_mentions, experiment, json_lines, run,
};

const ROUGH: &str =
    "network = { loss = 0.2, duplicate = 0.1, delay = 0.05, reliable = true, header_bytes = 20 }
    faults = [{ at = 5, until = 9, crash = ['c'] }, { at = 12, until = 14, partition = [['a']] }]
    stop.time = 40\nobserve.traffic = true\ntrace.enabled = true";

#[test]
fn each_kind_has_what_the_trace_shows_on_every_engine() {
    for engine in ENGINES {
        let sandbox = Sandbox::new();
        let experiment = experiment(&[IRREGULAR, THREE_PROTOCOLS[2], ROUGH]).engine(engine);
        let outcome = App::new().run_into(&experiment, sandbox.path("out")).unwrap();

        let (mut kind_of, mut traced) = (BTreeMap::new(), BTreeMap::<(String, &str), u64>::new());
        for line in json_lines(&sandbox.read("out/trace.jsonl")) {
            let own = || line["message"].as_object().unwrap().keys().next().unwrap().clone();
            let (column, kind) = match (line["event"].as_str().unwrap(), line["role"].as_str()) {
                ("send", None) => ("sent", own()),
                ("send", Some("resend")) => ("sent", format!("{} (resend)", own())),
                ("send", _) => ("sent", "(acknowledgement)".to_owned()),
                ("duplicate", _) => {
                    ("duplicated", String::clone(&kind_of[&line["cause"].as_u64()]))
                }
                ("deliver", _) => ("delivered", kind_of[&line["id"].as_u64()].clone()),
                ("drop", _) => ("dropped", kind_of[&line["id"].as_u64()].clone()),
                _ => continue,
            };
            kind_of.insert(line["id"].as_u64(), kind.clone());
            *traced.entry((kind, column)).or_default() += 1;
        }
        assert!(sandbox.read("out/traffic.csv").starts_with("kind,sent,delivered,dropped,bytes"));
        let rows = sandbox.table("out/traffic.csv");
        let kinds: Vec<&str> = rows.iter().map(|row| row["kind"].as_str()).collect();
        assert_eq!(kinds, ["ask", "tell", "ask (resend)", "tell (resend)", "(acknowledgement)"]);
        for ((kind, column), count) in &traced {
            assert_eq!(
                rows.iter().find(|row| row["kind"] == *kind).unwrap()[*column],
                count.to_string()
            );
        }
        let messages = outcome.messages();
        assert_eq!(outcome.metric("traffic.sent"), Some(messages.sent as f64));
        assert_eq!(outcome.metric("traffic.received"), Some(messages.delivered as f64));
    }
}

#[test]
fn bytes_are_those_on_the_wire_and_counting_them_changes_nothing() {
    let keys = "graph = { generator = 'star', nodes = 6 }\nprotocol.name = 'averaging'
        network = { loss = 0.1, header_bytes = 20 }\nstop.activations = 500";
    let sandbox = Sandbox::new();
    let counted = experiment(&[keys, "observe.traffic = true"]);
    let (counted, plain) =
        (App::new().run_into(&counted, sandbox.path("out")).unwrap(), run(&experiment(&[keys])));
    assert_eq!((counted.values(), counted.messages()), (plain.values(), plain.messages()));
    // The header, a byte each for plain delivery and for the variant, and a number.
    assert_eq!(counted.metric("traffic.bytes"), Some(30.0 * plain.messages().sent as f64));
    assert_eq!(plain.metrics().count(), 0);
    assert_mentions(&counted.to_string(), &["request", "busiest, by messages in and out: 0 ("]);
    assert_mentions(&sandbox.read("out/report.html"), &["busiest.svg", "traffic-bytes.svg"]);
}

#[test]
fn an_async_node_has_the_kinds_of_its_own_messages() {
    let sandbox = Sandbox::new();
    app().run_into(&example("heartbeat"), sandbox.path("out")).unwrap();
    let rows = sandbox.table("out/traffic.csv");
    assert_eq!([&rows[0]["kind"], &rows[1]["kind"]], ["Ping", "Pong"]);
    assert_eq!(rows[0]["delivered"], rows[1]["sent"]);
}

/// The first node sends this to the second, which publishes when it came.
fn send_one<M: Message + Sync>(message: M, keys: &str) -> Result<Outcome, Error> {
    let node = move |actor: Actor<M>| {
        if actor.id().index() == 0 {
            actor.send(NodeId::new(1), message.clone());
        }
        async move {
            actor.next().await;
            actor.publish(Reading::new(actor.clock()));
        }
    };
    let app =
        App::new().protocol("own", move |_: NoParameters, _| Ok(AsyncProtocol::new(node.clone())));
    app.run(&experiment(&[
        "graph.edges = [[0, 1]]\nprotocol.name = 'own'\nactivation.rate = 0",
        keys,
    ]))
}

#[test]
fn a_flattened_message_weighs_all_of_its_content() {
    #[derive(Clone, Deserialize, Serialize)]
    struct Flat {
        #[serde(flatten)]
        rest: BTreeMap<String, String>,
    }
    let message = Flat { rest: [("text".to_owned(), "x".repeat(10_000))].into() };
    let outcome = send_one(message, "observe.traffic = true\nnetwork.bandwidth = 8000").unwrap();
    let bytes = outcome.metric("traffic.bytes").unwrap();
    assert!((10_028.0..10_060.0).contains(&bytes), "{bytes}");
    assert_eq!(outcome.values()[1], bytes / 1000.0);
}

#[test]
fn a_message_that_cannot_be_weighed_is_an_error_where_its_weight_counts() {
    #[derive(Clone, Deserialize, Serialize)]
    enum Unweighable {
        #[serde(skip)]
        Secret,
    }
    for keys in ["observe.traffic = true", "network.bandwidth = 8000"] {
        let error = send_one(Unweighable::Secret, keys).unwrap_err().to_string();
        assert_mentions(&error, &["cannot be weighed", "Secret"]);
    }
    let keys = "network = { delay = 1, reliable = true, duplicate = 0.1 }";
    assert_eq!(send_one(Unweighable::Secret, keys).unwrap().values()[1], 1.0);
}
