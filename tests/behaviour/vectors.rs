//! Values that are vectors: localization in any dimension, and opinions on coupled topics.

use ergonet::{
    Actor, App, AsyncProtocol, Control, Engine, LocalAverage, NoParameters, Outcome, Reading,
    Recording, Verdict,
};

use crate::support::probe::ONE_LINK;
use crate::support::{
    Sandbox, assert_close, assert_mentions, assert_reaches, experiment, in_repository, run_for,
};

const FOUR_PEOPLE: &str =
    "graph.matrix = [[0.220, 0.120, 0.360, 0.300], [0.147, 0.215, 0.344, 0.294],
    [0, 0, 1, 0], [0.090, 0.178, 0.446, 0.286]]\nprotocol.name = 'opinions'";
const TWO_TOPICS: &str = "protocol.initial = [[25, 25], [25, 15], [75, -50], [85, 5]]
    protocol.coupling = [[0.8, 0.2], [0.3, 0.7]]";
const METHODS: [&str; 4] =
    ["clock = 'local'", "clock = 'global'", "method = 'decreasing-gain'", "method = 'memory'"];

fn component(values: &[f64], place: usize, of: usize) -> Vec<f64> {
    values.iter().skip(place).step_by(of).copied().collect()
}

#[test]
fn two_coupled_topics_reach_the_dense_solution() {
    let outcome = run_for(&[FOUR_PEOPLE, TWO_TOPICS, "network.delay = 0.1"], 400_000);
    let solved = [39.16, 12.00, 38.95, 10.07, 75.0, -50.0, 55.98, 5.31];
    assert_close(outcome.exact().unwrap(), &solved, 0.005);
    assert_reaches(&outcome, outcome.exact().unwrap());
    assert_eq!(
        (outcome.verdict(), outcome.components()),
        (Some(Verdict::Converged), &["1", "2"].map(String::from)[..])
    );

    let with_memory =
        run_for(&[FOUR_PEOPLE, TWO_TOPICS, "protocol.method = 'memory'\nnetwork.loss = 0.3"], 9000);
    assert_close(with_memory.estimates(), outcome.exact().unwrap(), 1e-9);
    let iterated = App::new()
        .solve(&experiment(&[FOUR_PEOPLE, TWO_TOPICS]), None, None, &Control::new())
        .unwrap();
    assert_close(iterated.values(), outcome.exact().unwrap(), 1e-9);

    let lossy = run_for(&[FOUR_PEOPLE, TWO_TOPICS, "network.loss = 0.3"], 400_000);
    assert_eq!(lossy.verdict(), Some(Verdict::Biased));
    assert_reaches(&lossy, lossy.predicted().unwrap());
}

#[test]
fn coupling_acts_on_a_node_that_listens_only_to_itself() {
    let keys = "graph.edges = [['a', 'a']]\nprotocol = { name = 'opinions', susceptibility = 0.5,\
        initial = [[1, 0]], coupling = [[0, 1], [1, 0]] }";
    let outcome = run_for(&[keys], 200);
    // x = (y + 1)/2 and y = x/2.
    assert_close(outcome.exact().unwrap(), &[2.0 / 3.0, 1.0 / 3.0], 1e-12);
    assert_close(outcome.values(), outcome.exact().unwrap(), 1e-12);
}

#[test]
fn topics_with_no_coupling_are_the_runs_of_single_numbers() {
    for method in METHODS {
        let with = |initial: &str| {
            let keys =
                format!("protocol.initial = {initial}\nprotocol.{method}\nnetwork.loss = 0.2");
            run_for(&[FOUR_PEOPLE, &keys], 3000)
        };
        let both = with("{ 1 = [25, 1], 2 = [25, 2], 3 = [75, 3], 4 = [85, 9] }");
        for (place, alone) in [with("[25, 25, 75, 85]"), with("[1, 2, 3, 9]")].iter().enumerate() {
            assert_close(&component(both.estimates(), place, 2), alone.estimates(), 1e-9);
            assert_close(
                &component(both.predicted().unwrap(), place, 2),
                alone.predicted().unwrap(),
                1e-9,
            );
        }
    }
}

