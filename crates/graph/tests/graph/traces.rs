//! Contact traces: files that say when each edge exists.

use ergonet_graph::{Contacts, Merge, TimeUnit, write_csv, write_graphml};

use crate::*;

/// Options from `key=value` words, where a slot is in seconds and any other key is a role.
pub fn keys(words: &str) -> ReadOptions {
    let mut options = ReadOptions::default();
    for (key, value) in words.split(' ').filter_map(|word| word.split_once('=')) {
        match key {
            "slot" => options.timing.slot = Some(value.parse::<u64>().unwrap() * 1_000_000_000),
            "unit" => options.timing.unit = serde_json::from_value::<TimeUnit>(value.into()).ok(),
            "origin" => options.timing.origin = Some(value.into()),
            "directed" => options.directed = value.parse().ok(),
            role => drop(options.columns.insert(role.into(), value.into())),
        }
    }
    options
}

/// Each edge with its spans in seconds: `a-b[0..20 40..]`.
pub fn timed(graph: &Graph) -> String {
    let seconds = |nanos: u64| match nanos {
        Contacts::NEVER => String::new(),
        _ => (nanos as f64 / 1e9).to_string(),
    };
    let edge = |(index, edge): (usize, &str)| {
        let spans = graph.contacts().unwrap().of(index).iter();
        let spans = spans.map(|span| format!("{}..{}", seconds(span.start), seconds(span.end)));
        format!("{edge}[{}]", spans.collect::<Vec<_>>().join(" "))
    };
    drawn(graph).split(' ').enumerate().map(edge).collect::<Vec<_>>().join(" ")
}

pub fn outcome(text: &str, words: &str) -> String {
    let graph = read(&Source::bytes("g", text), &keys(words));
    graph.map_or_else(|error| error.to_string(), |graph| timed(&graph))
}

pub const SPANS: &str = "start=start end=end";

#[test]
fn every_layout_gives_the_same_contacts() {
    let gexf = r#"<gexf><graph mode="dynamic"><nodes><node id="1"/><node id="2"/><node id="3"/></nodes>
        <edges><edge source="1" target="2"><spells><spell start="20" endopen="60"/>
        <spell start="100" endopen="120"/></spells></edge>
        <edge source="2" target="3" start="40" endopen="60"/></edges></graph></gexf>"#;
    let json = r#"{"links": [{"source": 1, "target": 2, "t": 20}, {"source": 2, "target": 1, "t": 40},
        {"source": 2, "target": 3, "t": 40}, {"source": 1, "target": 2, "t": 100}]}"#;
    for (text, words) in [
        ("20 1 2\n40 2 1\n40 2 3\n100 1 2\n", "time=1 slot=20"),
        ("20 1 2\n40 2 1\n40 2 3\n100 1 2\n", "time=1 slot=20 source=2 target=3"),
        ("1 2 100\n1 2 20\n2 1 40\n2 3 40\n", "time=3 slot=20"),
        (
            "20\t1\t2\t1A\t1B\n40\t2\t1\t1B\t1A\n40\t2\t3\t1B\t1A\n100\t1\t2\t1A\t1B",
            "time=1 slot=20",
        ),
        ("t i j Ci Cj\n20 1 2 7 8\n40 2 1 8 7\n40 2 3 8 7\n100 1 2 7 8\n", "slot=20"),
        ("id,Time (s),a,b\n1,20,1,2\n2,40,2,1\n3,40,2,3\n4,100,1,2\n", "slot=20"),
        ("source,target,t,rssi\n1,2,20,-5\n2,1,40,-6\n2,3,40,-7\n1,2,100,-8\n", "slot=20"),
        ("1 2 20 50\n2 1 30 60\n2 3 40 60\n1 2 100 120\n", "start=3 end=4"),
        ("from,to,u,v\n20,60,1,2\n40,60,2,3\n100,120,2,1\n", "start=from end=to"),
        ("i;j;start;end\n1;2;20,0;60\n2;3;40;1 min\n1;2;1e2;120\n", SPANS),
        ("1 2 {'t': 20}\n1 2 {'t': 40}\n2 3 {'t': 40}\n1 2 {'t': 100}\n", "slot=20"),
        ("20000 1 2\n40000 2 1\n40000 2 3\n100000 1 2\n", "time=1 slot=20 unit=ms"),
        ("0 1 2\n20 2 1\n20 2 3\n80 1 2\n", "time=1 slot=20 origin=-20"),
        ("# timestamp,user_a,user_b,rssi\n20,1,2,-5\n40,2,1,-6\n40,2,3,-7\n100,1,2,-8", "slot=20"),
        ("# a trace\n# i j t\n1 2 20\n2 1 40\n2 3 40\n1 2 100\n", "slot=20"),
        ("#a;b;on;off\n1;2;20;60\n2;3;40;60\n1;2;100;120\n", "start=on end=off"),
        (
            "20 CONN 1 2 up\n40 CONN 2 3 up\n60 CONN 2 1 down\n60 CONN 2 3 down\n100 CONN 1 2 UP\n120 CONN 1 2 down",
            "time=1",
        ),
        ("1 2 + 100\n1 2 - 120\n1 2 + 20\n2 3 + 40\n1 2 - 60\n", "time=4 slot=20"),
        ("20 + 1 2\n40 + 2 3\n60 - 1 2\n100 + 1 2\n", "time=1 slot=20"),
        (gexf, SPANS),
        (json, "time=t slot=20"),
    ] {
        assert_eq!(outcome(text, words), "1-2[20..60 100..120] 2-3[40..60]", "{text}");
    }
    assert_noted(load(gexf).notes(), "the graph is static");
}

