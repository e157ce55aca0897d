"""A PUF: one arbiter chain, whose delays move with temperature and with age."""
import treverse
from treverse import Array, Reading


def evaluate(challenges: Array, r: Reading) -> Array:
    count, stages = challenges.shape
    made, by_heat, by_age = r.chip.normal(size=(3, stages + 1)) / (stages + 1) ** 0.5
    weights = made + by_heat * r.params["drift"] * (r.temperature - 25) + by_age * r.wear
    delays: Array = treverse.parities(challenges) @ weights[:-1] + weights[-1] + r.noise.normal(0, r.params["noise"], count)
    return delays


treverse.puf(evaluate, stages=64, noise=0.05, drift=0.002)
