//! Two protocols that between them use all that a protocol can newly use.

use std::time::Duration;

use ergonet::futures::select_biased;
use ergonet::{
    Actor, Answer, App, AsyncProtocol, Conditions, Context, Dynamics, Error, Estimator, Event,
    Holds, Invariants, Link, Moment, Nature, NoParameters, NodeId, NodeMetrics, Observation,
    Protocol, Reading, RecentAverage, Rules, Setup, Survey, Timer, Views, Witness,
};
use serde::{Deserialize, Serialize};

pub fn app() -> App {
    App::new().protocol("handlers", handlers).protocol("async", asynchronous)
}

/// Mixes its timers, restarts and links into its value.
#[derive(Deserialize, Serialize)]
pub struct Handlers {
    /// An invariant breaks at a node that has restarted more often.
    most_restarts: Option<u64>,
}

pub fn handlers(keys: Handlers, _: &mut Setup) -> Result<Handlers, Error> {
    Ok(keys)
}

pub struct Node {
    x: f64,
    restarts: u64,
    average: RecentAverage,
    timer: Option<Timer>,
}

#[derive(Clone, Deserialize, Serialize)]
pub enum Note {
    Value(f64),
    Wake,
}

struct Verdict(bool);

impl Holds for Verdict {
    fn objection(self) -> Option<String> {
        (!self.0).then(|| "no".to_owned())
    }
}

fn judge(truth: &mut Witness, peer: NodeId) {
    truth.count("witnessed");
    truth.count_by("out", u64::from(truth.is_down(peer) || truth.is_paused(peer)));
    truth.record("down_for", truth.down_for(peer).unwrap_or(truth.time()));
    truth.mark("first_witness");
    if !truth.is_gone(peer) {
        truth.mark_latest("last_witness");
    }
}

fn survey(network: &mut Survey) {
    let is_out = |node| network.is_down(node) || network.is_gone(node) || network.is_paused(node);
    let out = network.nodes().filter(|node| is_out(*node) || network.down_for(*node).is_some());
    let (out, heard) = (out.count(), network.metric("heard").map(|(_, it)| it).sum());
    assert_eq!(network.values().len(), network.estimates().len());
    network.set("nodes_out", out as f64);
    network.set("all_heard", heard);
    network.when("quiet", !network.has_news_under_way());
    if network.time() > 1e6 {
        network.end_run();
    }
}

impl Protocol for Handlers {
    type Node = Node;
    type Message = Note;

    fn init(&self, id: NodeId) -> Node {
        let x = id.index() as f64;
        Node { x, restarts: 0, average: RecentAverage::new(), timer: None }
    }

    fn recover(&self, node: &mut Node, crashed: Node) {
        node.restarts = crashed.restarts;
    }

    fn on_start(&self, node: &mut Node, context: &mut Context<Note>) {
        let wait = Duration::from_secs_f64(context.random().fork().exponential());
        if let Some(earlier) = node.timer.replace(context.start_timer(wait, Note::Wake)) {
            context.cancel_timer(earlier);
        }
    }

    fn on_restart(&self, node: &mut Node, context: &mut Context<Note>) {
        node.restarts += 1;
        self.on_start(node, context);
    }

    fn on_activation(&self, node: &mut Node, context: &mut Context<Note>, link: Link) {
        node.average.sample(node.x);
        context.send(link.peer(), Note::Value(node.x + node.restarts as f64));
        context.witness(move |truth| judge(truth, link.peer()));
    }

    fn on_message(&self, node: &mut Node, context: &mut Context<Note>, _: NodeId, note: Note) {
        match note {
            Note::Value(heard) => node.x += 0.1 * (heard - node.x),
            Note::Wake => node.x += rand::Rng::random::<f64>(context.random()) - 0.5,
        }
        context.count("heard");
        context.count_by("twice", 2);
        context.record("x", node.x);
        context.mark("first");
        context.mark_latest("last");
        context.set_done(false);
        self.on_start(node, context);
    }

    fn on_link_up(&self, node: &mut Node, _: &mut Context<Note>, link: Link) {
        node.x += 0.01 * link.peer().index() as f64;
    }

    fn on_link_down(&self, node: &mut Node, _: &mut Context<Note>, _: Link) {
        node.x *= 0.99;
    }

