"""A protocol with a judge of its own: the built-in slender. The token sends a run of its bits, from a secret start."""
from types import SimpleNamespace

import numpy as np

import treverse
from treverse import Message


def describe(p: SimpleNamespace) -> dict[str, object]:
    return {"length": p.exchange_bits + p.hidden_bits, "answer_bytes": 8 + (p.exchange_bits + 7) // 8, "bears_changes": True, "signs_only": True}


def seed(ask: Message, payload: bytes) -> bytes:
    """Each side gives half."""
    return ask.challenge[:8] + payload[:8].ljust(8, b"\0")


def answer(token: treverse.Token, ask: Message) -> Message:
    half, start = token.nonce()[:8], int.from_bytes(token.nonce(), "little")
    reading = token.read(seed(ask, half))
    return Message(payload=half + treverse.pack(np.roll(reading, -start % len(reading))[: token.protocol.exchange_bits]))


def judge(verifier: treverse.Verifier, ask: Message, answer: Message) -> bool:
    count = verifier.protocol.exchange_bits
    sent = treverse.unpack(answer.payload[8:], count).astype(float)
    rings = np.where(verifier.predict(seed(ask, answer.payload)) < 0, -1.0, 1.0)
    agreement = max(np.correlate(np.concatenate([ring, ring[: count - 1]]), sent).max() for ring in rings)
    return bool((count - agreement) / 2 <= verifier.protocol.threshold * count + 1e-9)


def overhear(public: treverse.Public, ask: Message, answer: Message) -> dict[str, object]:
    """A listener gets the bits, and knows that they start somewhere. That is all that our learners need."""
    p = public.protocol
    if answer.step != "answer":
        return {"challenge": seed(ask, b"")}
    starts = [{"start": start} for start in range(p.exchange_bits + p.hidden_bits)]
    return {"challenge": seed(ask, answer.payload), "choices": [{"bits": treverse.unpack(answer.payload[8:], p.exchange_bits), "options": starts}]}


treverse.protocol(answer, judge=judge, describe=describe, overhear=overhear, uses=["threshold", "nonce_bits", "exchange_bits", "hidden_bits"])