const SURVEY: &str = "from,to,dx,dy,dz,sx,sy,sz\na,b,1.5,-3,10,0.1,0.2,0.3\nb,c,-2,1,4,0.3,0.1,0.1
c,a,0.4,2.2,-14.5,0.2,0.2,0.4\nc,d,7,0,1,0.1,0.5,0.2\nd,a,-6.5,2,-15,0.4,0.1,0.1\nb,a,-1.4,3.1,-9.8,0.2,0.3,0.1\n";

fn surveyed(sandbox: &Sandbox, keys: &str) -> Result<Outcome, ergonet::Error> {
    let experiment = experiment(&["protocol.name = 'localization'\nstop.activations = 4000", keys]);
    App::new().run(
        &experiment.set("graph.file", sandbox.write("survey.csv", SURVEY).path("survey.csv"))?,
    )
}

#[test]
fn each_axis_is_the_run_of_its_own_column_bit_for_bit() {
    let sandbox = Sandbox::new();
    let variations =
        ["network = { loss = 0.2, delay = 0.1 }", "graph.directed = false\ngraph.merge = 'mean'"];
    for (method, more) in
        METHODS.into_iter().flat_map(|method| variations.map(|more| (method, more)))
    {
        let with = |columns: &str, anchor: &str| {
            let keys = format!(
                "graph.columns = {{ {columns} }}\nprotocol.anchors.a = {anchor}\nprotocol.{method}\n{more}"
            );
            surveyed(&sandbox, &keys).unwrap()
        };
        let whole =
            with("measurement = ['dx', 'dy', 'dz'], stdev = ['sx', 'sy', 'sz']", "[0, 10, 20]");
        assert_eq!(whole.components(), ["dx", "dy", "dz"]);
        for (place, axis) in ["x", "y", "z"].into_iter().enumerate() {
            let alone = with(
                &format!("measurement = 'd{axis}', stdev = 's{axis}'"),
                &(10 * place).to_string(),
            );
            let own = |values: Option<&[f64]>| values.map(|values| component(values, place, 3));
            assert_eq!(own(Some(whole.estimates())).unwrap(), alone.estimates());
            assert_eq!(own(whole.exact()).as_deref(), alone.exact());
            assert_eq!(own(whole.predicted()).as_deref(), alone.predicted());
            assert_close(
                &own(whole.stderr()).unwrap_or_default(),
                alone.stderr().unwrap_or_default(),
                1e-12,
            );
        }
    }
    let exact = |columns: &str| {
        surveyed(&sandbox, &format!("graph.columns = {{ {columns} }}"))
            .unwrap()
            .exact()
            .unwrap()
            .to_vec()
    };
    assert_eq!(
        component(&exact("measurement = [3, 4], stdev = 'sz'"), 1, 2),
        exact("measurement = 'dy', stdev = 'sz'")
    );
}

#[test]
fn vectors_that_do_not_fit_are_refused_at_their_key() {
    let sandbox = Sandbox::new();
    let plane = "graph.columns.measurement = ['dx', 'dy']";
    for (keys, words) in [
        (format!("{plane}\nprotocol.anchors.a = [1, 2, 3]"), ["protocol.anchors.a", "3 items"]),
        (format!("{plane}\nprotocol.anchors.a = 1"), ["protocol.anchors", "2 numbers"]),
        (format!("{plane}\nprotocol.anchors = ['a']"), ["protocol.anchors", "no true values"]),
        (
            format!("{plane}\ngraph.columns.stdev = ['sx', 'sy', 'sz']"),
            ["graph.columns.stdev", "one for each"],
        ),
        (
            "graph.columns.measurement = ['dx', 'dx']".to_owned(),
            ["graph.columns.measurement", "twice"],
        ),
        ("graph.columns.measurement = ['dx', 'dw']".to_owned(), ["survey.csv", "\"dw\""]),
        ("graph.columns.weight = ['dx', 'dy']".to_owned(), ["graph.columns.weight", "one column"]),
        (
            "graph.columns.measurement = 'dx'\nprotocol.anchors.a = [1, 2]".to_owned(),
            ["protocol.anchors", "graph.columns.measurement"],
        ),
    ] {
        let error = surveyed(&sandbox, &keys).unwrap_err();
        assert!(error.is_bad_input());
        assert_mentions(&error.to_string(), &words);
    }
    for (keys, words) in [
        ("coupling = [[0.8, 0.3], [0.3, 0.7]]", ["protocol.coupling[0]", "at most 1"]),
        ("coupling = [[1], [0.3, 0.7]]", ["protocol.coupling[0]", "square"]),
        (
            "coupling = [[1]]\nprotocol.initial = [[1, 2], [1, 2], [1, 2], [1, 2]]",
            ["protocol.coupling", "2 topics"],
        ),
        ("initial = [[1, 2], [1, 2], 3, [1, 2]]", ["protocol.initial[2]", "no array"]),
        (
            "coupling = [[1, 0], [0, 1]]\nprotocol.initial = [1, 2, 3, 4]",
            ["protocol.initial", "2 numbers"],
        ),
    ] {
        let error =
            App::new().run(&experiment(&[FOUR_PEOPLE, &format!("protocol.{keys}")])).unwrap_err();
        assert_mentions(&error.to_string(), &words);
    }
}