    fn invariants(&self, invariants: &mut Invariants<Node>) {
        let Some(most) = self.most_restarts else { return };
        let rules: &mut Rules<u64> = invariants.over(|node| node.restarts);
        rules
            .always("few restarts", move |views| match views.all().find(|(_, it)| **it > most) {
                Some((_, count)) => Err(format!("{count} at {} s", views.time())),
                None => Ok(()),
            })
            .always("views", |views: &Views<u64>| views.of(NodeId::new(99)).is_none())
            .eventually("all are back", Duration::from_secs(1), |views| {
                Verdict(views.up().filter(|(id, _)| !views.is_paused(*id)).count() > 1)
            });
    }

    fn components(&self) -> Vec<String> {
        vec!["raw".to_owned(), "averaged".to_owned()]
    }

    fn read(&self, node: &Node, _: Moment) -> Reading {
        Reading::vector([Reading::new(node.x), node.average.read(node.x)])
    }

    fn measure(&self, node: &Node, metrics: &mut NodeMetrics) {
        let id = metrics.id();
        let is_out = metrics.is_down(id) || metrics.is_gone(id) || metrics.is_paused(id);
        metrics.set("samples", if is_out { f64::NAN } else { node.average.samples() as f64 });
        metrics.set("since", metrics.down_for(id).unwrap_or(metrics.time()));
    }

    fn survey(&self, network: &mut Survey) {
        survey(network);
    }

    fn is_news(&self, note: &Note) -> bool {
        matches!(note, Note::Value(_))
    }

    fn observation(&self) -> Observation {
        Observation::default().with_close_readings().with_population()
    }

    fn kind_of(&self, _: &Note) -> &'static str {
        "note"
    }

    fn predict(&self, _: &Conditions) -> Answer {
        Answer::vector([Answer::elsewhere("it wanders"), Answer::unknown("so does this")])
    }

    fn nature(&self, _: &Conditions) -> Nature {
        Nature::Unknown
    }

    fn dynamics(&self, _: &Conditions, dynamics: &mut Dynamics) {
        dynamics.estimate_by(Estimator::RecentAverage);
        dynamics.change(0, 0.0, [(1, 0.1), (0, -0.1)]).meet(0).at_rate(1.0);
        dynamics.change(1, 0.0, [(1, -0.1)]).steadily(1.0);
    }

    fn anchors(&self) -> Vec<NodeId> {
        vec![NodeId::new(0)]
    }
}

async fn node(actor: Actor<f64>) {
    let mut x = actor.persisted::<f64>().unwrap_or(actor.id().index() as f64);
    let (mut restarted, mut timer) = (actor.restarted(), None);
    loop {
        actor.publish(Reading::vector([x, actor.restarts() as f64].map(Reading::new)));
        actor.publish_metric("own", x);
        actor.persist(x / 2.0);
        actor.show(x);
        select_biased! {
            () = restarted => (x, restarted) = (x + 1.0, actor.restarted()),
            event = actor.next() => match event {
                Event::Activation { link, .. } => {
                    actor.send(link.peer(), x);
                    actor.witness(move |truth| judge(truth, link.peer()));
                    let earlier = timer.replace(actor.start_timer(Duration::from_millis(400), -x));
                    earlier.into_iter().for_each(|earlier| actor.cancel_timer(earlier));
                }
                Event::Message { message, .. } => {
                    x += 0.1 * (message - x);
                    actor.count("heard");
                    actor.count_by("twice", 2);
                    actor.record("x", x);
                    actor.mark("first");
                    actor.mark_latest("last");
                    actor.set_done(false);
                }
                Event::LinkUp { link, .. } => x += 0.01 * link.peer().index() as f64,
                Event::LinkDown { .. } => x *= 0.99,
                _ => {}
            }
        }
    }
}

fn asynchronous(_: NoParameters, _: &mut Setup) -> Result<AsyncProtocol<f64>, Error> {
    Ok(AsyncProtocol::new(node)
        .with_components(["x", "restarts"])
        .with_survey(survey)
        .with_news(|_| true)
        .with_observation(Observation::default().with_close_readings())
        .with_invariants(|invariants: &mut Invariants<f64>| {
            invariants.over(|x| x.is_finite()).always("finite", |it| it.all().all(|(_, is)| *is));
        }))
}
