//! Files that give each node a number.

use ergonet_graph::{Error, NodeValues, Source, TextOptions, ValueColumns, read_node_values};

use crate::*;

fn values(text: &str, column: Option<&str>) -> Result<NodeValues, Error> {
    let options = TextOptions { prefix: "protocol.initial".into(), ..TextOptions::default() };
    let graph = load("1,New York\nNew York,3\n8,9\n").largest_component();
    read_node_values(
        &Source::bytes("v", text),
        &options,
        ValueColumns { node: None, value: column },
        &graph,
    )
}

#[test]
fn values_come_in_node_order_however_they_are_saved() {
    for text in [
        "3 2\n1 0.5\n",
        "3 2\n1 0,5\n",
        "3,2\n1,0.5\n",
        "node,opinion\n3,2\n1,0.5\nNew York,\n",
        "Opinions, 2020\n\nNODE;VALUE\n3;2\n1;0,5\n",
        "Opinions\n3\t2\n1\t0.5\n",
        ",0\n3,2\n1,0.5\n",
        "opinion,node\n2,3\n0.5,1\n",
        "Id,Label,score\n3,c,2\n1,a,0.5\n",
        "3 2\n8 7\n1 0.5\n",
    ] {
        let read = values(text, None).map(|read| read.values);
        assert_eq!(read, Ok(vec![Some(0.5), None, Some(2.0)]), "{text}");
    }
}

#[test]
fn several_columns_need_a_choice() {
    let text = "node,x,y\nNew York,5,6\n";
    assert!(values(text, None).unwrap_err().cure().contains("protocol.initial.column"));
    for column in ["Y", "3"] {
        let read = values(text, Some(column)).unwrap();
        assert_eq!((read.values[1], read.lines[1]), (Some(6.0), Some(2)));
    }
}

#[test]
fn faults_are_shown_at_their_line() {
    for (text, start) in [
        ("1,1\nNew Yrok,2\n", r#"v:2: the graph has no node "New Yrok"; did you mean "New York"?"#),
        ("7 1\n1 2\n", r#"v:1: the graph has no node "7""#),
        ("x n/a\n1 2\n3 y\n", r#"v:3: the value "y" is not a number"#),
        ("1 1\n3 1\n1 2\n", r#"v:3: the node "1" already has a row on line 1"#),
        ("1 inf\n3 1\n", r#"v:1: the value "inf" is not finite"#),
        ("0.5\n0.25\n", "v:1: the row has 1 cell"),
    ] {
        let message = values(text, None).unwrap_err().to_string();
        assert!(message.starts_with(start), "{message}");
    }
}

#[test]
fn row_numbers_are_not_taken_for_nodes() {
    let graph = load("1 2\n2 3\n");
    let options = TextOptions { prefix: "protocol.initial".into(), ..TextOptions::default() };
    let read = |text: &str, node| {
        let columns = ValueColumns { node, value: None };
        read_node_values(&Source::bytes("v", text), &options, columns, &graph).map(|v| v.values)
    };
    let [by_unit, by_row] = [[6.0, 7.0, 5.0], [5.0, 6.0, 7.0]].map(|v| Ok(v.map(Some).to_vec()));
    for text in [
        ",unit,value\n1,3,5\n2,1,6\n3,2,7\n",
        "\"unit\" \"value\"\n\"1\" 3 5\n\"2\" 1 6\n\"3\" 2 7\n",
    ] {
        let cure = r#"set protocol.initial.node = "unit" or protocol.initial.node = 1"#;
        assert_eq!(read(text, None).unwrap_err().cure(), cure);
        assert_eq!(
            (read(text, Some("unit")), read(text, Some("1"))),
            (by_unit.clone(), by_row.clone())
        );
    }
    assert_eq!(read("X,unit,x0\n1,3,5\n2,1,6\n3,2,7\n", Some("unit")), by_unit);
    for text in [
        ",node,x0\n1,3,5\n2,1,6\n3,2,7\n",
        ",unit,x0\n0,3,5\n1,1,6\n2,2,7\n",
        "0,1\n3,5\n1,6\n2,7\n",
        ",rank,value\n3,1,5\n1,2,6\n2,3,7\n",
    ] {
        assert_eq!(read(text, None), by_unit, "{text}");
    }
}
