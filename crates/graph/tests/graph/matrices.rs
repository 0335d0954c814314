//! Adjacency matrices, Matrix Market and latency matrices.

use ergonet_graph::{Graph, ReadOptions, Source, TextOptions, read, read_matrix};

use crate::*;

#[test]
fn matrices_are_read_with_or_without_labels() {
    let labelled = "a>b=1 b>c=2.5 c>a=1";
    assert_drawn(&[
        (",a,b,c\na,0,1,0\nb,0,0,2.5\nc,1,0,0\n", labelled),
        ("Flows\nnode;A;B;C\na;0;1;0\nb;0;0;2,5\nc;1;;\n", labelled),
        ("a b c\na 0 1 0\nb 0 0 2.5\nc 1 0 0\n", labelled),
        (",c,a,b\na,0,0,1\nb,2.5,0,0\nc,0,1,0\n", labelled),
        ("a,b,c\n0,1,0\n0,0,2.5\n1,0,0\n", labelled),
        ("a 0 1 0\nb 0 0 2.5\nc 1 0 0\n", labelled),
        ("0 1 0\n0 0 2.5\n1 0 0\n", "1>2=1 2>3=2.5 3>1=1"),
        (",0,1\n0,0,3\n1,0,0\n", "0>1=3"),
        ("0.5 0.5\n0 1\n", "1>1=0.5 1>2=0.5 2>2=1"),
    ]);
}

#[test]
fn a_square_edge_list_stays_one() {
    let graph = load("1 2 5\n2 3 1\n3 1 2\n");
    assert_eq!(drawn(&graph), "1>2=5 2>3=1 3>1=2");
    assert_noted(graph.notes(), "graph.format = \"matrix\"");
}

#[test]
fn an_undirected_matrix_counts_each_edge_once() {
    let options = ReadOptions { directed: Some(false), ..ReadOptions::default() };
    assert_eq!(drawn(&load_with("0 2 0\n2.0 0 1\n0 3 0\n", &options)), "1-2=2 2-3=1 3-2=3");
    let rows = [vec![1.0, 2.0], vec![2.0, 0.0]];
    assert_eq!(drawn(&Graph::from_matrix(&rows, false).unwrap()), "1-1=1 1-2=2");
    assert_eq!(drawn(&Graph::from_matrix(&rows, true).unwrap()), "1>1=1 1>2=2 2>1=2");
    assert_eq!(Graph::from_matrix(&rows[..1], true).unwrap_err().key(), Some("graph.matrix"));
}

#[test]
fn matrix_market_never_loses_its_first_edge() {
    assert_drawn(&[
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 1\n", "2-1 3-1"),
        ("%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 .5\n", "1>2=.5"),
        ("%MatrixMarket matrix coordinate pattern symmetric\n2 1\n9 1\n", "2-1 9-1"),
        ("%MatrixMarket matrix coordinate pattern symmetric\n% 3 3 1\n2 1\n", "2-1"),
        ("%MatrixMarket matrix coordinate integer general\n2 1 1\n3 1 4\n", "2>1=1 3>1=4"),
        ("%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n2 1 3\n", "2>1=3 1>2=-3"),
        ("%%MatrixMarket matrix array real general\n2 2\n0\n5\n0\n0\n", "2>1=5"),
        ("%%MatrixMarket matrix array real symmetric\n2 2\n1\n2\n3\n", "1-1=1 2-1=2 2-2=3"),
    ]);
    for text in ["3 3 2\n2 1\n3 1\n", "2 1\n3 1\n"] {
        let graph = read(&Source::bytes("bare.mtx", text), &ReadOptions::default()).unwrap();
        assert_eq!(drawn(&graph), "2>1 3>1");
    }
}

#[test]
fn latency_columns_follow_their_labels() {
    let read = |text: &str| read_matrix(&Source::bytes("m", text), &TextOptions::default());
    let matrix = read(";b;a\na;1,5;-\nb;0;2\n").unwrap();
    assert_eq!(matrix.labels, Some(vec!["a".to_owned(), "b".to_owned()]));
    assert_eq!(matrix.entries, [None, Some(1.5), Some(2.0), Some(0.0)]);
    assert_eq!(read("0\t1\n2\t0\n").unwrap().entries, [0.0, 1.0, 2.0, 0.0].map(Some));
    assert_eq!(read(",a,x\na,0,1\nb,1,0\n").unwrap_err().line(), Some(1));
    assert_eq!(read("0 1\nNaN 0\n").unwrap_err().line(), Some(2));
}
