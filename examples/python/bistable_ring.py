"""The bistable ring PUF, in the linear model after Xu, Rührmair, Holcomb and Burleson (2015)."""
import treverse
from treverse import Array, Reading


def features(challenges: Array, chain: int) -> Array:
    """Each stage adds its own strength to a ring, whatever the other stages are."""
    return challenges


def evaluate(challenges: Array, r: Reading) -> Array:
    return treverse.xor_of_chains(features, challenges, r)


treverse.puf(evaluate, features=features, stages=64, xor=2, noise=0.05)
