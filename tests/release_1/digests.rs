//! The same seed gives the same bits: digests of every node's value, κ and estimate.
//!
//! Each run has a fixed end, since a corrected stop rule is no break.

use std::fmt::Write;
use std::time::Duration;

use ergonet::futures::select_biased;
use ergonet::{
    Actor, App, AsyncProtocol, Context, Engine, Event, Experiment, Link, Moment, NoParameters,
    NodeId, Outcome, Protocol, Reading,
};

/// Irregular, with weights, a repeated edge, a self-loop and a node with no edge out.
const GRAPH: &str =
    "graph.edges = [[0, 1, 0.2], [1, 2, 0.3], [2, 0, 0.1], [2, 3, 0.4], [3, 4, 0.25],
    [4, 0, 0.15], [0, 3, 0.3], [1, 5, 0.2], [0, 1, 0.1], [4, 4, 0.3], [3, 6, 0.2], [6, 2, 0.5]]";
const SMOOTHED: [(&str, &str); 5] = [
    ("localization", "name = 'localization', gamma = 0.3"),
    ("anchored", "name = 'localization', gamma = 0.3, anchors = { 2 = 1.5 }"),
    ("pagerank", "name = 'pagerank', personalization = { uniform = [1, 2] }"),
    ("opinions", "name = 'opinions', susceptibility = 'degree'"),
    ("affine", "name = 'affine', input = { uniform = [-1, 1] }"),
];
const METHODS: [(&str, &str); 6] = [
    ("local", "clock = 'local'"),
    ("global", "clock = 'global'"),
    ("local-warmup", "clock = 'local', warmup = 9"),
    ("global-warmup", "clock = 'global', warmup = 90"),
    ("gain", "method = 'decreasing-gain', gain_scale = 5, gain_power = 0.7"),
    ("memory", "method = 'memory'"),
];
const OTHERS: [(&str, &str); 4] = [
    ("averaging", "name = 'averaging', gamma = 0.05"),
    ("push-sum", "name = 'push-sum'"),
    ("handlers", "name = 'handlers'"),
    ("async", "name = 'async'"),
];
/// Each runs as it is, and again with reliable delivery.
const CONDITIONS: [(&str, &str); 27] = [
    ("ideal", ""),
    ("constant", "network.delay = '80ms'"),
    ("uniform", "network = { loss = 0.1, delay = { kind = 'uniform', min = 0.01, max = 0.2 } }"),
    ("exponential", "network.delay = { kind = 'exponential', mean = 0.1 }"),
    ("normal", "network.delay = { kind = 'normal', mean = 0.05, stdev = 0.1 }"),
    ("log-normal", "network.delay = { kind = 'log-normal', median = 0.05, sigma = 1 }"),
    ("pareto", "network.delay = { kind = 'pareto', min = 0.01, shape = 0.9 }"),
    ("loss", "network.loss = 0.2"),
    ("bursts", "network = { delay = 0.02, loss = { kind = 'bursty', rate = 0.2, burst = 4 } }"),
    ("duplicates", "network = { duplicate = 0.1, delay = { kind = 'exponential', mean = 0.05 } }"),
    ("ordered", "network = { ordered = true, delay = { kind = 'exponential', mean = 0.2 } }"),
    ("bandwidth", "network = { bandwidth = 900, queue = 2, header_bytes = 20, window = 3 }"),
    (
        "links",
        "network.links = [{ from = 0, loss = 0.5 }, { to = [3], duplicate = 0.2 }, { between = [1, 2], delay = 0.3 }]",
    ),
    ("latency", "network.latency = { file = 'sites.csv', unit = 'ms', kind = 'round-trip' }"),
    ("per-node", "activation = { per = 'node', rate = 2 }"),
    ("rates", "activation.rates = [[1, 2, 3], [3, 4, 0.2]]"),
    ("clocks", "clocks = { offset = { uniform = [0, 1] }, drift = { uniform = [-0.1, 0.1] } }"),
    ("partition", "faults = [{ at = 5, until = 20, partition = [[0, 1, 2]] }]"),
    ("one-way", "faults = [{ at = 5, until = 20, partition = [[3], [4]], one_way = true }]"),
    ("link-down", "network.loss = 0.1\nfaults = [{ at = 3, link_down = [[0, 1]] }]"),
    (
        "spells",
        "faults = [{ at = 3, until = 12, delay = 0.3, loss = 0.4, nodes = [2] },
                   { at = 9, duplicate = 0.3, bandwidth = 2000, links = [[3, 4]] }]",
    ),
    ("pause", "network.delay = 0.05\nfaults = [{ at = 4, until = 10, pause = [0, 5] }]"),
    ("crash", "network.loss = 0.1\nfaults = [{ at = 6, until = 9, crash = [0, 1] }]"),
    ("crash-kept", "faults = [{ at = 6, until = 9, crash = [0, 1], state = 'kept' }]"),
    ("churn", "network.delay = 0.05\nfaults = [{ until = 25, churn = { up = 6, down = 1 } }]"),
    ("churn-kept", "faults = [{ churn = { up = 6, down = 1 }, nodes = [1, 3], state = 'kept' }]"),
    ("late-fault", "network.loss = 0.2\nfaults = [{ at = 1000, until = 1001, partition = [[0]] }]"),
];
const GENERATORS: [&str; 11] = [
    "ring",
    "path",
    "star",
    "complete",
    "grid",
    "torus",
    "tree",
    "erdos-renyi",
    "geometric",
    "barabasi-albert",
    "watts-strogatz",
];

