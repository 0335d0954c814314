//! Tables whose ends are not simply the first two columns, and those that only seem so.

use crate::*;

#[test]
fn ids_dates_and_row_names_are_no_ends() {
    let ring = "a>b b>c c>a";
    assert_drawn(&[
        ("when,p,q\n2020-03-01,a,b\n2020-03-01,b,c\n2020-03-02,c,a\n", ring),
        ("3/1/20,a,b\n3/1/20,b,c\n3/2/20,c,a\n", ring),
        ("0,a,b\n1,b,c\n2,c,a\n", ring),
        ("Unnamed: 0,p,q\n0,a,b\n1,b,c\n2,c,a\n", ring),
        ("\"p\" \"q\"\n\"4\" \"a\" \"b\"\n\"9\" \"b\" \"c\"\n\"2\" \"c\" \"a\"\n", ring),
        ("\"from\" \"to\"\n\"1\" 1 2\n\"2\" 2 3\n\"3\" 3 1\n", "1>2 2>3 3>1"),
        ("from\tto\tweight\n1\ta\tb\t5\n2\tc\td\t6\n", "a>b=5 c>d=6"),
        ("t i j\n20 7 8\n20 8 9\n40 9 7\n", "7>8 8>9 9>7"),
        ("edge_id,start_vertex,end_vertex\n5,1,2\n6,2,3\n", "1>2 2>3"),
        (
            "Div,Date,HomeTeam,AwayTeam\nE0,1 May 2020,Ayr,Ely\nE0,2 May 2020,Rye,Usk\n",
            "Ayr>Ely Rye>Usk",
        ),
        ("team1,goals1,team2,goals2\nAyr,3,Ely,1\nEly,2,Rye,2\n", "Ayr>Ely Ely>Rye"),
        (",friend,weight\nann,bob,2\nbob,cy,3\n", "ann>bob=2 bob>cy=3"),
    ]);
}

#[test]
fn headings_pair_like_with_like_and_give_the_direction() {
    assert_drawn(&[
        ("from_name,from_id,to_id,to_name\nAyr,1,2,Ely\n", "Ayr>Ely"),
        ("source_name,source_id,target_id\nAyr,1,2\n", "1>2"),
        ("source,source_id,target,target_id\nAyr,1,Ely,2\n", "Ayr>Ely"),
        ("target_user,source_user\nann,bob\n", "bob>ann"),
        (":END_ID,:START_ID\nann,bob\n", "bob>ann"),
        ("away,home\nann,bob\n", "ann>bob"),
    ]);
}

#[test]
fn the_first_two_columns_stand_unless_something_speaks_against_them() {
    assert_drawn(&[
        ("0 1 2\n0 2 3\n0 3 1\n", "0>1=2 0>2=3 0>3=1"),
        ("1 2 3\n2 3 4\n3 4 2\n", "1>2=3 2>3=4 3>4=2"),
        ("1 3 4\n1 4 3\n2 3 2\n", "1>3=4 1>4=3 2>3=2"),
        ("user,item,stars\n70,1,2\n71,2,1\n", "70>1=2 71>2=1"),
        ("id,boss,floor\n2,1,1\n3,1,1\n4,2,2\n", "2>1=1 3>1=1 4>2=2"),
        ("p,q,x,y\nA,B,1,2\nC,D,2,1\n", "A>B=1 C>D=2"),
        ("from,to\n1,2,5\n2,3,7\n3,1,2\n", "1>2=5 2>3=7 3>1=2"),
        ("home,away,n\n1.0,2.0,5\n2.0,3.0,4\n3.0,1.0,3\n", "1.0>2.0=5 2.0>3.0=4 3.0>1.0=3"),
        ("1.1 1.2 5\n1.2 1.3 4\n", "1.1>1.2=5 1.2>1.3=4"),
        ("% asym posweighted\n100 1 2\n120 2 3\n140 3 1\n", "100>1=2 120>2=3 140>3=1"),
        // As many rows as columns, and teams that recur, make no matrix.
        ("p,q,x,y\nA,B,2,2\nB,C,1,0\nC,A,3,3\nA,B,0,1\n", "A>B=2 B>C=1 C>A=3 A>B=0"),
    ]);
}

#[test]
fn the_start_of_a_sorted_file_does_not_decide() {
    // For 6,000 rows the targets look like the weights, and unlike the sources.
    let early = (0..6000).map(|row| (9000 + row / 10, row % 50, (7 * row + 1) % 50));
    let late = (0..600).map(|row| (row % 50, 9000 + row, 1));
    let line = |(source, target, weight)| format!("{source} {target} {weight}\n");
    let start: String = early.map(line).collect();
    assert_refused(&start, "g:1:", "which two columns");
    assert_eq!(load(start + &late.map(line).collect::<String>()).node_count(), 650);
}

