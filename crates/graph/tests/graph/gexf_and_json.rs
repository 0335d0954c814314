//! GEXF and node-link JSON.

use crate::*;

#[test]
fn gexf_keeps_order_defaults_and_directions() {
    let graph = load(
        r#"<?xml version="1.0"?><gexf xmlns:viz="urn:viz"><graph defaultedgetype="directed">
        <attributes class="node"><attribute id="0" title="start" type="float"><default>2</default></attribute></attributes>
        <attributes class="edge"><attribute id="0" title="delay" type="string"/></attributes>
        <edges>
          <edge source="b&amp;c" target="a" weight="1.5"><attvalues><attvalue for="0" value="5ms"/></attvalues></edge>
          <edge source="a" target="in" type="mutual"><spells><spell start="1"/></spells></edge>
        </edges>
        <nodes>
          <node id="a" label="Ayr"><viz:size value="9"/><nodes><node id="in" label="in"/></nodes></node>
          <node id="b&amp;c"><attvalues><attvalue for="0" value="7"/></attvalues></node>
        </nodes></graph></gexf>"#,
    );
    assert_eq!(
        (names(&graph), drawn(&graph)),
        (vec!["a".into(), "in".into(), "b&c".into()], "b&c>a=1.5 a-in".into())
    );
    assert_eq!(graph.node_numbers("start"), Ok(Some(vec![Some(2.0), Some(2.0), Some(7.0)])));
    assert_eq!(graph.node_texts("label"), Some(vec![Some("Ayr"), None, None]));
    assert_eq!(graph.edge_texts("delay"), Some(vec![Some("5ms"), None]));
    assert_noted(graph.notes(), "left out the times, as on line 6");
}

#[test]
fn gexf_is_undirected_by_default_and_loses_nothing_silently() {
    let gexf = |edge: &str| {
        format!(
            "<gexf><graph><attributes class='edge'><attribute id='w' title='weight'/></attributes>\
             <nodes><node id='1'/><node id='2'/></nodes>\n<edges>{edge}</edges></graph></gexf>"
        )
    };
    assert_eq!(drawn(&load(gexf("<edge source='1' target='2'/>"))), "1-2");
    assert_refused(gexf("<edge source='1' target='3'/>"), "g:2:", "no node");
    assert_refused("<gexf><graph>\n<nodes>", "g:2:", "ends before </gexf>");
}