#[test]
fn vectors_come_from_a_file_and_go_to_components_csv() {
    let sandbox = Sandbox::new();
    sandbox.write("views.csv", "who,tax,=war\n1,25,25\n2,25,15\n3,75,-50\n4,85,5\n");
    let keys = "protocol.initial = { file = 'views.csv', column = ['tax', '=war'] }\nstop.activations = 900";
    sandbox.write("e.toml", [FOUR_PEOPLE, keys].join("\n"));
    sandbox.succeeds(&["run", "e.toml", "--out", "out", "--engine", "live", "--trace"]);
    let table = sandbox.read("out/components.csv");
    assert!(table.starts_with("node,component,value,estimate,stderr,exact,predicted\n1,tax,"));
    let stubborn = &sandbox.table("out/components.csv")[5];
    assert_eq!(
        ["node", "component", "estimate"].map(|column| &stubborn[column]),
        ["3", "'=war", "-50.0"]
    );
    assert_mentions(
        &sandbox.succeeds(&["trace", "out", "--node", "3", "--event", "state"]),
        &["value (75, -50)"],
    );
    App::new()
        .replay(Recording::open(sandbox.path("out")).unwrap(), None, &Control::new())
        .unwrap();
    sandbox.succeeds(&["solve", "out/experiment.toml", "--out", "solved"]);
    assert_eq!(
        sandbox.table("solved/components.csv")[0]["exact"],
        sandbox.table("out/components.csv")[0]["exact"]
    );
}

#[test]
fn the_sensor_example_converges_and_is_drawn_as_a_map() {
    let sandbox = Sandbox::new();
    let summary = sandbox.json(&["run", &in_repository("configs/sensors.toml"), "--out", "out"]);
    assert_eq!(summary["verdict"], "converged");
    let anchors = sandbox.table("out/nodes.csv").into_iter().filter(|row| row["anchor"] == "true");
    assert_eq!(
        anchors.map(|row| row["node"].clone()).collect::<std::collections::BTreeSet<_>>(),
        ["0", "21", "5"].map(String::from).into()
    );
    assert_mentions(&sandbox.read("out/plots/map.svg"), &[">anchor<", "error ×", "off by"]);
}

#[test]
fn a_user_gets_standard_errors_for_each_component_and_a_misfit_is_named() {
    let node = |actor: Actor<()>| async move {
        let (mut random, mut averages) = (actor.random(), [LocalAverage::new(0.0, 0); 2]);
        loop {
            let draws = [1.0 + random.normal(), 2.0 + 10.0 * random.normal()];
            actor
                .publish(Reading::vector(averages.iter().zip(draws).map(|(mean, x)| mean.read(x))));
            actor.next().await;
            averages.iter_mut().zip(draws).for_each(|(mean, x)| mean.sample(x));
        }
    };
    let with = |names: &'static [&str]| {
        let protocol = move |_: NoParameters, _: &mut ergonet::Setup| {
            Ok(AsyncProtocol::new(node).with_components(names))
        };
        let keys = "protocol.name = 'draws'\nstop.activations = 10000";
        App::new()
            .protocol("draws", protocol)
            .run(&experiment(&[ONE_LINK, keys]).engine(Engine::Actors))
    };
    let outcome = with(&["narrow", "wide"]).unwrap();
    // From 24 batches or more, a standard error is itself uncertain by 15%.
    let stderr = outcome.stderr().unwrap();
    assert_close(&[stderr[0] / 0.01, stderr[1] / 0.1], &[1.0, 1.0], 0.5);
    assert_mentions(
        &with(&[]).unwrap_err().to_string(),
        &["a vector of 2", "0 components", "with_components"],
    );
}