#[test]
fn rival_readings_are_shown_with_keys_that_work() {
    assert_asked(
        "500 1 2\n520 2 3\n540 3 1\n560 1 3\n",
        &["1>2 2>3 3>1 1>3", "500>1=2 520>2=3 540>3=1 560>1=3"],
    );
    assert_asked("0,0,1\n1,1,2\n2,2,0\n3,0,2\n", &["0>1 1>2 2>0 0>2", "0>0=1 1>1=2 2>2=0 3>0=2"]);
    assert_asked(
        "a likes b\nb likes c\nc hates a\n",
        &["a>b b>c c>a", "a>likes=b b>likes=c c>hates=a"],
    );
    assert_asked("from to\n1 1 2\n2 2 3\n3 3 1\n", &["1>2 2>3 3>1", "1>1=2 2>2=3 3>3=1"]);
    assert_asked("from,to,weight\n1,1,2,5\n2,2,3,6\n3,3,1,7\n", &["1>2=5 2>3=6 3>1=7"]);
    assert_asked("layer,node1,node2\n1,1,2\n2,2,3\n1,3,1\n", &["1>2 2>3 3>1", "1>1=2 2>2=3 1>3=1"]);
    assert_asked(
        "p,q,from,to\nx,y,1/1/20,1/2/20\ny,z,1/3/20,1/4/20\n",
        &["x>y y>z", "1/1/20>1/2/20 1/3/20>1/4/20"],
    );
    assert_refused("500 1 2\n520 2 3\n540 3 1\n560 1 3\n", "g:1:", r#"target = 3 for "1" → "2""#);
}

#[test]
fn made_up_headers_are_no_edges() {
    assert_drawn(&[
        ("0,1\nann,bob\nbob,cy\n", "ann>bob bob>cy"),
        ("0,1,2\n4,5,1.0\n5,6,2.5\n", "4>5=1.0 5>6=2.5"),
        (",0,1\n0,4,5\n1,5,6\n2,6,4\n", "4>5 5>6 6>4"),
        ("\"V1\" \"V2\"\n\"ann\" \"bob\"\n", "ann>bob"),
        ("u,v\nann,bob\n", "ann>bob"),
        ("V1 V2\nV3 V4\n", "V1>V2 V3>V4"),
        ("0,1,2\n1,2,3\n2,0,7\n0,2,1\n", "0>1=2 1>2=3 2>0=7 0>2=1"),
    ]);
    assert_noted(load("0,1\n1,2\n").notes(), "if pandas wrote it");
    assert_asked("0,1\n4,5\n5,6\n6,4\n", &["4>5 5>6 6>4", "0>1 4>5 5>6 6>4"]);
    assert_asked("a,b\nann,bob\nbob,cy\n", &["ann>bob bob>cy", "a>b ann>bob bob>cy"]);
}

#[test]
fn lists_of_neighbours_are_told_from_edges() {
    assert_drawn(&[
        ("5 6\n6 7\n7\n", "5>6 6>7"),
        (
            "#make.py\n# GMT Mon Jan  1 00:00:00 2024\n# \n1 2 3\n2 3 1\n3 1 2\n",
            "1>2 1>3 2>3 2>1 3>1 3>2",
        ),
    ]);
    assert_asked("5 6\n6 7\n7", &["5>6 6>7"]);
    assert_asked("a b c\nb c a\nc a b\n", &["a>b=c b>c=a c>a=b", "a>b a>c b>c b>a c>a c>b"]);
}

#[test]
fn rows_of_nodes_among_edges_are_named() {
    let header = "_id,_labels,_start,_end\n";
    let (nodes, edges) = ("7,:City,,\n8,:City,,\n9,:City,,\n", ",,7,8\n,,8,9\n");
    assert_refused(format!("{header}{nodes}{edges}"), "g:2:", "rows of nodes");
    assert_eq!(drawn(&load(format!("{header}{edges}"))), "7>8 8>9");
}

#[test]
fn tuples_are_names() {
    assert_drawn(&[
        (
            "(0, 1) (1, 1) {'weight': 2}\n(1, 1) ('a', (2, 3)) {}\n",
            "(0, 1)>(1, 1)=2 (1, 1)>('a', (2, 3))",
        ),
        ("(0, 1),(1, 1),2\n", "(0, 1)>(1, 1)=2"),
        ("(old) x\nx (new)\n", "(old)>x x>(new)"),
    ]);
}

#[test]
fn a_comment_may_deny_a_direction() {
    for (comment, expected) in [
        ("Directed: no", "p-q"),
        ("nodes: 2, is_directed=False", "p-q"),
        ("type: undirected", "p-q"),
        ("not directed", "p-q"),
        ("undirected = false", "p>q"),
        ("Undirected: no weights", "p-q"),
        ("Directed, no loops", "p>q"),
    ] {
        assert_eq!(drawn(&load(format!("# {comment}\np q\n"))), expected, "{comment}");
    }
}

#[test]
fn a_number_in_two_spellings_is_noted() {
    assert_noted(load("2e+05 7\n7 8\n8 200000\n").notes(), r#""200000" and "2e+05" are different"#);
}

#[test]
fn a_role_is_known_through_a_type_or_a_unit() {
    for name in ["weight:double", "Edge Weight", "weights", "weight (kg)"] {
        let graph = load(format!("source,target,kind,{name}\na,b,road,4\n"));
        assert_eq!(graph.edge_values(Role::Weight), Ok(Some(vec![4.0])), "{name}");
    }
    assert_eq!(load("source,target,kind,delay (ms)\na,b,road,4\n").edge_texts("delay"), None);
}

#[test]
fn the_first_edges_are_shown_harmlessly() {
    let graph = load(
        "source,target,type,weight,note\na,b,directed,2,\nb,c,undirected,,\u{1b}x\nc,a,directed,1,\n",
    );
    let shown: Vec<String> = graph.first_edges(2).iter().map(ToString::to_string).collect();
    assert_eq!(shown, [r#""a" → "b"  weight = 2"#, r#""b" — "c"  note = "\u{1b}x""#]);
}