#[test]
fn only_roles_and_directions_keep_the_rows_of_a_pair_apart() {
    let konect = "% sym positive\n1 2 1 10\n2 1 1.0 11\n1 2 3 20\n";
    assert_eq!(outcome(konect, "time=4 slot=1"), "1-2=1[10..12] 1-2=3[20..21]");
    assert_eq!(outcome("5 a b\n6 b a\n", "time=1 slot=1 directed=true"), "a>b[5..6] b>a[6..7]");
    let measured = "t,source,target,measurement\n0,a,b,2\n1,b,a,-2\n2,b,a,2\n";
    assert_eq!(outcome(measured, "slot=1"), "a-b=2[0..2] b-a=2[2..3]");
}

#[test]
fn an_empty_end_is_for_ever_and_an_empty_span_is_never() {
    let graph = load_with("a,b,5,\nb,c,1,3\nc,d,2,2\nd,e,9,\nd,f,1,\n", &keys("start=3 end=4"));
    assert_eq!(timed(&graph), "a-b[5..] b-c[1..3] c-d[] d-e[9..] d-f[1..]");
    assert_eq!(graph.contacts().unwrap().horizon(), 9_000_000_000);
    assert_noted(graph.notes(), "3 rows with no end");
    assert_noted(graph.notes(), "1 row whose end equals");
}

#[test]
fn an_infinite_start_or_end_is_none() {
    assert_eq!(outcome("a,b,-Inf,4\nb,c,3,Infinity\n", "start=3 end=4"), "a-b[0..4] b-c[3..]");
    assert!(outcome("a,b,1,4\nb,c,3,1e999\n", "start=3 end=4").starts_with("g:2: "));
    assert!(outcome("a,b,1,4\nb,c,Inf,Inf\n", "start=3 end=4").starts_with("g:2: "));
}

