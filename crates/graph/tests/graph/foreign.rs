//! Formats that are not read are refused by name, and their look-alikes are read.

use ergonet_graph::Format;

use crate::*;

#[test]
fn other_graph_formats_are_named() {
    for (content, name) in [
        ("# hub\nleft 4\nright 2\n# left\nright 1\n", "LGL"),
        ("# 0\n1\n2\n", "LGL"),
        ("% a square\n4 4\n2 4\n1 3\n2 4\n1 3\n", "METIS"),
        ("4 2 1\n2 5\n1 5 3 7\n2 7\n\n", "METIS"),
        ("VERTEX_SE3:QUAT 0 0 0 0 0 0 0 1\nFIX 0\nEDGE_SE3:QUAT 0 1 1 0 0 0 0 0 1\n", "g2o"),
        ("p53 pp mdm2 atm\nmdm2 pd p21\nlone\n", "SIF"),
        ("1 Ayr\n2 Ely\n#\n1 2 road\n", "TGF"),
        ("#x.py\n# GMT Mon\n# \nz 0\np 1\nq {'weight': 2}\nq 0\n", "multiline"),
        ("c a comment\np max 2 1\na 1 2 5\n", "DIMACS"),
        ("LEDA.GRAPH\nvoid\nvoid\n", "LEDA"),
        ("<urn:a> <urn:knows> <urn:b> .\n", "N-Triples"),
        ("graph LR\n  A --> B\n", "Mermaid"),
        ("(1, 2),\n(2, 3),\n", "Python"),
        ("1: [2, 3]\n2: [3]\n", "Python"),
        ("<?xml version='1.0'?><gxl></gxl>", "GXL"),
        ("{\"nodes\": [], \"adjacency\": []}", "adjacency JSON"),
        ("{\"elements\": {}}", "Cytoscape"),
        ("{\"source\": 1}\n{\"source\": 2}\n", "JSON Lines"),
        ("PAR1\x15\x04\x15\x00", "Parquet"),
        ("ARROW1\0\0", "Arrow"),
    ] {
        assert_refused(content, "g:", name);
    }
    assert_refused(b"\x80\x04\x95", "g:", "pickle");
}

#[test]
fn edge_lists_that_resemble_them_are_read() {
    assert_drawn(&[
        ("# ring\n1 2\n2 3\n# chord\n1 3\n", "1>2 2>3 1>3"),
        ("# 1\n1 2\n# 2\n2 3\n", "1>2 2>3"),
        ("1 2\n2 3\n3 1\n#\n1 3\n", "1>2 2>3 3>1 1>3"),
        ("3 3\n1 2\n2 3\n3 1\n", "3>3 1>2 2>3 3>1"),
        ("ann pm 3\n", "ann>pm=3"),
        ("PAR1 PAR2\nPAR2 PAR3\n", "PAR1>PAR2 PAR2>PAR3"),
    ]);
}

#[test]
fn a_chosen_format_overrides_an_extension() {
    let source = Source::bytes("links.sif", "a b\n");
    let error = read(&source, &ReadOptions::default()).unwrap_err();
    assert!(error.problem().contains("SIF") && error.cure().contains("graph.format"), "{error}");
    let options = ReadOptions { format: Some(Format::Edgelist), ..ReadOptions::default() };
    assert_eq!(drawn(&read(&source, &options).unwrap()), "a>b");
}
