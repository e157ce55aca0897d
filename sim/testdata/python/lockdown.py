"""The built-in lockdown, step for step."""
import numpy as np

import treverse
from treverse import Message


def near(end, own, payload):
    n = end.protocol.exchange_bits
    return np.sum(np.where(own < 0, -1, 1) != treverse.unpack(payload, n)) <= int(end.protocol.threshold * n + 1e-9)


def ask(verifier, greeting):
    challenge = verifier.challenge()[:8] + greeting
    n = verifier.protocol.exchange_bits
    verifier.spend(4e-9 * n)
    return Message(challenge=challenge, payload=treverse.pack(np.where(verifier.predict(challenge).mean(axis=0)[:n] < 0, -1, 1)))


def trust(token, ask):
    return ask.challenge[8:] == token.greeting() and near(token, token.read(ask.challenge)[: token.protocol.exchange_bits], ask.payload)


def answer(token, ask):
    return Message(payload=treverse.pack(token.read(ask.challenge)[token.protocol.exchange_bits :]))


def judge(verifier, ask, answer):
    return any(near(verifier, row[verifier.protocol.exchange_bits :], answer.payload) for row in verifier.predict(ask.challenge))


def overhear(public, ask, answer):
    n = public.protocol.exchange_bits
    return {"challenge": ask.challenge, "bits": np.concatenate([treverse.unpack(m.payload, n) for m in (ask, answer) if m.payload])}


def describe(p):
    if p.exchange_bits % 8:
        return {"problem": "exchange_bits must be whole bytes"}
    n = p.exchange_bits
    return {"length": 2 * n, "hello_bytes": 8, "ask_bytes": n // 8, "answer_bytes": n // 8, "most_seconds": 1e-3, "discloses": True,
            "lifetime": p.lifetime, "tolerance": {"n": n, "t": int(p.threshold * n), "blocks": 2}, "consensus": True, "bears_changes": True}


def formulas(d):
    bers, shares = d.bers()
    return {"far_estimate": 0.125, "round_frr": bers @ shares}


def weaknesses(d):
    return [{"attack": "a rumour", "remedy": f"use more than {d.layout.stages} stages", "bits": 9}]


treverse.protocol(answer, ask=ask, trust=trust, judge=judge, greet=lambda token: token.nonce()[:8], overhear=overhear, describe=describe,
                  formulas=formulas, weaknesses=weaknesses, uses=["threshold", "nonce_bits", "exchange_bits", "lifetime"])