#[test]
fn the_ones_links_last_from_up_to_down_on_each_interface() {
    let log = "1 C M1 p0 p2 500\n2 CONN p0 p1 up wifi\n3 CONN p0 p1 up bt\n3 CONN p0 p1 up bt\n\
        4 CONN p0 p1 down wifi\n5 DR M1 p0\n6 CONN p1 p0 down bt\n7 CONN p2 p3 down\n8 CONN p1 p2 up\n";
    let graph = load_with(log, &keys("slot=1"));
    assert_eq!(timed(&graph), "p0-p1[2..6] p1-p2[8..]");
    assert_eq!(names(&graph), ["p0", "p1", "p2", "p3"]);
    assert_noted(graph.notes(), "skipped 2 events of the ONE's messages");
    assert_noted(graph.notes(), "skipped 2 events that left a link as it was, as on line 4");
    assert_eq!(drawn(&load("1 CONN 0 1 up\n2 CONN 1 2 up\n")), "0>1 1>2");
    let slip = "1 CONN 0 1 up\n2 CONN 1 2 up\n3 CONN 0 1 dwn\n";
    assert!(outcome(slip, "time=1").starts_with("g:3: \"dwn\" neither starts nor ends"));
}

#[test]
fn signs_and_votes_are_no_events() {
    let table = |heading: &str| format!("t,source,target,{heading}\n1,a,b,up\n5,a,b,down\n");
    assert_eq!(outcome(&table("event"), "slot=1"), "a-b[1..5]");
    assert_eq!(outcome(&table("vote"), "slot=1"), "a-b[1..2 5..6]");
    assert_eq!(outcome("a b + 1\nb c - 5\n", "time=4 slot=1"), "a-b[1..2] b-c[5..6]");
    assert!(outcome("a b + 1\nb c + 5\na b - 6\n", "time=4").contains("g:2: no - follows"));
}

#[test]
fn unix_times_and_dates_are_exact_and_count_from_the_first() {
    let second_start = |first: &str, second: &str, words: &str| {
        let text = format!("source\ttarget\ttime\na\tb\t{first}\nb\tc\t{second}\n");
        load_with(text, &keys(&format!("slot=1 {words}"))).contacts().unwrap().of(1)[0].start
    };
    for (first, second, words, nanos) in [
        ("1700000000.000000001", "1700000001.000000004", "", 1_000_000_003),
        ("1700000000000", "1700000000001.5", "unit=ms", 1_500_000),
        ("1700000000", "1700000007", "origin=2023-11-14T22:13:00Z", 27_000_000_000),
        ("2024-02-28", "2024-03-01", "", 2 * 86_400_000_000_000),
        ("1969-12-31 23:59", "1970/1/1 0:00:00.25", "", 60_250_000_000),
        ("2024-03-31T00:59:59Z", "2024-03-31 03:00:00 +0200", "", 1_000_000_000),
        ("2024-03-31 01:00:00 UTC", "2024-03-30T20:00:01-05", "", 1_000_000_000),
        ("2024-01-01T00:00:05", "2024-01-01T00:00:09", "origin=2024-01-01", 9_000_000_000),
        ("5", "7", "origin=first unit=min", 120_000_000_000),
    ] {
        assert_eq!(second_start(first, second, words), nanos, "{second}");
    }
    let graph = load_with("1700000000 a b\n", &keys("time=1 slot=1"));
    assert_noted(graph.notes(), "\"1700000000\" (2023-11-14T22:13:20Z)");
}