#[test]
fn node_link_json_is_read_in_its_dialects() {
    assert_drawn(&[
        (
            r#"{"directed": false, "nodes": [{"id": 5}, {"id": 0}], "edges": [{"source": 0, "target": 5, "weight": 2.50}]}"#,
            "0-5=2.50",
        ),
        (
            r#"{"links": [{"source": "é", "target": "b", "value": 3}], "nodes": [{"id": "b"}, {"id": "e\u0301"}]}"#,
            "é>b=3",
        ),
        (
            r#"{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}"#,
            "b>a",
        ),
        (r#"{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 1, "target": 0}]}"#, "b>a"),
        (
            r#"{"nodes": [{"name": "x"}, {"name": "x"}], "links": [{"source": 1, "target": 0}]}"#,
            "1>0",
        ),
        (r#"{"nodes": [{"id": "7"}, {"id": "8"}], "links": [{"source": 8, "target": 7}]}"#, "8>7"),
        (
            r#"{"nodes": [{"id": [0, 1]}], "links": [{"source": [0,1], "target": [ 0, 1 ]}]}"#,
            "[0,1]>[0,1]",
        ),
        (
            r#"{"nodes": [{"id": "a"}], "links": [{"source": {"id": "a", "x": 1}, "target": "a"}]}"#,
            "a>a",
        ),
        (r#"{"edges": [{"data": {"source": "a", "target": "b", "weight": 4}}]}"#, "a>b=4"),
        (r#"[{"from": "a", "to": "b", "weight": null}]"#, "a>b"),
    ]);
    let graph =
        load(r#"{"nodes": [{"id": "z", "n": 9007199254740993}, {"id": "a"}], "links": []}"#);
    assert_eq!(
        (names(&graph), graph.node_texts("n")),
        (vec!["z".into(), "a".into()], Some(vec![Some("9007199254740993"), None]))
    );
}

#[test]
fn faulty_json_is_refused_at_its_line() {
    let json = |link: &str| {
        format!("{{\"nodes\": [{{\"id\": \"1\"}}, {{\"id\": \"0\"}}],\n\"links\": [\n{link}]}}")
    };
    assert_refused(json(r#"{"source": "1", "target": "x"}"#), "g:3:", "no node");
    assert_refused(json(r#"{"source": "1"}"#), "g:3:", "lacks a source or a target");
    assert_refused(json(r#"{"source": 0, "target": 1}"#), "g:3:", "positions or ids");
    assert_eq!(drawn(&load(json(r#"{"source": "0", "target": "1"}"#))), "0>1");
    assert_refused(json(r#"{"source": "0", "target": nan}"#), "g:3:", "malformed");
    assert_refused(
        "{\"nodes\": [{\"id\": 1},\n{\"id\": \"1\"}], \"links\": []}",
        "g:2:",
        "already declared",
    );
    assert_refused(r#"{"nodes": [{"id": 1}]}"#, "g: ", "not node-link");
    assert_refused(format!("{{\"links\": {}", "[".repeat(100_000)), "g:1:", "malformed");
}

#[test]
fn graphology_names_nodes_by_key_and_edges_say_their_direction() {
    let json = |options: &str, first: &str, second: &str| {
        format!(
            r#"{{{options} "nodes": [{{"key": "2", "attributes": {{"id": "x"}}}}, {{"key": "0"}}, {{"key": "1"}}],
            "edges": [{{"source": "0", "target": "1" {first}}}, {{"source": "1", "target": "2" {second}}}]}}"#
        )
    };
    let undirected = r#", "undirected": true"#;
    assert_drawn(&[
        (&json("", undirected, undirected), "0-1 1-2"),
        (&json(r#""options": {"type": "mixed"},"#, "", undirected), "0>1 1-2"),
        (&json(r#""options": {"type": "undirected"},"#, "", ""), "0-1 1-2"),
        (&json("", r#", "attributes": {"weight": 3}"#, ""), "0>1=3 1>2"),
    ]);
    assert_eq!(names(&load(json("", "", ""))), ["2", "0", "1"]);
    let stray =
        r#"{"nodes": [{"key": "5"}, {"key": "0"}], "edges": [{"source": "0", "target": "1"}]}"#;
    assert_refused(stray, "g:1:", "\"1\", which is no node");
}

#[test]
fn numbers_as_names_are_told_from_positions_or_asked_about() {
    let json = |top: &str, key: &str, [first, second]: [u8; 2]| {
        format!(
            r#"{{{top} "nodes": [{{"{key}": {first}}}, {{"{key}": {second}}}], "links": [{{"source": 0, "target": 1}}]}}"#
        )
    };
    assert_drawn(&[
        (&json("", "name", [20, 10]), "20>10"),
        (&json("", "id", [20, 10]), "20>10"),
        (&json("", "id", [1, 0]), "0>1"),
        (&json(r#""multigraph": false,"#, "name", [1, 0]), "0>1"),
    ]);
    assert_refused(json("", "name", [1, 0]), "g:1:", "positions or names");
}

#[test]
fn pythons_nan_is_an_error_only_where_it_is_used() {
    let graph = load(
        r#"{"nodes": [{"id": "NaN \" NaN", "age": NaN}, {"id": "é", "age": -Infinity}],
        "links": [{"source": "é", "target": "é", "weight": Infinity}]}"#,
    );
    assert_eq!(names(&graph), ["NaN \" NaN", "é"]);
    assert_eq!(graph.node_texts("age"), Some(vec![Some("NaN"), Some("-Infinity")]));
    assert_eq!(graph.edge_values(Role::Weight).unwrap_err().line(), Some(2));
}
