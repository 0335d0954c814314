"""Protocols and experiments that several tests use."""

import dataclasses
import logging
import statistics

import ergonet

RING = {"graph": {"generator": "ring", "nodes": 8}, "stop": {"activations": 2000}}
ROUGH = {
    **RING,
    "network": {"delay": {"kind": "exponential", "mean": "50ms"}, "loss": 0.1, "duplicate": 0.05},
    "faults": [{"at": 5, "until": 200, "churn": {"up": 20, "down": 2}}],
}
PAIR = {"graph": {"edges": [["a", "b"]]}, "activation": {"rate": 0}, "network": {"delay": 1}}


class Averaging(ergonet.Protocol):
    undirected = True
    gamma = 0.5
    initial = {"uniform": [0, 1]}

    def setup(self, setup):
        self.initial = setup.node_values("protocol.initial", self.initial)

    def init(self, node):
        node.x = self.initial[node.id]

    def on_activation(self, node, context, link):
        context.send(link.peer, ("request", node.x))

    def on_message(self, node, context, sender, message):
        kind, number = message
        if kind == "request":
            context.meet()
            delta = self.gamma * (number - node.x)
            node.x += delta
            context.send(sender, ("reply", delta))
        else:
            node.x -= number

    def read(self, node):
        return node.x

    def exact(self):
        return statistics.fmean(self.initial.values())


class Token(ergonet.Protocol):
    """One token wanders. A duplicated message makes two."""

    def init(self, node):
        node.tokens = 0

    def recover(self, node, crashed):
        node.tokens = crashed.tokens

    def on_start(self, node, context):
        node.tokens += node.index == 0

    def on_restart(self, node, context):
        pass

    def on_activation(self, node, context, link):
        if node.tokens:
            node.tokens -= 1
            context.send(link.peer, "token")

    def on_message(self, node, context, sender, message):
        node.tokens += 1

    def invariants(self, invariants):
        def at_most_one(views):
            assert sum(views.all.values()) <= 1, "there are two tokens"

        invariants.over(lambda node: node.tokens).always("one token", at_most_one)


class Failing(ergonet.Protocol):
    divisor = 0

    def on_start(self, node, context):
        context.send("b", None)

    def on_message(self, node, context, sender, message):
        if sender == "a":
            self.divide()

    def divide(self):
        return 1 / self.divisor


@dataclasses.dataclass
class Configured(ergonet.Protocol):
    rule: object = abs
    table: object = None

    def read(self, node):
        return self.rule(self.table[node.id])


class Talking(ergonet.Protocol):
    def on_start(self, node, context):
        context.set_timer(1.5)

    def on_timer(self, node, context, tag):
        logging.getLogger("mine").info("%d%% of %s", 50, "it")
