//! Edge lists, CSV and adjacency lists, as tools write them and people type them.

use ergonet_graph::{Decimal, Delimiter, Format, ReadOptions, Role, Source, read};

use crate::*;

#[test]
fn ids_are_text_and_gaps_make_no_nodes() {
    let graph = load("7 07\n1 18446744073709551616\n7 1\n");
    assert_eq!(names(&graph), ["7", "07", "1", "18446744073709551616"]);
    assert_eq!((graph.find("07"), graph.find("2")), (Some(1), None));
    assert_noted(graph.notes(), r#""7" and "07" are different nodes"#);
}

#[test]
fn doubtful_readings_are_noted() {
    assert_noted(load("ann 0.5\nbob 0.25\n").notes(), r#""0.5" looks like a value"#);
    assert_noted(load("4 3\n1 2\n2 3\n3 4\n").notes(), "counts the nodes and edges");
    assert_noted(load("La Paz,b\nb,la\u{a0}paz\n").notes(), "are different nodes");
}

#[test]
fn delimiters_are_recognised() {
    let expected = "a>b=1.5 b>c=2";
    assert_drawn(&[
        ("a b 1.5\nb c 2", expected),
        ("  a   b\t1.5\n\n b c  2 \n", expected),
        ("a\t\tb\t1.5\nb\t\tc\t2\n", expected),
        ("a\tb\t1,5\nb\tc\t2\n", expected),
        ("a b 1,5\nb c 2\n", expected),
        ("a, b, 1.5\nb, c, 2\n", expected),
        ("a,b,\"1,5\"\nb,c,2\n", expected),
        ("a;b;1,5\nb;c;2\n", expected),
        ("a|b|1.5\nb|c|2\n", expected),
        ("sep=;\na;b;1,5\nb;c;2\n", expected),
        (",,,\n,a,b,1.5,\n,,,\n,b,c,2,\n", expected),
        ("'a' 'b' 1.5\n\"b\" “c” 2\n", expected),
        ("1, 2, 0.5\n2, 3, 1\n", "1>2=0.5 2>3=1"),
        ("1 2\t5\n2 3\t6\n", "1>2=5 2>3=6"),
        ("1\t2\n2\t3\n3 4\n", "1>2 2>3 3>4"),
        ("1,2\n2,3\n", "1>2 2>3"),
        ("1 2\n2 3 # two, three\n3 4\n", "1>2 2>3 3>4"),
        (
            "a_long_name_1 a_long_name_2\na_long_name_2 a\n",
            "a_long_name_1>a_long_name_2 a_long_name_2>a",
        ),
        ("1;2;0,5\n2;3;1,5\n", "1>2=0.5 2>3=1.5"),
        ("source,target,tags\na,b,x;y\nb,c,y;z\n", "a>b b>c"),
    ]);
}

#[test]
fn names_keep_spaces_accents_and_marks() {
    assert_drawn(&[
        ("New York,São Paulo\nSão Paulo,Bern\n", "New York>São Paulo São Paulo>Bern"),
        ("New York\tBern\nBern\tLa Paz\n", "New York>Bern Bern>La Paz"),
        ("Doe, J.;Roe, K.\nRoe, K.;Poe, E.\n", "Doe, J.>Roe, K. Roe, K.>Poe, E."),
        ("\"a, b\",\"c \"\"d\"\"\"\n", "a, b>c \"d\""),
        ("'t Hooft,O'Neil\n", "'t Hooft>O'Neil"),
        ("C# F#\nF# a#b # a comment\n# another\n", "C#>F# F#>a#b"),
        ("#rust #go\n#go #zig\n", "#rust>#go #go>#zig"),
        ("source,target\n#rust,ann\n# a, comment\n", "#rust>ann"),
        ("#comment\n1 2\n#2 3\n", "1>2"),
    ]);
    assert_noted(load("a b\n#c d\n").notes(), "on line 2 as a comment");
}

#[test]
fn a_header_is_no_edge() {
    assert_drawn(&[
        ("SOURCE,TARGET\na,b\n", "a>b"),
        ("Weight,To,From\n2,b,a\n", "a>b=2"),
        ("node_1,node_2\n1,2\n", "1>2"),
        ("node1,node2\nann,bob\n", "ann>bob"),
        ("u v\n1 2\n2 3\n", "1>2 2>3"),
        ("home,away,score\nann,bob,3\n", "ann>bob=3"),
        (",home,away,score\n0,ann,bob,3\n1,bob,cy,4\n", "ann>bob=3 bob>cy=4"),
        ("#,source,target\n1,a,b\n", "a>b"),
        ("My graph\n\nsource,target\na,b\n", "a>b"),
        ("My graph\nsource target\na b\nb c\n", "a>b b>c"),
        ("Trips, May 2020\nsource;target;weight\na;b;1,5\nb;c;2\n", "a>b=1.5 b>c=2"),
        ("Results,,\n,,\nhome,away,score\nann,bob,3\n", "ann>bob=3"),
        ("A list of my links\n1 2\n2 3\n", "1>2 2>3"),
        ("# source target measurement\n1 2 -3\n", "1>2=-3"),
    ]);
}

#[test]
fn an_edge_is_no_header() {
    assert_drawn(&[
        ("source target\nsource a\na target\n", "source>target source>a a>target"),
        ("node1 node2\nnode2 node3\n", "node1>node2 node2>node3"),
        ("hub 1\nhub 2\n", "hub>1 hub>2"),
        ("a b\nb c 2\n", "a>b b>c=2"),
        ("a,b\nc,d\n", "a>b c>d"),
    ]);
}

#[test]
fn a_doubtful_header_is_settled_by_its_option() {
    let text = "person,friend\nann,bob\nbob,cy\n";
    assert_refused(text, "g:1:", "graph.header");
    let mut options = ReadOptions::default();
    for (header, edges) in [(true, 2), (false, 3)] {
        options.text.header = Some(header);
        assert_eq!(load_with(text, &options).edges().len(), edges);
    }
}

#[test]
fn a_doubtful_comma_is_settled_by_its_option() {
    let text = "a\tb\t1,234\n";
    let error = load(text).edge_values(Role::Weight).unwrap_err();
    assert!(error.line() == Some(1) && error.cure().contains("graph.decimal"), "{error}");
    let mut options = ReadOptions::default();
    for (decimal, expected) in [(Decimal::Comma, "a>b=1.234"), (Decimal::Point, "a>b=1234")] {
        options.text.decimal = Some(decimal);
        assert_eq!(drawn(&load_with(text, &options)), expected);
    }
    assert_drawn(&[
        ("a;b;1.234,5\nb;c;−2\n", "a>b=1234.5 b>c=-2"),
        ("a,b,\"1,234\"\nb,c,0.5\n", "a>b=1234 b>c=0.5"),
    ]);
    assert_noted(load("a;b;1.234\n").notes(), "if it groups thousands");
}

#[test]
fn a_chosen_delimiter_wins() {
    let mut options = ReadOptions::default();
    options.text.delimiter = Some(Delimiter::Space);
    assert_eq!(drawn(&load_with("x,1 y,2\n", &options)), "x,1>y,2");
}

#[test]
fn networkx_dictionaries_become_attributes() {
    let graph = load("a b {'weight': np.float64(1.5), 'via': 'x, y', 'at': (1, 2)}\nb c {}\n");
    assert_eq!(drawn(&graph), "a>b=1.5 b>c");
    assert_eq!(graph.edge_texts("via"), Some(vec![Some("x, y"), None]));
}

#[test]
fn comments_and_types_give_the_direction() {
    assert_drawn(&[
        ("# Undirected graph: x.txt\n1\t2\n", "1-2"),
        ("% sym unweighted\n% 1 2 2\n1 2\n", "1-2"),
        ("% bip unweighted\n1 1\n2 1\n", "L1-R1 L2-R1"),
        ("Source,Target,Type\na,b,Undirected\nb,c,Directed\n", "a-b b>c"),
        ("Source,Target,Type\na,b,friend\n", "a>b"),
    ]);
    let options = ReadOptions { directed: Some(false), ..ReadOptions::default() };
    assert_eq!(drawn(&load_with("a b\n", &options)), "a-b");
}

#[test]
fn users_name_their_columns() {
    let text = "day,km,dest,start,lag\nmon,5,b,a,5ms\n";
    let columns = [("source", "Start"), ("target", "dest"), ("weight", "2"), ("delay", "lag")];
    let graph = load_with(text, &with_columns(&columns));
    assert_eq!(drawn(&graph), "a>b=5");
    assert_eq!(graph.edge_texts("delay"), Some(vec![Some("5ms")]));

    let error = read(&Source::bytes("g", text), &with_columns(&[("source", "stat")])).unwrap_err();
    assert_eq!(error.key(), Some("graph.columns.source"));
    assert!(error.cure().contains("start"), "{error}");
    assert_eq!(drawn(&load_with("a b 5\n", &with_columns(&[("delay", "3")]))), "a>b");
}

#[test]
fn adjacency_lists_keep_lone_nodes() {
    assert_eq!(names(&load("1 3 4 2\n2\n3 1\n5\n")), ["1", "2", "3", "5", "4"]);
    assert_drawn(&[
        ("1 3 4 2\n2\n3 1\n", "1>3 1>4 1>2 3>1"),
        ("a b c\nb c\nc a\n", "a>b a>c b>c c>a"),
        ("a: b c\nb: c\n", "a>b a>c b>c"),
        ("a: b, c\nb: c, d\n", "a>b a>c b>c b>d"),
    ]);
    let text = "1 2 3\n2 3\n";
    assert_refused(text, "g:2:", "graph.format");
    let options = ReadOptions { format: Some(Format::Adjlist), ..ReadOptions::default() };
    assert_eq!(drawn(&load_with(text, &options)), "1>2 1>3 2>3");
}
