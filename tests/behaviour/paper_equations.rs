//! On an ideal network, the product follows the paper's equations, written out here literally and
//! fed the activations of its trace.

use ergonet::{App, Outcome};

use crate::support::{assert_close, experiment, traced};

/// The outcome, and each activation's node and peer, counted from 0.
fn activations(parts: &[&str]) -> (Outcome, Vec<(usize, usize)>) {
    let experiment =
        experiment(parts).set("stop.activations", 3000).unwrap().engine(ergonet::Engine::Actors);
    let (outcome, trace) = traced(&App::new(), &experiment);
    let index = |name: &serde_json::Value| {
        outcome.names().position(|known| known == name.as_str().unwrap()).unwrap()
    };
    let fired = trace.iter().filter(|line| line["event"] == "activate");
    let pairs: Vec<_> = fired.map(|line| (index(&line["node"]), index(&line["peer"]))).collect();
    assert_eq!(pairs.len(), 3000);
    (outcome, pairs)
}

/// The paper's three variables.
struct State {
    x: Vec<f64>,
    kappa: Vec<u64>,
    local: Vec<f64>,
    global: Vec<f64>,
    k: f64,
}

impl State {
    fn new(x: &[f64]) -> Self {
        Self {
            x: x.to_vec(),
            kappa: vec![0; x.len()],
            local: x.to_vec(),
            global: x.to_vec(),
            k: 0.0,
        }
    }

    /// After a step in which these nodes met.
    fn average(&mut self, met: &[usize]) {
        for &i in met {
            self.local[i] =
                (self.kappa[i] as f64 * self.local[i] + self.x[i]) / (self.kappa[i] + 1) as f64;
            self.kappa[i] += 1;
        }
        for (average, x) in self.global.iter_mut().zip(&self.x) {
            *average = (self.k * *average + x) / (self.k + 1.0);
        }
        self.k += 1.0;
    }

    #[track_caller]
    fn assert_matches(&self, outcome: &Outcome, clock: &str) {
        assert_close(outcome.values(), &self.x, 1e-10);
        assert_eq!(outcome.kappas(), self.kappa);
        assert_close(
            outcome.estimates(),
            if clock == "local" { &self.local } else { &self.global },
            1e-10,
        );
    }
}

#[test]
fn localization() {
    let edges = [(0, 1, 1.5), (1, 2, -2.0), (0, 2, 0.25), (2, 3, 4.0), (1, 3, 1.0)];
    let graph = format!("graph.edges = {:?}", edges.map(|(i, j, b)| [i as f64, j as f64, b]));
    for clock in ["local", "global"] {
        let gamma = 0.4;
        let protocol =
            format!("protocol = {{ name = 'localization', gamma = {gamma}, clock = '{clock}' }}");
        let (outcome, fired) = activations(&[&graph, &protocol]);
        let mut state = State::new(&[0.0; 4]);
        for pair in fired {
            let (i, j, b) =
                edges.into_iter().find(|(i, j, _)| pair == (*i, *j) || pair == (*j, *i)).unwrap();
            let x = state.x.clone();
            state.x[i] = (1.0 - gamma) * x[i] + gamma * x[j] + gamma * b;
            state.x[j] = (1.0 - gamma) * x[j] + gamma * x[i] - gamma * b;
            state.average(&[i, j]);
        }
        state.assert_matches(&outcome, clock);
    }
}

#[test]
fn pagerank() {
    let edges = [[0, 1], [0, 2], [1, 2], [2, 0], [2, 3], [3, 0], [3, 1], [3, 2]];
    let (outcome, fired) =
        activations(&[&format!("graph.edges = {edges:?}"), "protocol.name = 'pagerank'"]);
    let (m, n, links) = (0.15, 4.0, edges.len() as f64);
    let r = m / (m - links * m + links);
    let mut state = State::new(&[1.0 / n; 4]);
    for (i, j) in fired {
        let n_i = edges.iter().filter(|edge| edge[0] == i).count() as f64;
        let x = state.x.clone();
        state.x = x.iter().map(|x_h| (1.0 - r) * x_h + r / n).collect();
        state.x[i] = (1.0 - r) * (1.0 - 1.0 / n_i) * x[i] + r / n;
        state.x[j] = (1.0 - r) * (x[j] + x[i] / n_i) + r / n;
        state.average(&[i]);
    }
    state.assert_matches(&outcome, "global");
}

#[test]
fn opinions() {
    let w = [
        [0.220, 0.120, 0.360, 0.300],
        [0.147, 0.215, 0.344, 0.294],
        [0.0, 0.0, 1.0, 0.0],
        [0.090, 0.178, 0.446, 0.286],
    ];
    let v = [25.0, 25.0, 75.0, 85.0];
    for clock in ["local", "global"] {
        let protocol =
            format!("protocol = {{ name = 'opinions', initial = {v:?}, clock = '{clock}' }}");
        let (outcome, fired) = activations(&[&format!("graph.matrix = {w:?}"), &protocol]);
        let mut state = State::new(&v);
        for (i, j) in fired {
            let (lambda, d) = (1.0 - w[i][i], w[i].iter().filter(|w| **w > 0.0).count() as f64);
            let h = if d == 1.0 { 0.0 } else { 1.0 - (1.0 - lambda) / d };
            let gamma = match (i == j, d == 1.0) {
                (true, false) => (d * (1.0 - h) + h - (1.0 - lambda * w[i][i])) / h,
                (false, false) => lambda * w[i][j] / h,
                (same, true) => f64::from(same),
            };
            state.x[i] = h * ((1.0 - gamma) * state.x[i] + gamma * state.x[j]) + (1.0 - h) * v[i];
            state.average(&[i]);
        }
        state.assert_matches(&outcome, clock);
        assert_close(outcome.exact().unwrap(), &[60.0208, 59.9840, 75.0, 74.9862], 5e-5);
    }
}

#[test]
fn a_warm_up_leaves_the_first_steps_out_of_a_global_average() {
    let parts = ["graph = { generator = 'ring', nodes = 5 }", "protocol.name = 'pagerank'"];
    let sum = |warmup: u64, steps: u64| {
        let experiment = experiment(&parts).set("protocol.warmup", warmup).unwrap();
        let outcome = crate::support::run(&experiment.set("stop.activations", steps).unwrap());
        outcome.estimates().iter().map(|mean| mean * (steps - warmup) as f64).collect::<Vec<_>>()
    };
    let both: Vec<f64> =
        sum(0, 70).iter().zip(sum(70, 200)).map(|(early, late)| early + late).collect();
    assert_close(&both, &sum(0, 200), 1e-10);
}
