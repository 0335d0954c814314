//! Written GraphML keeps the types of attributes and the names of nodes.

use ergonet_graph::{Merge, write_graphml};

use crate::*;

fn written(graph: &Graph) -> String {
    let mut xml = Vec::new();
    write_graphml(graph, &mut xml).unwrap();
    String::from_utf8(xml).unwrap()
}

/// Each key as `name:type`.
fn types(graph: &Graph) -> String {
    let xml = written(graph);
    let keys = xml.lines().filter(|line| line.contains("<key "));
    let parts = keys.map(|key| key.split('"').collect::<Vec<_>>());
    parts.map(|parts| format!("{}:{}", parts[5], parts[7])).collect::<Vec<_>>().join(" ")
}

#[test]
fn stated_types_survive() {
    let stated = [
        ("string", "12"),
        ("long", "9007199254740995"),
        ("double", "3"),
        ("double", "inf"),
        ("boolean", "1"),
    ];
    for (kind, text) in stated {
        let graph = load(format!(
            "<graphml><key id='k' attr.name='x' attr.type='{kind}'/><graph>\
             <edge source='a' target='b'/><node id='b'><data key='k'>{text}</data></node>\
             <node id='a'/><node id='lone'/></graph></graphml>"
        ));
        let graph = graph.largest_component();
        assert_eq!(types(&graph), format!("x:{kind}"));
        assert!(written(&graph).contains(&format!(">{text}<")));
    }
    let json = r#"[{"source": 1, "target": 2, "s": "7", "n": 7, "x": 7, "b": true}, {"source": 1, "target": 2, "x": 0.5}]"#;
    assert_eq!(types(&load(json)), "s:string n:long x:double b:boolean");
    assert_eq!(
        types(&load("graph [ node [ id 1 s \"7\" n 7 x 7.0 ] ]")),
        "s:string n:long x:double"
    );
}

#[test]
fn other_types_are_those_that_lose_nothing() {
    let graph = load(
        "from,to,kind,zip,n,huge,x,ok\na,b,r,0042,-3,99999999999999999999,1e-3,TRUE\nb,c,r,1,4,1,2,false\n",
    );
    assert_eq!(types(&graph), "kind:string zip:string n:long huge:string x:double ok:boolean");
    let whole =
        r#"[{"source": 1, "target": 2, "weight": 1}, {"source": 1, "target": 2, "weight": 2}]"#;
    assert_eq!(types(&load(whole).merged(Merge::Mean).unwrap()), "weight:double");
}

#[test]
fn no_attribute_hides_the_names_from_igraph() {
    let back =
        load(written(&load("graph [ node [ id 4 label \"Ayr\" ] node [ id 5 label \"7\" ] ]")));
    assert_eq!(types(&back), "original_id:long name:string");
    assert_eq!(back.node_texts("name"), Some(vec![Some("Ayr"), Some("7")]));
    assert_eq!(back.node_texts("original_id"), Some(vec![Some("4"), Some("5")]));
}
