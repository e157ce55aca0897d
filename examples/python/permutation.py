"""The permutation PUF, after Wisiol et al. (2019). The permutations here are public, and drawn at random."""
import numpy as np

import treverse
from treverse import Array, Reading


def features(challenges: Array, chain: int) -> Array:
    """Each chain gets the stages in an order of its own."""
    return treverse.parities(challenges[:, np.random.default_rng(chain).permutation(challenges.shape[1])])


def evaluate(challenges: Array, r: Reading) -> Array:
    return treverse.xor_of_chains(features, challenges, r)


treverse.puf(evaluate, features=features, stages=64, xor=2, noise=0.05)
