"""The lightweight secure PUF, after Majzoobi, Koushanfar and Potkonjak (2008), with one output."""
import numpy as np

import treverse
from treverse import Array, Reading


def features(challenges: Array, chain: int) -> Array:
    """Each chain gets the challenge turned by one more place, and then the products of neighbouring stages."""
    c = np.roll(challenges, -chain, axis=1)
    return treverse.parities(np.hstack([c[:, 0::2] * c[:, 1::2], c[:, :1], c[:, 1:-1:2] * c[:, 2::2]]))


def evaluate(challenges: Array, r: Reading) -> Array:
    return treverse.xor_of_chains(features, challenges, r)


treverse.puf(evaluate, features=features, stages=64, xor=2, noise=0.05)
