//! No reader panics, and writing then reading keeps a graph.

use std::collections::BTreeSet;

use ergonet_graph::{
    Format, Merge, TextOptions, read_matrix, read_node_values, write_csv, write_graphml,
};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::*;

const SAMPLES: [(Format, &str); 16] = [
    (Format::Csv, "\"p\" \"q\"\n\"1\" (0, 1) 2\n\"2\" 2 3\n\"3\" 3 1\n"),
    (Format::Csv, "date,id,home,away,n\n2020-01-01,1,a,b,1\n1 May 20,2,b,c,2\n1/1/20,3,c,a,3\n"),
    (
        Format::Json,
        r#"{"nodes": [{"id": "a"}, {"id": [1], "x": 1}], "links": [{"source": 0, "target": 1}]}"#,
    ),
    (
        Format::Gexf,
        "<gexf><graph><nodes><node id='a'><attvalues><attvalue for='k' value='1'/></attvalues>\
         </node></nodes><edges><edge source='a' target='a' weight='2'/></edges></graph></gexf>",
    ),
    (Format::Edgelist, "# Nodes: 3 Edges: 2\n1\t2\t0.5\n2\t3\t1\n"),
    (Format::Edgelist, "a b {'weight': 1, 'x': [1, 'é']}\n'b' “c” {}\n"),
    (Format::Csv, "Title\nSource;Target;Type;Weight\n\"a\";é;Directed;1,5\nb;a;Undirected;2\n"),
    (Format::Adjlist, "1: 2 3\n2\n3 1\n"),
    (Format::Matrix, ",a,b\na,0,1\nb,2,-\n"),
    (Format::Matrix, "0 1 0\n1 0 1\n0 1 0\n"),
    (Format::Mtx, "%%MatrixMarket matrix coordinate real skew-symmetric\n3 3 2\n2 1 1\n3 1 2\n"),
    (Format::Mtx, "%%MatrixMarket matrix array real symmetric\n2 2\n1\n2\n3\n"),
    (
        Format::Gml,
        "graph [ edge [ source 2 target 1 value 1 ] node [ id 1 label \"&#233;\" ] node [ id 2 ] ]",
    ),
    (
        Format::Dot,
        "strict digraph { edge [weight=1] a:p -> subgraph s { b \"c\" + \"d\" } -> <x> /* c */ }",
    ),
    (
        Format::Pajek,
        "*Vertices 3 1\n1 \"a\" 0.1 0.2 box\n*Arcs\n1 2 1\n*Edgeslist\n1 2 3\n*Matrix\n0 1\n",
    ),
    (
        Format::Graphml,
        "<graphml><key id='k' attr.name='weight'><default>1</default></key><graph><node id='a'/>\
         <edge source='a' target='a'><data key='k'>&#50;</data></edge></graph></graphml>",
    ),
];

const SPLICES: [&str; 26] = [
    "",
    "\n",
    " ",
    "\t",
    ",",
    ";",
    "\"",
    "'",
    "#",
    "%",
    "[",
    "]",
    "{",
    "}",
    "<",
    ">",
    "\\",
    "&",
    "é",
    "\u{a0}",
    "0",
    "-",
    "*",
    ":",
    "99999999999",
    "18446744073709551615",
];

fn config(cases: u32) -> ProptestConfig {
    let (rng_seed, failure_persistence) = (RngSeed::Fixed(1), None);
    ProptestConfig { cases, rng_seed, failure_persistence, ..ProptestConfig::default() }
}

/// A sample with some stretches replaced by marks that mean something to a parser.
fn damaged() -> impl Strategy<Value = (Format, String)> {
    let splices = prop::collection::vec((any::<Index>(), 0..6_usize, select(&SPLICES[..])), 1..5);
    (select(&SAMPLES[..]), splices).prop_map(|((format, sample), splices)| {
        let mut text = sample.to_owned();
        for (at, length, splice) in splices {
            let start = text.floor_char_boundary(at.index(text.len() + 1));
            text.replace_range(start..text.floor_char_boundary(start + length), splice);
        }
        (format, text)
    })
}

