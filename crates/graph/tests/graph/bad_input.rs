//! What is refused, and where the message points.

use crate::encodings::gzip;
use crate::*;

#[test]
fn empty_and_foreign_files_are_named() {
    assert_refused("", "g: ", "empty");
    assert_refused("# nothing\n", "g: ", "only comments");
    assert_refused("source,target\n", "g: ", "no nodes");
    assert_refused(b"PK\x03\x04", "g: ", "zip");
    assert_refused("<!DOCTYPE html>\n<p>Not found", "g: ", "web page");
    assert_refused("{\"nodes\": [], \"links\": []}", "g: ", "JSON");
    assert_refused("version https://git-lfs.github.com/spec/v1\n", "g: ", "LFS");
    assert_refused(b"\xc3\xa9 b\nb \xff\n", "g:2:", "not valid UTF-8");
}

#[test]
fn malformed_rows_are_refused_at_their_line() {
    assert_refused("a b\nb c\nb\n", "g:3:", "not a source and a target");
    assert_refused("a b\nb c\nNew York c\n", "g:3:", "quote");
    assert_refused("source,target,weight\na,b,1\nb,c,1,5\n", "g:3:", "4 cells");
    assert_refused("source,target\na,b\n\"b,c\nc,d\n", "g:3:", "never closed");
    assert_refused("source,target\na,b\nb,\n", "g:3:", "not a source and a target");
    assert_refused("source,target\na,b\nsource,target\n", "g:3:", "header is repeated");
    assert_refused("n,p,q\n1,ann,bob\n", "g:1:", "graph.columns.source");
    assert_refused("1 2 2 3 3 4 4 5 5 1\n", "g:1:", "a lot for an edge");
    assert_refused("a -> b\n", "g:1:", "is no node");
}

#[test]
fn a_file_shorter_than_it_says_is_refused() {
    assert_refused("# Nodes: 3 Edges: 3\n1 2\n2 3\n", "g:1:", "says 3");
    assert_refused("% asym unweighted\n% 3 3 3\n1 2\n", "g:2:", "says 3");
    let banner = "%%MatrixMarket matrix coordinate real general\n";
    assert_refused(format!("{banner}3 3 2\n1 2 5\n"), "g:2:", "says 2");
    assert_refused(format!("{banner}3 3 2\n1 2 5\n2 3"), "g:4:", "no value");
    assert_refused(format!("{banner}% 3 3 2\n1 2 0.5\n"), "g:2:", "says 2");
    assert_refused("%%MatrixMarket matrix array real general\n2 2\n1\n", "g:2:", "says 4");
    assert_refused("*Vertices 3\n1 a\n", "g:1:", "1 of 3");
    assert_refused("*Vertices 2\n*Matrix\n0 1\n", "g:2:", "2 rows");
    assert_refused("graph [\nnode [ id 1 ]\n", "g:2:", "ends inside");
    assert_refused("digraph {\na -> b\n", "g:2:", "ends inside");
    assert_refused("<graphml><graph>\n<node id='a'/>", "g:2:", "ends before");
    assert_refused(",a,b,c\na,0,1,1\nb,1,0,1\n", "g:3:", "2 rows and 3 columns");
    assert_refused("0 1 1 0\n1 0 1 0\n1 1 0 1\n", "g:3:", "3 rows and 4 columns");
    assert_refused(&gzip(b"a b\nb c\n")[..20], "g: ", "cut short");
}

#[test]
fn edges_must_name_declared_nodes() {
    assert_refused("graph [ node [ id 1 ]\nedge [ source 1 target 2 ] ]", "g:2:", "\"2\"");
    assert_refused("graph [ node [ id 1 ]\nnode [ id 1 ] ]", "g:2:", "already declared");
    assert_refused("*Vertices 2\n*Arcs\n1 3\n", "g:3:", "from 1 to 2");
    assert_refused(
        "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n0 1\n",
        "g:3:",
        "1 to 2",
    );
}

#[test]
fn huge_claims_are_refused() {
    let size = "10000000000 10000000000";
    assert_refused("*Vertices 10000000000\n", "g:1:", "claims");
    let banner = "%%MatrixMarket matrix";
    assert_refused(
        format!("{banner} coordinate pattern general\n{size} 1\n1 2\n"),
        "g:2:",
        "claims",
    );
    assert_refused(format!("{banner} array real general\n{size}\n1\n"), "g:2:", "claims");
}

#[test]
fn deep_nesting_is_refused() {
    for (opening, level) in [("graph [ ", "a [ "), ("digraph { ", "{"), ("<graphml>", "<a>")] {
        assert_refused(format!("{opening}{}", level.repeat(100_000)), "g:1:", "levels deep");
    }
}

#[test]
fn small_files_cannot_expand_without_end() {
    let entities = "<?xml version='1.0'?>\n<!DOCTYPE g [<!ENTITY a 'aa'>]><graphml/>";
    assert_refused(entities, "g:2:", "entities");
    assert_refused(gzip(&b"1\n".repeat(1 << 19)).repeat(10_000), "g: ", "expands");
    let nodes: String = (0..5000).map(|node| format!("{node} ")).collect();
    assert_refused(format!("digraph {{ {{{nodes}}} -> {{{nodes}}} }}"), "g:1:", "stand for over");
    assert_refused("1 ".repeat(6_000_000), "g:1:", "cells");
    let default = "x".repeat(100_000);
    assert_refused(format!("graph {{ node [a={default}] {nodes} }}"), "g:1:", "defaults");
}

#[test]
fn messages_hold_no_control_characters() {
    assert_refused("a b\nb c\n\u{1b}[2J\n", "g:3:", "\\u{1b}[2J");
}

#[test]
fn an_endless_line_is_refused_but_markup_may_be_one_line() {
    const LIMIT: usize = 64 << 20;
    let long = [b"a b\n", &vec![b'x'; LIMIT + 1][..]].concat();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("long");
    std::fs::write(&path, &long).unwrap();
    let options = ergonet_graph::TextOptions::default();
    for source in [Source::File(path.clone()), Source::bytes("g", long)] {
        let values =
            ergonet_graph::read_node_values(&source, &options, Default::default(), &load("a b"));
        for error in [read(&source, &ReadOptions::default()).unwrap_err(), values.unwrap_err()] {
            assert!(error.line() == Some(2) && error.problem().contains("64 MiB"), "{error}");
        }
    }
    let padding = format!("<desc>{}</desc>", " ".repeat(LIMIT / 4)).repeat(5);
    std::fs::write(&path, format!("<graphml>{padding}<graph><node id='a'/></graph></graphml>"))
        .unwrap();
    assert_eq!(names(&read(&Source::File(path), &ReadOptions::default()).unwrap()), ["a"]);
}
