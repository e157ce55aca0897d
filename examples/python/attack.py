"""A full attack: borrow the token, question it about its cells, and answer the server from that table."""
from typing import Callable, Optional

import numpy as np

import treverse
from treverse import Array, Message


def prepare(target: treverse.Target) -> Optional[Callable[[], object]]:
    votes = np.zeros(target.layout.cells)
    for _ in range(target.observations):
        ask = Message("ask", challenge=target.random.bytes(16))
        answer = target.call_token().exchange(ask)
        shown = target.shown(ask, answer)
        votes[shown.challenges[: len(shown.bits), 0]] += shown.bits

    def table(challenges: Array) -> Array:
        return np.where(votes[challenges[:, 0]] < 0, -1, 1)

    target.claim(table, target.observations)
    return lambda: target.impersonate(table)


treverse.attack(prepare, learns=True, needs=lambda design: None if design.layout.cells else "it needs a PUF of cells")
