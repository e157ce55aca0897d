"""Protocol B and plain with judges of their own. The argument picks one."""
import sys

import treverse
from treverse import Message


def hashed(token, ask):
    nonce = token.nonce()
    return Message(nonce=nonce, digest=token.hash(token.read(ask.challenge, nonce), nonce))


def searches(verifier, ask, answer):
    return verifier.search(ask.challenge, verifier.nonce_of(ask, answer), answer.digest) is not None


def compares(verifier, ask, answer):
    return verifier.distance(ask.challenge, b"", answer.response) <= verifier.protocol.params["errors"]


if sys.argv[1] == "B":
    treverse.protocol(hashed, answer_parts=["nonce", "digest"], judge=searches, describe=lambda _: {"searches": 1})
else:
    treverse.protocol(lambda token, ask: Message(response=token.read(ask.challenge)), answer_parts=["response"], judge=compares, params={"errors": 22})
