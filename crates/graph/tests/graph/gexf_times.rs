//! GEXF's graphs that change.

use crate::traces::{SPANS, keys, outcome, timed};
use crate::*;

/// A graph with these attributes, in which a–b has these attributes and this content.
fn gexf(graph: &str, edge: &str, content: &str) -> String {
    format!(
        "<gexf><graph {graph}><attributes class='edge'><attribute id='weight' title='Weight'/>\
         </attributes><nodes><node id='a'/><node id='b'/></nodes>\n\
         <edges><edge source='a' target='b' {edge}>{content}</edge></edges></graph></gexf>"
    )
}

#[test]
fn an_edge_exists_for_just_the_times_that_the_specification_says() {
    let spells = "<spells><spell endopen='1'/><spell start='9'/></spells>";
    for (graph, edge, content, spans) in [
        ("", "start='3' end='3'", "", "3..3.000000001"),
        ("", "startopen='3' endopen='5'", "", "3.000000001..5"),
        ("", "start='2024-03-01' end='2024-03-02'", "", "0..172800"),
        ("", "startopen='2024-03-01' endopen='2024-03-03'", "", "86400..172800"),
        ("", "start='2024-03-01T00:00:00' end='2024-03-01T00:01:00'", "", "0..60.000000001"),
        ("", "start='3'", "", "3.."),
        ("", "start='-Infinity' endopen='3'", "", "0..3"),
        ("start='2' endopen='8'", "start='3'", "", "3..8"),
        ("start='2' endopen='8'", "endopen='3'", "", "2..3"),
        ("", "start='0' end='100'", spells, "0..1 9.."),
        ("", "intervals='&lt;[1.0, 2.0); [7, 8]&gt;'", "", "1..2 7..8.000000001"),
        ("", "timestamps='<[2024-03-01, 2024-03-03]>'", "", "0..86400 172800..259200"),
        ("", "", "<spells><spell timestamp='4'/></spells>", "4..4.000000001"),
    ] {
        assert_eq!(outcome(&gexf(graph, edge, content), SPANS), format!("a-b[{spans}]"), "{edge}");
    }
    assert_eq!(outcome(&gexf("", "timestamps='<[1, 5]>'", ""), "slot=2"), "a-b[1..3 5..7]");
    assert!(outcome(&gexf("", "intervals='<[1]>'", ""), SPANS).starts_with("g:2: an interval"));
}

#[test]
fn an_edge_with_no_times_is_always_there() {
    let text = gexf("", "/><edge source='b' target='b' start='3' endopen='9'", "");
    assert_eq!(outcome(&text, SPANS), "a-b[0..] b-b[3..9]");
}

#[test]
fn a_zone_with_summer_time_is_noted() {
    let text = gexf("timezone='Europe/Oslo'", "start='2024-03-31T01:00:00'", "");
    assert_noted(load_with(text, &keys(SPANS)).notes(), "\"Europe/Oslo\" is not applied");
}

#[test]
fn a_value_that_changes_is_an_error_only_where_it_is_used() {
    let graph = |name: &str, later: u8| {
        let value = |value| format!("<attvalue for='{name}' value='{value}'/>");
        let values = format!("<attvalues>{}{}</attvalues>", value(2), value(later));
        load_with(gexf("", "weight='1' start='0'", &values), &keys(SPANS))
    };
    assert_eq!(timed(&graph("weight", 2)), "a-b=2[0..]");
    assert_eq!(timed(&graph("mood", 7)), "a-b=1[0..]");
    assert_noted(graph("mood", 7).notes(), "\"mood\" has several values over time");
    let error = graph("weight", 7).edge_values(Role::Weight).unwrap_err().to_string();
    assert!(error.starts_with("g:2: the weight has several values over time"), "{error}");
}
