//! GraphML, GML, DOT and Pajek.

use crate::*;

#[test]
fn graphml_keeps_order_defaults_and_mixed_directions() {
    let graph = load(
        r#"<graphml>
        <key id="k" for="edge" attr.name="weight"><default>2</default></key>
        <key id="k" for="node" attr.name="Start" attr.type="double"/>
        <graph edgedefault="undirected">
          <edge source="b&amp;c" target="a"/>
          <node id="a"><data key="k"> 0.5 </data>
            <graph edgedefault="directed"><node id="in"/><edge source="in" target="a"/></graph>
          </node>
          <node id="b&amp;c"><data key="k"><shape>1</shape></data></node>
          <edge source="a" target="in" directed="true"><data key="k"><![CDATA[1]]>&#48;</data></edge>
          <node id="alone"/>
        </graph></graphml>"#,
    );
    assert_eq!(names(&graph), ["a", "in", "b&c", "alone"]);
    assert_eq!(drawn(&graph), "b&c-a=2 in>a=2 a>in=10");
    assert_eq!(graph.node_numbers("start"), Ok(Some(vec![Some(0.5), None, None, None])));
    assert_eq!(graph.edge_place(0), "g:5");
    assert_refused("<graphml><graph>\n<hyperedge/></graph></graphml>", "g:2:", "hyperedge");
}

#[test]
fn gml_names_nodes_by_label() {
    let graph = load(
        "Creator \"x\" graph [ directed 1 edge [ source 2 target 1 value 3 ]
         node [ id 1 label \"R&amp;D #1\" graphics [ x 1 ] ] node [ id 2 label \"Zo&euml; &#233;\" ] ]",
    );
    assert_eq!(names(&graph), ["R&D #1", "Zoë é"]);
    assert_eq!(drawn(&graph), "Zoë é>R&D #1=3");
}

#[test]
fn gml_repeats_and_lone_nodes_load_and_are_noted() {
    let graph = load(
        "graph [ node [ id 1 label \"x\" ] node [ id 2 label \"x\" ] node [ id 9 ]
         edge [ source 1 target 2 ] edge [ source 2 target 1 ] ]",
    );
    assert_eq!((drawn(&graph).as_str(), graph.node_count()), ("1-2 2-1", 3));
    for words in ["labels are repeated", "1 repeated edge", "1 node with no edges"] {
        assert_noted(graph.notes(), words);
    }
}

#[test]
fn dot_loses_no_edges() {
    assert_drawn(&[
        ("digraph { a -> b -> c [weight=2] }", "a>b=2 b>c=2"),
        ("/* c */ graph G { {a b} -- {c; d} } // c", "a-c a-d b-c b-d"),
        ("digraph { subgraph cluster_x { a -> b } c -> subgraph cluster_x {} }", "a>b c>a c>b"),
        ("digraph { a, b -> c:port:n; rankdir=LR; graph [x=1] }", "a>c b>c"),
        ("digraph { edge [weight=2]; { edge [weight=3]; a->b } b->c }", "a>b=3 b>c=2"),
        ("strict graph { a--b [weight=1]; b--c; b--a [weight=-1e-3] }", "a-b=-1e-3 b-c"),
        (
            r#"digraph { "a \"b\"" + "c" -> <<i>d</i>> -> "node" }"#,
            "a \"b\"c><i>d</i> <i>d</i>>node",
        ),
        ("graph { 1--2--3 }", "1-2 2-3"),
    ]);
    assert_refused("graph {\na -> b }", "g:2:", "wrong kind");
    assert_refused("graph {\nhost-1 -- b }", "g:2:", "hyphen");
    assert_refused("graph {\na -- b [weight=1,5] }", "g:2:", "decimal point");
}

#[test]
fn pajek_loses_no_edges() {
    assert_drawn(&[
        (
            "A title\n*Vertices 3\n1 \"a b\" 0.1 0.2\n2 c\n*Arcs :1 \"likes\"\n1 2 1.5 c Red\n\
             *Edges\n2 3\n*arcs\n3 1\n",
            "a b>c=1.5 c-3 3>a b",
        ),
        ("*Vertices 3\n*Arcslist\n1 2 3\n*Edgeslist\n2 3\n", "1>2 1>3 2-3"),
        ("*Vertices 2\n*Matrix\n0 2\n0 0\n*Vector v\n*Vertices 2\n5\n6\n", "1>2=2"),
        ("*Vertices 3 1\n*Matrix\n0 4\n", "1-3=4"),
        ("*Vertices 2\n1 x\n2 x\n*Edges\n1 2\n", "1-2"),
    ]);
}

#[test]
fn a_dot_key_names_one_edge() {
    assert_drawn(&[
        ("graph { p -- q [key=k]; q -- p [key=k, weight=4]; p -- q [key=m] }", "p-q=4 p-q"),
        ("digraph { p -> q [key=0]; q -> p [key=0]; p -> r [key=0]; p -> q }", "p>q q>p p>r p>q"),
    ]);
}

#[test]
fn a_reopened_dot_subgraph_keeps_its_defaults() {
    let first = "subgraph s { edge [weight=7] }";
    for (rest, expected) in [
        ("edge [weight=2] p -> q subgraph s { q -> r } r -> p", "p>q=2 q>r=7 r>p=2"),
        ("subgraph s { edge [weight=3] } subgraph s { { p -> q } }", "p>q=3"),
        // A subgraph of another parent is another subgraph.
        ("subgraph t { subgraph s { p -> q } }", "p>q"),
    ] {
        assert_eq!(drawn(&load(format!("digraph {{ {first} {rest} }}"))), expected);
    }
}

#[test]
fn pajek_may_have_signs_in_lists_and_no_edges() {
    assert_eq!(drawn(&load("*Vertices 4\n*Edgeslist\n-2 -4 1\n")), "2-4 2-1");
    assert_eq!(names(&load("*Vertices 2\n")), ["1", "2"]);
    assert_refused("*Vertices 2\n*Arcs\n1 -2\n", "g:3:", "not a vertex");
}
