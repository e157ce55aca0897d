"""SRAM that gives bare bits, or oscillators that give their difference."""
import sys

import numpy as np

import treverse


def sram(challenges, r):
    values = r.chip.normal(size=int(r.params["cells"])) + r.noise.normal(0, r.params["noise"], int(r.params["cells"]))
    return np.sign(values)[challenges[:, 0]]


def oscillators(challenges, r):
    hertz = 1e6 * r.chip.normal(size=int(r.params["oscillators"]))
    return hertz[challenges[:, 0]] - hertz[challenges[:, 1]] + r.noise.normal(0, 2**0.5 * 1e6 * r.params["noise"], len(challenges))


if sys.argv[1] == "sram":
    treverse.puf(sram, cells=2048, noise=0.15)
else:
    treverse.puf(oscillators, oscillators=64, noise=0.15)
