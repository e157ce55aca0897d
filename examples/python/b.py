"""A protocol: TREVERSE's B. It has no judge, so the verifier searches for the response behind the digest."""
import treverse
from treverse import Message


def answer(token: treverse.Token, ask: Message) -> Message:
    nonce = token.nonce()
    return Message(nonce=nonce, digest=token.hash(token.read(ask.challenge, nonce), nonce))


treverse.protocol(answer, ask_parts=["challenge"], answer_parts=["nonce", "digest"])