/// Every reader either names the file in its error, or gives a graph that is whole.
fn check_readers(bytes: &[u8], format: Format) {
    let source = Source::bytes("g", bytes);
    for (format, directed) in [(None, None), (Some(format), Some(false))] {
        match read(&source, &ReadOptions { format, directed, ..ReadOptions::default() }) {
            Ok(graph) => {
                let graph = graph.clone().merged(Merge::Sum).unwrap_or(graph).largest_component();
                assert_eq!(graph.stats().components, 1);
                let weights = graph.edge_values(Role::Weight).ok().flatten();
                assert!(weights.into_iter().flatten().all(|weight| weight >= 0.0));
            }
            Err(error) => assert_eq!(error.file(), Some("g")),
        }
    }
    let options = TextOptions::default();
    if let Ok(matrix) = read_matrix(&source, &options) {
        assert_eq!(matrix.entries.len(), matrix.size * matrix.size);
    }
    if let Ok(read) =
        read_node_values(&source, &options, Default::default(), &load("a b\nb 1\n1 2\n"))
    {
        assert_eq!(read.values.len(), 4);
    }
}

/// A graph with awkward names, both directions, attributes and perhaps a lone node.
fn awkward_graph() -> impl Strategy<Value = Graph> {
    let words =
        select(&["source", "target", "node", "07", "1,5", "=1", "graph [", "*Vertices"][..]);
    let name = prop_oneof![words.prop_map(String::from), "[ab1 ,;#%'\"<&=é{}\t\n-]{1,4}"];
    let weight = prop::option::of(prop::num::f64::NORMAL);
    let edge = (any::<Index>(), any::<Index>(), any::<bool>(), weight, "[xy ,\"<]{0,3}");
    (prop::collection::btree_set(name, 1..6), prop::collection::vec(edge, 1..8)).prop_map(
        |(names, edges)| {
            let escaped = |text: &str| text.chars().map(|c| format!("&#{};", c as u32)).collect();
            let names: Vec<String> = names.iter().map(|name| escaped(name)).collect();
            let mut xml = "<graphml><key id='note' attr.type='string'/><graph>".to_owned();
            for name in &names {
                xml += &format!("<node id='{name}'><data key='note'>{name}</data></node>");
            }
            for (source, target, directed, weight, note) in edges {
                let (source, target, note) =
                    (source.get(&names), target.get(&names), escaped(&note));
                let weight = weight.map(|weight| format!("{weight:e}")).unwrap_or_default();
                xml += &format!(
                    "<edge source='{source}' target='{target}' directed='{directed}'>\
                 <data key='weight'>{weight}</data><data key='note'>{note}</data></edge>"
                );
            }
            load(xml + "</graph></graphml>")
        },
    )
}

proptest! {
    #![proptest_config(config(20_000))]

    #[test]
    fn damaged_files_never_panic((format, text) in damaged()) {
        check_readers(text.as_bytes(), format);
    }
}

proptest! {
    #![proptest_config(config(1000))]

    #[test]
    fn arbitrary_bytes_never_panic(bytes: Vec<u8>, (format, _) in select(&SAMPLES[..])) {
        check_readers(&bytes, format);
    }

    #[test]
    fn graphml_keeps_everything(graph in awkward_graph()) {
        let mut written = Vec::new();
        write_graphml(&graph, &mut written).unwrap();
        let back = load(written);
        prop_assert_eq!((names(&back), drawn(&back)), (names(&graph), drawn(&graph)));
        prop_assert_eq!(back.edge_texts("note"), graph.edge_texts("note"));
        prop_assert_eq!(back.node_texts("note"), graph.node_texts("note"));
    }

    #[test]
    fn csv_keeps_all_but_what_it_says(graph in awkward_graph()) {
        let mut written = Vec::new();
        let losses = write_csv(&graph, &mut written).unwrap();
        let back = load(written);
        prop_assert_eq!(drawn(&back), drawn(&graph));
        prop_assert_eq!(back.edge_texts("note"), graph.edge_texts("note"));
        prop_assert_eq!(BTreeSet::from_iter(names(&back)), BTreeSet::from_iter(names(&graph)));
        let loses_order = losses.iter().any(|loss| loss.contains("order"));
        prop_assert_eq!(loses_order, names(&back) != names(&graph));
    }
}

#[test]
fn the_undamaged_samples_load() {
    for (format, text) in SAMPLES {
        let options = ReadOptions { format: Some(format), ..ReadOptions::default() };
        assert!(!load_with(text, &options).edges().is_empty(), "{text}");
    }
}
