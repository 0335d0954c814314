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

#[test]
fn labels_that_a_tool_made_up_or_respelled_keep_their_order() {
    let (numbered, named) = ("1>2=1 2>3=4 3>1=1", "a>b=1 b>c=4 c>a=1");
    assert_drawn(&[
        ("\"\",\"V1\",\"V2\",\"V3\"\n\"1\",0,1,0\n\"2\",0,0,4\n\"3\",1,0,0\n", numbered),
        ("\"X1\" \"X2\" \"X3\"\n\"1\" 0 1 0\n\"2\" 0 0 4\n\"3\" 1 0 0\n", numbered),
        (",0,1,2\na,0,1,0\nb,0,0,4\nc,1,0,0\n", named),
        (",a,b,c\n0,0,1,0\n1,0,0,4\n2,1,0,0\n", named),
        (",La.Paz,X7\nLa Paz,0,2\n7,3,0\n", "La Paz>7=2 7>La Paz=3"),
        ("7,8,9\n0,1,0\n0,0,4\n1,0,0\n", "7>8=1 8>9=4 9>7=1"),
        ("7,0,1,0\n8,0,0,4\n9,1,0,0\n", "7>8=1 8>9=4 9>7=1"),
        // Labels that are the same are matched, whatever their order.
        (",1,2,3\n2,0,0,4\n1,0,1,0\n3,1,0,0\n", "2>3=4 1>2=1 3>1=1"),
    ]);
}

#[test]
fn gaps_and_truth_values_are_entries() {
    assert_drawn(&[
        (",a,b,c\na,NA,NA,2\nb,NA,NA,NA\nc,NA,5,NA\n", "a>c=2 c>b=5"),
        ("NA 1 NA\n1 NA NA\nNA 1 NA\n", "1>2=1 2>1=1 3>2=1"),
        (",a,b\na,FALSE,TRUE\nb,False,False\n", "a>b=1"),
        (",NA,ZA\nNA,0,3\nZA,0,0\n", "NA>ZA=3"),
        (",source,target\nsource,0,3\ntarget,0,0\n", "source>target=3"),
    ]);
    assert_refused(",a,b\na,NaN,1\nb,NaN,NaN\n", "g:2:", "not finite");
}

#[test]
fn a_table_of_people_and_events_is_no_edge_list() {
    assert_refused(",x,y,z,w\nann,0,1,0,1\nbob,1,1,0,0\n", "g:3:", "2 rows and 4 columns");
    assert_refused(",V1,V2,V3,note\n1,0,1,0,ok\n2,0,0,1,ok\n3,1,0,0,ok\n", "g:4:", "4 columns");
    assert_refused("who,x,y,z\nann,0,1,0\nbob,1,1,0\n", "g:3:", "2 rows and 3 columns");
}

#[test]
fn a_square_that_fits_both_readings_is_a_question() {
    assert_asked(
        ",0,1,2\n0,5,6,1\n1,6,7,2\n2,7,5,3\n",
        &["0>0=5 0>1=6 0>2=1 1>0=6 1>1=7 1>2=2 2>0=7 2>1=5 2>2=3", "5>6=1 6>7=2 7>5=3"],
    );
    assert_asked("2 0 1\n0 0 3\n4 0 0\n", &["1>1=2 1>3=1 2>3=3 3>1=4", "2>0=1 0>0=3 4>0=0"]);
}

#[test]
fn a_size_line_that_does_not_fit_is_no_edge() {
    let banner = "%%MatrixMarket matrix coordinate integer general\n";
    assert_refused(format!("{banner}2 2 4\n1 2 9\n5 1 9\n"), "g:4:", "add the size line");
    assert_eq!(drawn(&load(format!("{banner}5 5 2\n2 2 4\n5 1 9\n"))), "2>2=4 5>1=9");
}
