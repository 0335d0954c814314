//! The crate as its callers see it, a module a behaviour.

mod bad_input;
mod data_tables;
mod drawn_contacts;
mod edge_lists;
mod encodings;
mod foreign;
mod generators;
mod gexf_and_json;
mod gexf_times;
mod markup;
mod matrices;
mod measurements;
mod node_values;
mod properties;
mod public_data;
mod readings;
mod roles;
mod saved_by_tools;
mod traces;
mod transforms;
mod workbooks;
mod written_types;

use ergonet_graph::{Error, Graph, ReadOptions, Role, Source, read};

/// Reads content that has no file name to go by.
#[track_caller]
fn load(content: impl AsRef<[u8]>) -> Graph {
    load_with(content, &ReadOptions::default())
}

#[track_caller]
fn load_with(content: impl AsRef<[u8]>, options: &ReadOptions) -> Graph {
    match read(&Source::bytes("g", content.as_ref()), options) {
        Ok(graph) => graph,
        Err(error) => panic!("{error}\n{}", String::from_utf8_lossy(content.as_ref())),
    }
}

/// Asserts that the content is refused with a message that has this start and these words.
#[track_caller]
fn assert_refused(content: impl AsRef<[u8]>, place: &str, words: &str) {
    let text = String::from_utf8_lossy(&content.as_ref()[..content.as_ref().len().min(300)]);
    match read(&Source::bytes("g", content.as_ref()), &ReadOptions::default()) {
        Ok(graph) => panic!("{text}\nwas read as {}: {:?}", drawn(&graph), graph.notes()),
        Err(error) => {
            let message = error.to_string();
            assert!(message.starts_with(place) && message.contains(words), "{text}\n{message}");
        }
    }
}

/// Asserts that each content gives its drawing, and shows all that do not.
#[track_caller]
fn assert_drawn(cases: &[(&str, &str)]) {
    let outcome = |text: &str| {
        let graph = read(&Source::bytes("g", text), &ReadOptions::default());
        graph.map_or_else(|error| error.to_string(), |graph| drawn(&graph))
    };
    let wrong = cases.iter().filter(|(text, expected)| outcome(text) != *expected);
    let wrong: Vec<_> = wrong.map(|(text, _)| format!("{text:?} gave {}", outcome(text))).collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// The edges as `a>b=1.5 b-c=2`, with `-` for undirected and numbers only if there are some.
fn drawn(graph: &Graph) -> String {
    let texts = graph.attribute_for(Role::Measurement).and_then(|name| graph.edge_texts(name));
    let edges = graph.edges().iter().enumerate().map(|(index, edge)| {
        let link = if graph.is_edge_directed(index) { '>' } else { '-' };
        let value = texts.as_ref().and_then(|texts| texts[index]).map(|text| format!("={text}"));
        let (source, target) = (graph.name(edge.source), graph.name(edge.target));
        format!("{source}{link}{target}{}", value.unwrap_or_default())
    });
    edges.collect::<Vec<_>>().join(" ")
}

fn names(graph: &Graph) -> Vec<String> {
    (0..graph.node_count() as u32).map(|node| graph.name(node).into_owned()).collect()
}

#[track_caller]
fn assert_noted(notes: &[String], words: &str) {
    assert!(notes.iter().any(|note| note.contains(words)), "{notes:?}");
}

fn with_columns(columns: &[(&str, &str)]) -> ReadOptions {
    let columns = columns.iter().map(|&(role, name)| (role.into(), name.into())).collect();
    ReadOptions { columns, ..ReadOptions::default() }
}

/// The options of each alternative in an error's cure, read from it as a user would.
fn cures(error: &Error) -> Vec<ReadOptions> {
    let options_of = |alternative: &str| {
        let mut options = ReadOptions::default();
        for (key, rest) in alternative.split("graph.").filter_map(|part| part.split_once(" = ")) {
            let value = match rest.strip_prefix('"') {
                Some(inside) => inside.split('"').next().unwrap(),
                None => rest.split([' ', ',', ';']).next().unwrap(),
            };
            match (key, key.strip_prefix("columns.")) {
                (_, Some(role)) => drop(options.columns.insert(role.into(), value.into())),
                ("format", _) => options.format = serde_json::from_value(value.into()).unwrap(),
                ("header", _) => options.text.header = Some(value.parse().unwrap()),
                _ => panic!("{error}"),
            }
        }
        options
    };
    let alternatives = error.cure().split(" or ").map(options_of);
    alternatives.filter(|options| *options != ReadOptions::default()).collect()
}

/// Asserts that the content is refused, and that its cures give these drawings, in order.
#[track_caller]
fn assert_asked(text: &str, answers: &[&str]) {
    match read(&Source::bytes("g", text), &ReadOptions::default()) {
        Ok(graph) => panic!("{text}\nwas read as {}", drawn(&graph)),
        Err(error) => {
            let cured: Vec<_> =
                cures(&error).iter().map(|cure| drawn(&load_with(text, cure))).collect();
            assert_eq!(cured, answers, "{error}");
        }
    }
}