#[test]
fn doubtful_times_and_keys_are_refused_with_a_cure() {
    let slots = "time=3 slot=1";
    for (text, words, place, cure) in [
        ("a b 60\nb c 100\na c 120\n", "time=3", "g: ", "\"20s\""),
        ("a b 60\n", "slot=1", "g:1: ", "set graph.columns.time"),
        ("a b 1 2\n", "start=3", "graph.columns.start", "graph.columns.end"),
        ("a b 1 2\n", "start=3 end=4 slot=1", "graph.slot", "keep"),
        ("a b 1\n", "origin=first", "graph.origin", "graph.columns.time"),
        ("a b 1\n", "time=1 source=1 slot=1", "g:1: ", "both nodes and times"),
        ("a b 1 2\nb c 5 4\n", "start=3 end=4", "g:2: ", "before the start"),
        ("a b 1\nb c -4\n", slots, "g:2: ", "negative"),
        ("5 b c\n#REF! a b\n", "time=1 slot=1", "g:2: ", "neither a number nor a date"),
        ("a b 1\nb c inf\n", slots, "g:2: ", "not finite"),
        ("a b 1\nb c 1e99\n", slots, "g:2: ", "too large"),
        ("a b 1\nb c 1e10\n", slots, "g:2: ", "285 years"),
        ("a b 1\nb c\n", slots, "g:2: ", "no time"),
        ("a b 1700000000000\n", slots, "g:1: ", "time_unit = \"ms\""),
        ("source,target,time_ms\na,b,5\n", "slot=1", "g:2: ", "time_unit = \"ms\""),
        ("a b 45352.375\nb c 45352.388888889\n", slots, "g:1: ", "time_unit = \"d\""),
        ("a b 20240325\n", slots, "g:1: ", "a date or a number"),
        ("a b 01/02/2024\n", slots, "g:1: ", "day or its month"),
        ("a b 2023-02-29\n", slots, "g:1: ", "no valid date"),
        ("a b 2024-01-01T10:00:00Z\nb c 2024-01-01T11:00:00\n", slots, "g:2: ", "no time zone"),
        ("a b 2024-01-01 10:00:00\n", slots, "g:1: ", "join them"),
        ("a b 5\n", "time=3 slot=1 origin=6", "g:1: ", "before graph.origin"),
        ("500 1 2\n520 2 3\n540 3 1\n", "", "g:1: ", "graph.columns.time and graph.slot"),
    ] {
        let message = outcome(text, words);
        assert!(message.starts_with(place) && message.contains(cure), "{text}{message}");
    }
}

#[test]
fn times_that_no_key_asks_for_leave_the_graph_static() {
    for (text, key) in [
        ("source,target,time\na,b,1\nb,a,2\n", "graph.columns.time = \"time\""),
        ("source,target,start,end\na,b,1,2\nb,a,2,3\n", "graph.columns.end = \"end\""),
        ("% asym\n1 2 1 1700000000\n2 1 1 1700000001\n", "graph.columns.time = 4"),
    ] {
        let graph = load(text);
        assert!(graph.contacts().is_none() && graph.is_directed() && graph.edges().len() == 2);
        assert_noted(graph.notes(), key);
    }
}

const WEIGHTED: &str = "source,target,start,end,weight\nx,y,0,9,1\na,b,1,2,1\nb,c,3,,1\nb,a,2,4.5,2\na,b,7,8,1\nc,d,5,5,1";

#[test]
fn transforms_carry_the_contacts_along() {
    let graph = load_with(WEIGHTED, &keys(SPANS)).reversed().largest_component();
    assert_eq!(timed(&graph), "b-a=1[1..2 7..8] c-b=1[3..] a-b=2[2..4.5] d-c=1[]");
    let graph = graph.merged(Merge::Sum).unwrap();
    assert_eq!(timed(&graph), "b-a=3[1..4.5 7..8] c-b=1[3..] d-c=1[]");
}

#[test]
fn written_contacts_read_back() {
    let graph = load_with(WEIGHTED, &keys(SPANS));
    let (mut csv, mut graphml) = (Vec::new(), Vec::new());
    write_csv(&graph, &mut csv).unwrap();
    write_graphml(&graph, &mut graphml).unwrap();
    for back in [csv, graphml].map(|bytes| load_with(bytes, &keys(SPANS))) {
        assert_eq!((drawn(&back), back.contacts()), (drawn(&graph), graph.contacts()));
    }
}

#[test]
fn a_contact_may_be_there_from_the_outset_though_none_ends() {
    let text = "source,target,start,end\na,b,-Inf,\nb,c,3,\n";
    assert_eq!(outcome(text, SPANS), "a-b[0..] b-c[3..]");
}
