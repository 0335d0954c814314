//! Which numbers are the measurements.

use ergonet_graph::{Merge, Zeros};

use crate::*;

fn measured(graph: &Graph) -> Vec<f64> {
    graph.edge_values(Role::Measurement).unwrap().unwrap()
}

#[test]
fn two_likely_columns_are_a_question_whose_answers_work() {
    for (header, rows, first, second) in [
        ("p,q,pts_for,pts_against\n", "a,b,30,12\nb,c,7,9\n", [30.0, 7.0], [12.0, 9.0]),
        ("", "a b 3 1\nb c 0 2\n", [3.0, 0.0], [1.0, 2.0]),
        ("p,q,km,dh\n", "a,b,1.5,0.25\nb,c,2,0.5\n", [1.5, 2.0], [0.25, 0.5]),
        ("p,q,date,weight,rise\n", "a,b,1/1/20,2,-1\nb,c,1/1/20,4,3\n", [2.0, 4.0], [-1.0, 3.0]),
    ] {
        let text = format!("{header}{rows}");
        let graph = load(&text);
        assert_eq!(graph.edge_values(Role::Weight), Ok(Some(first.to_vec())));
        let error = graph.edge_values(Role::Measurement).unwrap_err();
        let answers: Vec<_> =
            cures(&error).iter().map(|cure| measured(&load_with(&text, cure))).collect();
        assert_eq!(
            answers,
            [first, second, [first[0] - second[0], first[1] - second[1]]],
            "{error}"
        );
    }
}

#[test]
fn a_measurement_with_companions_needs_no_question() {
    for more in ["dh,km", "dh,dh_sd", "rise,sigma", "margin,round", "goals,year", "value,other"] {
        assert_eq!(
            measured(&load(format!("p,q,{more}\na,b,3,2\nb,c,1,4\n"))),
            [3.0, 1.0],
            "{more}"
        );
    }
}

#[test]
fn a_difference_may_name_columns_with_hyphens_or_by_position() {
    let text = "p,q,x-1,x-2\na,b,5,1\nb,c,2,x\n";
    let error = read(&Source::bytes("g", text), &with_columns(&[("measurement", "3-4")]));
    assert_eq!(error.unwrap_err().line(), Some(3));
    let text = text.replace(",x\n", ",3\n");
    for choice in ["x-1 - x-2", "x-1-x-2", "3 - 4"] {
        assert_eq!(
            measured(&load_with(&text, &with_columns(&[("measurement", choice)]))),
            [4.0, -1.0]
        );
    }
}

#[test]
fn spare_numbers_leave_out_ids_dates_and_roles() {
    let graph = load(
        ",from,to,date,route_id,year,loss,rise\n0,a,b,1/1/20,7,2020,0.1,2\n1,b,c,1/1/20,8,2020,0,NA\n",
    );
    assert_eq!(graph.spare_numbers(), ["rise"]);
}

#[test]
fn a_reversed_repeat_changes_sign_only_as_a_measurement() {
    for text in
        ["x y\nb a 1\na b -3\nb c 5\na c 7\n", "p,q,weight\nx,y,0\nb,a,1\na,b,-3\nb,c,5\na,c,7\n"]
    {
        let graph = load(text).with_direction(false);
        let graph = graph.merged(Merge::Mean).unwrap().largest_component();
        assert_eq!(measured(&graph), [2.0, 5.0, 7.0]);
        assert_eq!(graph.edge_values(Role::Coefficient), Ok(Some(vec![-1.0, 5.0, 7.0])));
    }
}

#[test]
fn counts_of_merged_edges_are_no_measurements() {
    let graph = load("a b\na b\nb c\n").merged(Merge::Sum).unwrap();
    assert_eq!(graph.edge_values(Role::Measurement), Ok(None));
}

#[test]
fn a_zero_is_measured_where_empty_cells_are_the_gaps() {
    let with =
        |text: &str, zeros| load_with(text, &ReadOptions { zeros, ..ReadOptions::default() });
    let (gappy, full) = (",q,p,r\np,0,0,4\nq,0,,1\nr,,,0\n", ",p,q,r\np,,0,4\nq,0,,1\nr,0,0,\n");
    assert_eq!(drawn(&with(gappy, Zeros::Measured)), "p>q=0 p>r=4 q>r=1");
    assert_eq!(measured(&with(gappy, Zeros::Gaps)), [4.0, 1.0]);
    assert_eq!(drawn(&load(gappy)), "p>r=4 q>r=1");
    assert!(load(gappy).edge_values(Role::Measurement).unwrap_err().cure().contains("keep_zeros"));

    assert_eq!(measured(&with(full, Zeros::Measured)), [4.0, 1.0]);
    assert_noted(with(full, Zeros::Measured).notes(), "keep_zeros = true");
    assert_eq!(with(full, Zeros::Edges).edges().len(), 6);
}