/// Mixes timers, the node's clock and every kind of random number into its value.
struct Handlers;

impl Protocol for Handlers {
    type Node = f64;
    type Message = f64;

    fn init(&self, id: NodeId) -> f64 {
        id.index() as f64
    }

    fn on_start(&self, _: &mut f64, context: &mut Context<f64>) {
        let wait = context.random().exponential();
        context.set_timer(Duration::from_secs_f64(wait), 3);
    }

    fn on_timer(&self, x: &mut f64, context: &mut Context<f64>, tag: u64) {
        let nodes = context.node_count();
        let to = NodeId::new(context.random().below(nodes));
        context.send(to, *x + context.clock() + tag as f64);
        self.on_start(x, context);
    }

    fn on_activation(&self, x: &mut f64, context: &mut Context<f64>, link: Link) {
        if context.random().chance(0.7) {
            let noise = context.random().normal() + context.random().uniform();
            context.send(link.peer(), *x * link.value() + noise);
        }
    }

    fn on_message(&self, x: &mut f64, context: &mut Context<f64>, _: NodeId, heard: f64) {
        context.meet();
        *x += 0.01 * (heard - *x);
    }

    fn read(&self, x: &f64, _: Moment) -> Reading {
        Reading::new(*x)
    }
}

async fn async_node(actor: Actor<f64>) {
    let mut random = actor.random();
    let (mut x, mut tick) = (random.uniform(), actor.sleep(Duration::from_secs(1)));
    loop {
        actor.publish(Reading::new(x));
        select_biased! {
            () = tick => {
                let to = NodeId::new(random.below(actor.node_count()));
                let reply = actor.request(to, x, Duration::from_millis(300)).await;
                x += 0.01 * (reply.unwrap_or(actor.clock()) - x);
                tick = actor.sleep(Duration::from_secs_f64(random.exponential()));
            }
            event = actor.next() => match event {
                Event::Activation { link, .. } => actor.send(link.peer(), x),
                Event::Message { message, .. } => x += 0.01 * (message - x),
                Event::Request { request, .. } => {
                    actor.meet();
                    actor.reply(request, x);
                }
                _ => {}
            }
        }
    }
}

