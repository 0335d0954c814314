//! The voter model (Clifford and Sudbury; Holley and Liggett): the node that starts takes its
//! peer's opinion.

use ergonet_setup::{Error, NodeValues, Setup};
use ergonet_sim::{
    Answer, AnyProtocol, Context, Link, Moment, NodeId, Observation, Protocol, Reading, Survey,
    Wiring,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Nodes copy each other's opinions until they agree.
#[derive(Default, Deserialize, JsonSchema, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Parameters {
    /// Each node's opinion at the start, as any number. Default: 0 or 1, by a fair coin.
    initial: Option<NodeValues>,
}

/// Sets the protocol up.
pub fn new(parameters: Parameters, setup: &mut Setup<'_>) -> Result<AnyProtocol, Error> {
    let initial = match &parameters.initial {
        Some(values) => setup.node_values("protocol.initial", values, ..)?,
        None => (0..setup.node_count()).map(|_| setup.random().chance(0.5).into()).collect(),
    };
    Ok(Voter { initial, wiring: setup.directed_wiring(None) }.into())
}

struct Voter {
    initial: Vec<f64>,
    wiring: Wiring,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
enum Message {
    Request {
        own: f64,
    },
    /// A peer that agrees already sends none.
    Reply {
        opinion: f64,
    },
}

impl Protocol for Voter {
    type Node = f64;
    type Message = Message;

    fn init(&self, id: NodeId) -> f64 {
        self.initial[id.index()]
    }

    fn on_activation(&self, own: &mut f64, context: &mut Context<'_, Message>, link: Link) {
        context.send(link.peer(), Message::Request { own: *own });
    }

    fn on_message(
        &self,
        own: &mut f64,
        context: &mut Context<'_, Message>,
        from: NodeId,
        message: Message,
    ) {
        match message {
            Message::Request { own: theirs } if theirs != *own => {
                context.send(from, Message::Reply { opinion: *own });
            }
            Message::Reply { opinion } if opinion != *own => {
                *own = opinion;
                context.mark_latest("last_change");
            }
            _ => {}
        }
    }

    /// It may have lost its state, and be back at its first opinion.
    fn on_restart(&self, own: &mut f64, context: &mut Context<'_, Message>) {
        if *own == self.initial[context.id().index()] {
            context.mark_latest("last_change");
        }
    }

    fn read(&self, own: &f64, _: Moment) -> Reading {
        Reading::new(*own)
    }

    fn survey(&self, network: &mut Survey<'_>) {
        let opinion = |node: NodeId| network.values()[node.index()];
        let is_there = |node: &NodeId| !network.is_gone(*node);
        let differs = |link: Link| {
            opinion(link.node()) != opinion(link.peer())
                && [link.node(), link.peer()].iter().all(is_there)
        };
        let is_over = !network.has_news_under_way()
            && !self.wiring.links().any(differs)
            && !network.nodes().filter(is_there).any(|node| network.is_down(node));
        let mut opinions: Vec<f64> = network.nodes().filter(is_there).map(opinion).collect();
        opinions.sort_unstable_by(f64::total_cmp);
        opinions.dedup();
        network.set("opinions", opinions.len() as f64);
        if is_over {
            let last = network.metric("last_change").fold(0.0, |last, (_, time)| time.max(last));
            if let [winner] = opinions[..] {
                network.set("time_to_consensus", last);
                network.set("winner", winner);
            }
            network.end_run();
        }
    }

    fn is_news(&self, message: &Message) -> bool {
        matches!(message, Message::Reply { .. })
    }

    fn observation(&self) -> Observation {
        Observation::default().with_close_readings().with_population()
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.wiring.clone())
    }

    fn exact(&self) -> Answer {
        Answer::unknown("chance decides which opinion wins")
    }
}
