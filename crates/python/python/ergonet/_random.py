"""A run's own random numbers."""

import random
from typing import Any, NoReturn

from ergonet import _native


class Random(random.Random):
    """All the methods of `random.Random`, on the stream of the node that is handling an event.

    In `setup` it is the problem's stream. The first few methods here draw as they do in Rust.
    """

    __module__ = "ergonet"

    def random(self) -> float:
        return _native.random_uniform()

    def uniform(self, a: float = 0.0, b: float = 1.0) -> float:
        return a + (b - a) * _native.random_uniform()

    def chance(self, probability: float) -> bool:
        """True with this probability."""
        return _native.random_uniform() < probability

    def normal(self) -> float:
        """With mean 0 and standard deviation 1."""
        return _native.random_normal()

    def exponential(self) -> float:
        """With mean 1."""
        return _native.random_exponential()

    def getrandbits(self, k: int, /) -> int:
        """Also for seeding a generator of numpy's."""
        if k < 0:
            raise ValueError("number of bits must be non-negative")
        bits = 0
        for _ in range(0, k, 64):
            bits = bits << 64 | _native.random_bits()
        return bits >> (-k % 64)

    # The usual one keeps a draw for its next call, which could be another node's.
    def gauss(self, mu: float = 0.0, sigma: float = 1.0) -> float:
        return mu + sigma * _native.random_normal()

    def seed(self, a: Any = None, version: int = 2) -> None:
        if a is not None:
            self.getstate()

    def getstate(self) -> NoReturn:
        raise TypeError("these numbers follow from the experiment's seed; set that")

    def setstate(self, state: Any) -> NoReturn:
        self.getstate()
