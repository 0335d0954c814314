//! Attributes as weights, measurements and standard deviations.

use ergonet_graph::{Graph, Role};

use crate::*;

#[test]
fn each_role_finds_its_attribute() {
    let graph = load("source,target,Measurement,STDEV\na,b,-1,0.5\n");
    assert_eq!(graph.edge_values(Role::Weight), Ok(None));
    assert_eq!(graph.edge_values(Role::Measurement), Ok(Some(vec![-1.0])));
    assert_eq!(graph.edge_values(Role::Stdev), Ok(Some(vec![0.5])));
    assert_eq!(load("source,target,year\na,b,1999\n").edge_values(Role::Weight), Ok(None));
    let graph = load("home,away,score,weight\na,b,3,2\n");
    assert_eq!(graph.edge_values(Role::Measurement), Ok(Some(vec![3.0])));
    assert_eq!(graph.edge_values(Role::Weight), Ok(Some(vec![2.0])));
}

#[test]
fn a_missing_weight_is_one_but_a_missing_measurement_is_an_error() {
    let graph = load("a,b,2\nb,c,\n");
    assert_eq!(graph.edge_values(Role::Weight), Ok(Some(vec![2.0, 1.0])));
    assert_noted(graph.notes(), "missing on 1 edge");
    assert_eq!(graph.edge_numbers("value"), Ok(Some(vec![Some(2.0), None])));
    assert_eq!(graph.edge_values(Role::Measurement).unwrap_err().line(), Some(2));
}

#[test]
fn a_bad_number_is_an_error_only_when_asked_for() {
    for (cell, fault) in
        [("NaN", "not finite"), ("1e999", "not finite"), ("x", "not a number"), ("-1", "negative")]
    {
        let graph = load(format!("source,target,weight\na,b,1\nb,c,{cell}\n"));
        let message = graph.edge_values(Role::Weight).unwrap_err().to_string();
        assert!(message.starts_with("g:3: ") && message.contains(fault), "{message}");
    }
    assert_eq!(load("a b -1\n").edge_values(Role::Coefficient), Ok(Some(vec![-1.0])));
    assert!(load("source,target,stdev\na,b,0\n").edge_values(Role::Stdev).is_err());
}

#[test]
fn inline_edges_are_named_in_errors() {
    let graph = Graph::from_edges([("a".into(), "b".into(), Some(-1.0))], true).unwrap();
    let message = graph.edge_values(Role::Weight).unwrap_err().to_string();
    assert!(message.starts_with("edge 1 (a → b): "), "{message}");
    assert!(Graph::from_edges([("a".into(), "b".into(), Some(f64::NAN))], true).is_err());
}
