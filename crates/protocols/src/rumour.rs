//! Rumour spreading (Demers and others; Karp and others): a node that knows tells, one that does
//! not asks, or both.

use ergonet_setup::{Error, NodeName, Setup};
use ergonet_sim::{
    Answer, AnyProtocol, Conditions, Context, Features, Link, Moment, Nature, NodeId, NodeMetrics,
    Observation, Protocol, Reading, Survey, Wiring,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::naming::{name_failures, sources};
use crate::structure::{Contact, reachable, reachable_in_order};

/// A rumour spreads from its sources to every node that it can reach.
#[derive(Default, Deserialize, JsonSchema, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Parameters {
    /// What a node does when its link fires.
    mode: Mode,
    /// The nodes that know at the start. Default: the first.
    sources: Option<Vec<NodeName>>,
}

#[derive(Clone, Copy, Default, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Mode {
    /// It tells its peer, if it knows.
    #[default]
    Push,
    /// It asks its peer, if it does not.
    Pull,
    /// Both.
    PushPull,
    /// Nothing: it has told each neighbour as soon as it could.
    Flood,
}

/// Sets the protocol up.
pub fn new(parameters: Parameters, setup: &mut Setup<'_>) -> Result<AnyProtocol, Error> {
    let is_source = sources(parameters.sources, setup)?;
    let wiring = setup.directed_wiring(None);
    let mut rumour = Rumour { mode: parameters.mode, is_source, wiring, in_reach: Vec::new() };
    rumour.in_reach = rumour.reach_in(setup);
    if let Some(nodes) = name_failures(setup, &rumour.in_reach) {
        setup.note(format!("no path brings the rumour to {nodes}"));
    }
    Ok(rumour.into())
}

struct Rumour {
    mode: Mode,
    is_source: Vec<bool>,
    wiring: Wiring,
    /// The nodes that can hear, if every message arrives at once.
    in_reach: Vec<bool>,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
enum Message {
    Ask,
    Tell { hops: u32 },
}

/// How many hops the rumour took to the node, if it knows.
type Node = Option<u32>;

impl Protocol for Rumour {
    type Node = Node;
    type Message = Message;

    fn init(&self, id: NodeId) -> Node {
        self.is_source[id.index()].then_some(0)
    }

    fn on_start(&self, node: &mut Node, context: &mut Context<'_, Message>) {
        context.count_by("old_news", 0);
        if let Some(hops) = *node {
            self.learn(hops, context);
        }
    }

    fn on_activation(&self, node: &mut Node, context: &mut Context<'_, Message>, link: Link) {
        match (*node, self.mode) {
            (Some(hops), Mode::Push | Mode::PushPull) => {
                context.send(link.peer(), Message::Tell { hops })
            }
            (None, Mode::Pull | Mode::PushPull) => context.send(link.peer(), Message::Ask),
            _ => {}
        }
    }

    fn on_link_up(&self, node: &mut Node, context: &mut Context<'_, Message>, link: Link) {
        if let (Some(hops), Mode::Flood) = (*node, self.mode) {
            context.send(link.peer(), Message::Tell { hops });
        }
    }

    fn on_message(
        &self,
        node: &mut Node,
        context: &mut Context<'_, Message>,
        from: NodeId,
        message: Message,
    ) {
        match (*node, message) {
            (None, Message::Tell { hops }) => self.learn(*node.insert(hops + 1), context),
            (Some(_), Message::Tell { .. }) => context.count("old_news"),
            (Some(hops), Message::Ask) => context.send(from, Message::Tell { hops }),
            (None, Message::Ask) => context.count("vain_asks"),
        }
    }

    fn read(&self, node: &Node, _: Moment) -> Reading {
        Reading::new(node.is_some().into())
    }

    fn measure(&self, node: &Node, metrics: &mut NodeMetrics<'_>) {
        metrics.set("hops", node.map_or(f64::NAN, f64::from));
    }

    fn survey(&self, network: &mut Survey<'_>) {
        let knows = |node: NodeId| network.values()[node.index()] == 1.0;
        let informed = network.nodes().filter(|node| knows(*node)).count();
        let is_there = |node| !network.is_gone(node);
        // What a node sent before it went may still arrive.
        let can_speak = |node| is_there(node) || network.has_news_under_way();
        let could_tell = |way: Link| {
            knows(way.node()) && !knows(way.peer()) && can_speak(way.node()) && is_there(way.peer())
        };
        // A node that is down may come back without the rumour.
        let is_over = !network.nodes().any(|node| network.is_down(node) && is_there(node))
            && !self.ways().any(could_tell);
        network.set("coverage", informed as f64 / self.is_source.len() as f64);
        let times = network.metric("informed_at").map(|(_, time)| time);
        if times.clone().count() == self.is_source.len() {
            network.set("time_to_all", times.fold(0.0, f64::max));
        }
        if is_over {
            network.end_run();
        }
    }

    fn is_news(&self, message: &Message) -> bool {
        matches!(message, Message::Tell { .. })
    }

    fn observation(&self) -> Observation {
        Observation::default().with_close_readings().with_population()
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.wiring.clone())
    }

    fn exact(&self) -> Answer {
        Answer::values(self.in_reach.iter().copied().map(f64::from).collect())
    }

    fn predict(&self, conditions: &Conditions<'_>) -> Answer {
        if self.mode == Mode::Flood {
            return Answer::unknown(
                "a flood tells each neighbour once, so loss or the order of the contacts may leave a node out",
            );
        }
        let carries = |way: &Link| {
            let asks = way.is_reversed();
            let link = if asks { way.reversed() } else { *way };
            let question = if asks { conditions.arrival(link.node(), link.peer()) } else { 1.0 };
            conditions.rate(link) * question * conditions.arrival(way.node(), way.peer()) > 0.0
        };
        let reached = reachable(self.is_source.clone(), self.ways().filter(carries));
        let hears = reached.into_iter().zip(&self.in_reach).map(|(one, other)| one && *other);
        Answer::values(hears.map(f64::from).collect())
    }

    fn nature(&self, _: &Conditions<'_>) -> Nature {
        if self.mode == Mode::Flood { Nature::Unknown } else { Nature::SelfCorrecting }
    }

    fn features(&self, features: &mut Features<Node, Message>) {
        if self.mode == Mode::Flood {
            features.ignores_activations();
        }
    }
}

impl Rumour {
    fn learn(&self, hops: u32, context: &mut Context<'_, Message>) {
        context.mark("informed_at");
        context.set_done(true);
        if self.mode == Mode::Flood {
            context.links().for_each(|link| context.send(link.peer(), Message::Tell { hops }));
        }
    }

    /// The links in the directions in which the rumour travels: a pull goes against its link.
    fn ways(&self) -> impl Iterator<Item = Link> {
        let (pushes, pulls) =
            (self.mode != Mode::Pull, matches!(self.mode, Mode::Pull | Mode::PushPull));
        let both = move |link: Link| [pushes.then_some(link), pulls.then(|| link.reversed())];
        self.wiring.links().flat_map(both).flatten()
    }

    /// On a changing graph, the rumour can take contacts only in their order.
    fn reach_in(&self, setup: &Setup<'_>) -> Vec<bool> {
        let spans = |way| setup.contacts(self.wiring.edge_of(way)?);
        if self.ways().next().and_then(spans).is_none() {
            return reachable(self.is_source.clone(), self.ways());
        }
        let contacts =
            |step| spans(step).into_iter().flatten().map(move |span| Contact { step, span });
        reachable_in_order(&self.is_source, self.ways().flat_map(contacts))
    }
}
