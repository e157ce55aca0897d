"""Attacks that between them make every move. The argument picks one."""
import sys

import numpy as np

import treverse
from treverse import Message


def authenticate(target, answer):
    line = target.call_server()
    reply = line.exchange(Message("hello"))
    while reply.step == "ask":
        reply = line.exchange(answer(reply))


def replay(target):
    heard = [r for r in target.overhear(target.observations) if r.accepted and r.replied_s > r.answered_s]
    return (lambda: authenticate(target, lambda ask: heard[-1].answer)) if heard else None


def impostor(target):
    def answer(ask):
        rounds = []
        for question in target.split(ask):
            own = Message("answer", nonce=target.random.bytes(16))
            nonce = target.nonce_of(question, own)
            own.digest = target.hash(target.own_chip(chip, target.expand(question.challenge, nonce)), nonce)
            rounds.append(own)
        return target.join(rounds)

    assert target.traits().by_digest and target.mask() == b"" and target.last_accepted() == 0
    chip = target.random.integers(target.chips)
    return lambda: authenticate(target, answer)


def guess(target):
    target.cracked(digests=4, recovered=1, trials=64, bits=6)

    def ones(challenges):
        return -np.ones(len(challenges))

    target.claim(ones, 3, crps=30)
    return lambda: print("accepted" if target.impersonate(ones) else "rejected")


def spoil(adversary, messages):
    if messages[-1].step == "answer" and adversary.random.random() < adversary.params["share"]:
        messages[-1].digest = bytes(32)
        return {"message": messages[-1]}


if sys.argv[1] == "spoil":
    treverse.attack(tap=spoil, params={"share": 0.3})
else:
    treverse.attack(globals()[sys.argv[1]], tokens=0 if sys.argv[1] == "impostor" else 3, observations=2, learns=sys.argv[1] == "guess")
