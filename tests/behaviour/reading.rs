//! Files as users have them, from the command line to the answer. Each cure is followed.

use serde_json::json;

use crate::support::{Sandbox, assert_close, assert_mentions, experiment};

/// The exact answer, in node order, for a graph file and some more keys.
fn exact(content: &str, keys: &[&str]) -> Result<Vec<f64>, String> {
    let sandbox = Sandbox::new();
    let file = format!("graph.file = {:?}", sandbox.write("g.csv", content).path("g.csv"));
    let parts =
        [&[&*file, "protocol.name = 'localization'", "stop.activations = 0"], keys].concat();
    let outcome =
        ergonet::App::new().run(&experiment(&parts)).map_err(|error| error.to_string())?;
    Ok(outcome.exact().unwrap().to_vec())
}

#[test]
fn numbers_that_could_be_measurements_are_never_replaced_by_random_ones() {
    let survey = "from,to,surveyor,rise\nP,Q,kim,4\nQ,R,lee,1\n";
    let cures = [r#"graph.columns.measurement = "rise""#, "protocol.noise = 0.1"];
    assert_mentions(&exact(survey, &[]).unwrap_err(), &cures);
    assert_close(&exact(survey, &cures[..1]).unwrap(), &[3.0, -1.0, -2.0], 1e-12);
    assert_eq!(exact(survey, &cures[1..]), exact("P,Q\nQ,R\n", &[]));
}

#[test]
fn the_sign_of_a_measurement_is_told() {
    let sandbox = Sandbox::new();
    sandbox.write("g.csv", "from,to,rise\nP,Q,4\n");
    let solve = ["solve", "--graph", "g.csv", "--protocol", "localization"];
    assert_mentions(&sandbox.expect(0, &solve).1, &[r#""P" − "Q" = 4"#, "graph.reverse"]);
    let reversed = [&solve[..], &["--set", "graph.reverse=true"]].concat();
    assert_mentions(&sandbox.expect(0, &reversed).1, &[r#""Q" − "P" = 4"#]);
}

#[test]
fn a_levelling_line_counts_less_the_longer_it_is() {
    // The loop misses by 0.6, which the lines share in proportion to their lengths.
    let book = "From;To;dH;Dist km\nP;Q;1,0;1\nQ;R;1,0;2\nR;P;-1,4;3\n";
    let keys =
        ["graph.reverse = true\nprotocol.anchors.P = 0", "graph.columns.variance = 'Dist km'"];
    assert_close(&exact(book, &keys).unwrap(), &[0.0, 0.9, 1.7], 1e-12);
    assert_close(&exact(book, &keys[..1]).unwrap(), &[0.0, 0.8, 1.6], 1e-12);
    assert_mentions(
        &exact(&book.replace(";2\n", ";0\n"), &keys).unwrap_err(),
        &["g.csv:3", "variance"],
    );
    let both = [keys[1], "graph.columns.stdev = 4"];
    assert_mentions(&exact(book, &both).unwrap_err(), &["graph.columns.variance", "keep one"]);

    let sandbox = Sandbox::new();
    let solve = ["solve", "--graph", "g.csv", "--protocol", "localization"];
    let notes = |book: &str| sandbox.write("g.csv", book).expect(0, &solve).1;
    assert_mentions(&notes(book), &[r#"count alike, and the numbers in "Dist km" play"#]);
    assert!(!notes(&book.replace("Dist km", "stdev")).contains("count alike"));
    assert!(!notes("From,To,dH\nP,Q,1\n").contains("count alike"));
}

#[test]
fn a_surveyor_s_slips_get_their_own_cures() {
    for (keys, cure) in [
        ("graph.columns.weight = '1/km'", "graph.columns.variance"),
        ("graph.columns.measurement = 'dh,km'", "write a list as"),
        ("protocol.anchors.P = '437,5'", "decimal mark"),
        ("protocol.anchors.1.01 = 437.5", "double quotes"),
    ] {
        assert_mentions(&exact("from,to,dh,km\nP,1.01,1,2\n", &[keys]).unwrap_err(), &[cure]);
    }
    let sandbox = Sandbox::new();
    sandbox.write("g.csv", "from,to,dh\nP,Q,1\nQ,R,2\n");
    let solve = ["solve", "--graph", "g.csv", "--protocol", "localization"];
    assert!(!sandbox.succeeds(&solve).contains("ended short"));
    assert_mentions(&sandbox.succeeds(&[&solve[..], &["--steps", "1"]].concat()), &["ended short"]);
}

#[test]
fn half_of_a_measurement_is_never_taken_for_all_of_it() {
    let asked = |headings: &str| {
        exact(&format!("From;To;{headings}\nP;Q;2,5;0\nQ;R;0;1,5\n"), &[]).unwrap_err()
    };
    assert_mentions(&asked("Rise;Fall"), &[r#"= "Rise - Fall""#]);
    for [east, north] in [["dE", "dN"], ["ΔE", "ΔN"], ["dX (m)", "dY (m)"], ["dx", "dy"]] {
        assert_mentions(&asked(&format!("{east};{north}")), &[&format!("= [{east:?}, {north:?}]")]);
    }
    let lines = "Line;From;To;Length;Height diff\n1;P;Q;1200;2,5\n2;Q;R;800;1,2\n";
    assert_mentions(&exact(lines, &[]).unwrap_err(), &[r#"= "Height diff""#]);
}

#[test]
fn anchors_in_another_order_than_the_measurements_are_refused() {
    let sandbox = Sandbox::new();
    let file = sandbox.write("fixed.csv", "node,dE,dN\nP,10,20\n").path("fixed.csv");
    let anchored = |columns: &str| {
        let anchors = format!("protocol.anchors = {{ file = {file:?}, column = {columns} }}");
        exact("from,to,dE,dN\nP,Q,1,2\n", &["graph.columns.measurement = ['dN', 'dE']", &anchors])
    };
    assert_close(&anchored("['dN', 'dE']").unwrap(), &[20.0, 10.0, 18.0, 9.0], 1e-12);
    assert_mentions(&anchored("['dE', 'dN']").unwrap_err(), &["protocol.anchors", "order"]);
}

#[test]
fn one_score_may_be_taken_from_another() {
    let games = "day,host,guest,score1,score2\n1/2/24,P,Q,5,1\n8/2/24,Q,R,2,1\n";
    let ends = ["graph.columns.source = 'host'", "graph.columns.target = 'guest'"];
    let cure = r#"graph.columns.measurement = "score1 - score2""#;
    assert_mentions(&exact(games, &ends).unwrap_err(), &[cure]);
    assert_close(&exact(games, &[ends[0], ends[1], cure]).unwrap(), &[3.0, -1.0, -2.0], 1e-12);
}

#[test]
fn a_measurement_made_both_ways_is_merged_with_its_sign() {
    let keys = ["graph.directed = false", "graph.merge = 'mean'"];
    let found = exact("from,to,rise\nP,Q,3\nQ,P,-5\nQ,R,1\n", &keys).unwrap();
    assert_close(&found, &[3.0, -1.0, -2.0], 1e-12);
}

#[test]
fn a_measured_zero_counts_unless_the_user_says_otherwise() {
    let matrix = ",P,Q,R\nP,,6,0\nQ,,,3\nR,,,\n";
    // Around the triangle the misfit is 9, and each edge takes a third of it.
    assert_close(&exact(matrix, &[]).unwrap(), &[2.0, -1.0, -1.0], 1e-12);
    assert_close(&exact(matrix, &["graph.keep_zeros = false"]).unwrap(), &[5.0, -1.0, -4.0], 1e-12);
}

#[test]
fn the_column_of_nodes_can_be_named() {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", "1 2\n").write("v.csv", ",unit,value\n1,2,10\n2,1,20\n");
    let solve = "solve --graph g.txt --protocol localization --out o --set protocol.noise=0 --set";
    let solve: Vec<&str> = solve.split(' ').collect();
    let cures = [r#"protocol.truth = { file = "v.csv" }"#, r#"protocol.truth.node = "unit""#];
    sandbox.refuses(&[&solve[..], &["protocol.truth=v.csv"]].concat(), &cures);
    let shown = sandbox.succeeds(&[&solve[..], &[cures[0], "--set", cures[1]]].concat());
    let words = shown.split_whitespace().collect::<Vec<_>>().join(" ");
    assert_mentions(&words, &["exact 1 5 5 2 -5 -5"]);
}

#[test]
fn the_graph_command_shows_the_first_edges() {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", "t i j\n20 7 8\n20 8 9\n40 9 7\n");
    assert_mentions(
        &sandbox.succeeds(&["graph", "g.txt"]),
        &["first edges:\n  \"7\" → \"8\"  t = 20\n"],
    );
    let last =
        json!({ "source": "9", "target": "7", "directed": true, "attributes": { "t": "40" } });
    assert_eq!(sandbox.json(&["graph", "g.txt"])["first_edges"][2], last);
    sandbox.refuses(&["graph", "g.txt", "--set", "graph.sheet=2"], &["only to xlsx and ods"]);
}