/// FNV-1a, with one pattern for every NaN.
fn digest(outcomes: &[Outcome]) -> String {
    let words = outcomes.iter().flat_map(|outcome| {
        let floats = outcome.values().iter().chain(outcome.estimates());
        let floats = floats.map(|value| if value.is_nan() { u64::MAX } else { value.to_bits() });
        floats.chain(outcome.kappas().iter().copied())
    });
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("{:016x}", words.flat_map(u64::to_le_bytes).fold(0xcbf2_9ce4_8422_2325, mix))
}

fn protocols() -> Vec<(String, String)> {
    let smoothed = SMOOTHED.iter().flat_map(|(name, keys)| {
        METHODS.map(|(method, more)| (format!("{name}/{method}"), format!("{keys}, {more}")))
    });
    smoothed.chain(OTHERS.map(|(name, keys)| (name.to_owned(), keys.to_owned()))).collect()
}

fn table(engine: Engine) -> String {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("sites.csv", ",x,y,z\nx,0,40,90\ny,44,0,150\nz,80,160,0\n");
    write(
        "survey.csv",
        "source,target,measurement,stdev,delay,loss,rate\na,b,1.5,0.1,0.02,0.1,1\nb,c,-2,0.3,0.1,0,2\n\
         c,a,0.4,0.2,0.05,0.3,0.5\nc,d,7,0.1,0.01,0,1\nd,a,-6.5,0.4,0.2,0.2,3\n",
    );
    let app = App::new()
        .protocol("handlers", |_: NoParameters, _| Ok(Handlers))
        .protocol("async", |_: NoParameters, _| Ok(AsyncProtocol::new(async_node)));
    let read = |text: String| {
        write("experiment.toml", &text);
        Experiment::from_file(folder.path().join("experiment.toml")).unwrap().engine(engine)
    };
    let run = |experiment: &Experiment| app.run(experiment).unwrap();

    let mut table = String::new();
    for (protocol, keys) in protocols() {
        for (seed, (condition, more)) in (1..).zip(CONDITIONS) {
            let text = format!("{GRAPH}\nprotocol = {{ {keys} }}\n{more}\nstop.time = 30");
            let plain = read(text).seed(seed);
            let reliable = plain.clone().set("network.reliable", true).unwrap();
            let digest = digest(&[run(&plain), run(&reliable)]);
            writeln!(table, "{protocol} {condition} {digest}").unwrap();
        }
    }
    for generator in GENERATORS {
        let outcomes =
            ["'localization'", "'pagerank'", "'opinions', susceptibility = 0.6"].map(|name| {
                run(&read(format!(
                    "format = 1\ngraph = {{ generator = '{generator}', nodes = 36, seed = 5 }}
                 protocol = {{ name = {name} }}\nstop.activations = 3000"
                )))
            });
        writeln!(table, "generator {generator} {}", digest(&outcomes)).unwrap();
    }
    for (method, keys) in METHODS {
        let outcome = run(&read(format!(
            "graph.file = 'survey.csv'\nstop.activations = 2000
             protocol = {{ name = 'localization', anchors = {{ a = 100 }}, {keys} }}"
        )));
        writeln!(table, "columns {method} {}", digest(&[outcome])).unwrap();
    }
    let large = run(&read(
        "graph = { generator = 'ring', nodes = 30000, reach = 4 }\nprotocol.name = 'averaging'
         network = { loss = 0.01, delay = { kind = 'uniform', min = '5ms', max = '15ms' } }
         stop.activations = 100000"
            .to_owned(),
    ));
    writeln!(table, "large ring {}", digest(&[large])).unwrap();
    table
}

fn assert_as_released(engine: Engine) {
    let (actual, released) = (table(engine), include_str!("digests.txt"));
    let changed: Vec<&str> =
        actual.lines().filter(|line| !released.lines().any(|old| old == *line)).collect();
    assert!(changed.is_empty(), "these have other bits now:\n{}\n", changed.join("\n"));
    assert_eq!(actual.lines().count(), released.lines().count());
}

#[test]
fn inline_gives_the_released_bits() {
    assert_as_released(Engine::Inline);
}

#[test]
fn actors_give_the_released_bits() {
    assert_as_released(Engine::Actors);
}
