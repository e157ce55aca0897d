"""Bring a learner, an attack, a PUF or a protocol to the simulator.

Copy this file beside your own, which ends by calling one of the four functions at the bottom. docs/python.md is the manual.

Bits are NumPy arrays of +1 for a 0 and -1 for a 1, as in pypuf. `challenges` has a row for each bit of a response. That
row holds a sign for each stage, or the number of a cell, or those of two oscillators. What crosses the channel is bytes.
"""
from __future__ import annotations

import json
import os
import queue
import random
import site
import sys
import sysconfig
import threading
import traceback
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any, Callable, Optional, Protocol, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Json = Any
Predictor = Callable[[Array], ArrayLike]

# The exchange takes over standard input and output, so that nothing else reads the one, and print goes to standard error.
_input, _output = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(2, 1)
sys.stdout = sys.stderr


def parities(challenges: Array) -> Array:
    """Return the features in which an arbiter chain is linear: the product of the signs from each stage to the last."""
    return np.cumprod(challenges[:, ::-1], axis=1, dtype=np.int8)[:, ::-1]


def pack(signs: ArrayLike) -> bytes:
    """Return signs as bytes, as for a payload. Each row starts a new byte, lowest bit first."""
    return np.packbits(_ones(signs), axis=-1, bitorder="little").tobytes()


def unpack(data: bytes, count: int) -> Array:
    """Return the first signs that some bytes hold."""
    return 1 - 2 * np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")[:count].view(np.int8)


def _ones(signs: ArrayLike) -> Array:
    values = np.asarray(signs)
    if values.dtype == bool or not np.all(np.abs(values) == 1):
        raise ValueError(f"bits must be +1 or -1, and these hold {np.unique(values)[:5]}; np.where(x < 0, -1, 1) gives the sign of x")
    return values < 0


def _write_bits(signs: ArrayLike) -> str:
    return (_ones(signs).ravel().view(np.uint8) + ord("0")).tobytes().decode()


def _read_bits(digits: str) -> Array:
    return 1 - 2 * (np.frombuffer(digits.encode(), np.int8) - ord("0"))


def _read_challenges(digits: str, stages: int, oscillators: int) -> Array:
    data = np.frombuffer(bytes.fromhex(digits), np.uint8)
    if stages:
        return 1 - 2 * np.unpackbits(data.reshape(-1, (stages + 7) // 8), axis=1, count=stages, bitorder="little").view(np.int8)
    return data.view("<u4").astype(np.int64).reshape(-1, 2 if oscillators else 1)


def _write_challenges(challenges: ArrayLike, stages: int) -> str:
    rows = np.asarray(challenges)
    if stages and rows.shape[1:] != (stages,):
        raise ValueError(f"each row needs a sign for each of {stages} stages, and the shape is {rows.shape}")
    return (pack(rows) if stages else rows.astype("<u4").tobytes()).hex()


@dataclass
class Message:
    """What crosses the channel. The steps are hello, ask, answer, pass, verdict, proof_request, proof, refusal and done."""

    step: str = ""
    challenge: bytes = b""
    nonce: bytes = b""
    digest: bytes = b""
    response: Optional[Array] = None
    payload: bytes = b""
    accepted: bool = False
    cause: str = ""
    identity: Optional[Sequence[int]] = None


def _plain(value: Json, key: str = "") -> Json:
    """Return a value in the form that the exchange gives it."""
    if isinstance(value, Message):
        value = {name: field for name, field in vars(value).items() if field is not None}
    if isinstance(value, dict):
        return {name: _plain(field, name) for name, field in value.items()}
    if isinstance(value, (list, tuple, range, np.ndarray)):
        return _write_bits(value) if key in ("response", "bits", "flips") else [_plain(item) for item in value]
    if isinstance(value, bytes):
        return value.hex()
    return value.item() if isinstance(value, np.generic) else value


def _rich(value: Json, key: str = "") -> Json:
    """Undo _plain, and give an object attributes in place of keys."""
    if isinstance(value, dict) and key != "params":
        fields = {name: _rich(field, name) for name, field in value.items()}
        return Message(**fields) if "step" in fields else SimpleNamespace(**fields)
    if isinstance(value, list):
        return [_rich(item) for item in value]
    if key in ("response", "responses", "bits", "flips", "selected"):
        return _read_bits(value)
    is_bytes = key in ("nonce", "digest", "payload", "greeting", "syndromes") or key == "challenge" and value not in ("fresh", "fixed")
    return bytes.fromhex(value) if is_bytes else value


# An attack waits in simulated time while others go on, so each of its calls has a thread. Only one runs at a time.
_call = threading.local()
_waiting: dict[int, queue.SimpleQueue[Json]] = {}
_models: dict[int, Callable[[str], ArrayLike]] = {}


def _write(line: Json) -> None:
    _output.write(json.dumps(line, allow_nan=False) + "\n")
    _output.flush()


def _move(name: str, given: Json = None) -> Json:
    _write({"id": _call.id, "move": name, "with": {} if given is None else _plain(given)})
    if _call.id in _waiting:
        return _waiting[_call.id].get()
    return json.loads(_input.readline() or sys.exit())["result"]


def _answer(line: Json, calls: dict[str, Callable[[Json], Json]]) -> None:
    _call.id = line["id"]
    try:
        result = _plain(calls[line["call"]](_rich(line["with"])))
        _waiting.pop(_call.id, None)
        _write({"id": _call.id, "result": result})
    except BaseException as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__]
        _write({"id": _call.id, "error": "".join(traceback.format_list(frames) + traceback.format_exception_only(type(error), error))})


def _serve(kind: str, calls: dict[str, Callable[[Json], Json]], params: Optional[dict[str, float]], files: Sequence[str], **more: Json) -> None:
    paths = [vars(module).get("__file__") or "" for module in list(sys.modules.values()) if hasattr(module, "__dict__")]
    libraries = tuple(folder + os.sep for folder in [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()])
    own = [os.path.relpath(path) for path in paths if os.path.isfile(path) and not path.startswith(libraries)]
    numbers = {name: float(value) for name, value in (params or {}).items()}
    hello = {"version": 1, "kind": kind, "calls": list(calls), "params": numbers, "files": [*own, *files], **more}
    calls["hello"] = lambda _: hello
    for text in iter(_input.readline, ""):
        line = json.loads(text)
        if "result" in line:
            _waiting[line["id"]].put(line["result"])
        elif line["call"] in ("prepare", "attempt"):
            _waiting[line["id"]] = queue.SimpleQueue()
            threading.Thread(target=_answer, args=(line, calls), daemon=True).start()
        else:
            _answer(line, calls)


class Public:
    """What anyone can work out. `protocol` has the scenario's settings of that section, as in protocol.response_bits."""

    def __init__(self, given: Json) -> None:
        self.protocol: SimpleNamespace = given.protocol

    def nonce_of(self, ask: Message, answer: Message) -> bytes:
        """Return the nonce that a round's digest covers."""
        return bytes.fromhex(_move("nonce_of", {"ask": ask, "answer": answer}))


class Adversary(Public):
    """What an attack can do without a token. `params` has its own settings, and `random` its randomness."""

    def __init__(self, given: Json) -> None:
        super().__init__(given)
        self.params: dict[str, float] = given.params
        self.random = np.random.default_rng(given.seed)
        # Libraries that are given no seed draw from these two.
        np.random.seed(given.seed % 2**32)
        random.seed(given.seed)

    def traits(self) -> SimpleNamespace:
        """Return what the protocol does, such as whether responses are in `clear`."""
        return SimpleNamespace(**_move("traits"))

    def hash(self, response: ArrayLike, nonce: bytes, from_server: bool = False) -> bytes:
        """Return a digest. In count mode the server finds only those that were made here."""
        return bytes.fromhex(_move("hash", {"response": response, "nonce": nonce, "from_server": from_server}))

    def split(self, message: Message) -> list[Message]:
        """Take a batch apart into its rounds."""
        return [_rich(part) for part in _move("split", message)]

    def join(self, rounds: Sequence[Message]) -> Message:
        """Undo split."""
        joined: Message = _rich(_move("join", rounds))
        return joined


class Brief(Adversary):
    """What is known before an attack starts. `layout` has the PUF's stages, cells or oscillators, and its xor."""

    def __init__(self, given: Json) -> None:
        super().__init__(given)
        self.layout: SimpleNamespace = given.layout
        self.identity: list[int] = given.identity
        self.observations: int = given.observations
        self.chips: int = given.chips
        self.budget: Optional[int] = given.budget

    def _challenges(self, digits: str) -> Array:
        return _read_challenges(digits, self.layout.stages, self.layout.oscillators)

    def _keep(self, model: Predictor) -> int:
        _models[_call.id] = lambda digits: model(self._challenges(digits))
        return int(_call.id)


@dataclass
class Line:
    """One conversation."""

    number: int

    def exchange(self, message: Message) -> Message:
        """Send a message, and wait for the reply. If none comes, that is a refusal."""
        reply: Message = _rich(_move("exchange", {"line": self.number, "message": message}))
        return reply


class Target(Brief):
    """An adversary's view of one token and its server. A model is a function from challenges to signs."""

    def overhear(self, rounds: int) -> list[SimpleNamespace]:
        """Wait for genuine rounds, until half of the run is over. Each has ask, answer, accepted, answered_s, replied_s and more."""
        return [_rich(heard) for heard in _move("overhear", rounds)]

    def shown(self, ask: Message, answer: Message) -> SimpleNamespace:
        """Return the `challenges` of the token's reading in a round, and any `bits`, `choices` or `parities` of it."""
        shown: SimpleNamespace = _rich({"bits": "", "choices": [], "parities": [], **_move("shown", {"ask": ask, "answer": answer})})
        shown.challenges = self._challenges(shown.challenges)
        return shown

    def expand(self, challenge: bytes, nonce: bytes = b"") -> Array:
        """Return the challenges that a token reads for a message's 16 bytes."""
        return self._challenges(_move("expand", {"challenge": challenge, "nonce": nonce}))

    def call_server(self) -> Line:
        return Line(_move("call_server"))

    def call_token(self) -> Line:
        return Line(_move("call_token"))

    def own_chip(self, number: int, challenges: ArrayLike) -> Array:
        """Read one of the adversary's own chips."""
        return _read_bits(_move("own_chip", {"chip": number, "challenges": _write_challenges(challenges, self.layout.stages)}))

    def impersonate(self, model: Predictor) -> bool:
        """Authenticate in the token's name, as a token with this model would. Return whether the server accepted."""
        return bool(_move("impersonate", self._keep(model)))

    def claim(self, model: Predictor, observations: int, crps: int = 0) -> None:
        """Have a model's accuracy scored, as a point of the learning curve."""
        _move("claim", {"model": self._keep(model), "observations": observations, "crps": crps})

    def cracked(self, digests: int, recovered: int, trials: float, bits: float) -> None:
        """Report offline searches. `bits` estimates log2 of the trials for one response."""
        _move("cracked", {"digests": digests, "recovered": recovered, "trials": trials, "bits": bits})

    def mask(self) -> bytes:
        """Return the token's mask of steady cells, a bit for each, or nothing if it has none."""
        return bytes.fromhex(_move("mask"))

    def last_accepted(self) -> int:
        """Return the server's counter for a one-way token."""
        return int(_move("last_accepted"))


class End(Public):
    """What both ends of a protocol can do. Its steps take all their randomness from nonces."""

    def nonce(self) -> bytes:
        return bytes.fromhex(_move("nonce"))

    def sum(self, data: bytes) -> bytes:
        """Return BLAKE2s-256 of any data, and be charged for it."""
        return bytes.fromhex(_move("sum", data))

    def spend(self, cost: float) -> None:
        """Be charged for other work: a token in whole cycles, and a verifier in seconds."""
        _move("spend", cost)


class Token(End):
    def greeting(self) -> bytes:
        return bytes.fromhex(_move("greeting"))

    def read(self, challenge: bytes, nonce: bytes = b"") -> Array:
        """Expand a challenge and read the PUF, with new noise each time."""
        return _read_bits(_move("read", {"challenge": challenge, "nonce": nonce}))

    def hash(self, response: ArrayLike, nonce: bytes) -> bytes:
        """Return the digest that the verifier's search looks for."""
        return bytes.fromhex(_move("hash", {"response": response, "nonce": nonce}))


class Verifier(End):
    def challenge(self) -> bytes:
        return bytes.fromhex(_move("challenge"))

    def predict(self, challenge: bytes, nonce: bytes = b"") -> Array:
        """Return a row for each reference. A value's sign is the predicted bit, and its size the confidence."""
        return np.array(_move("predict", {"challenge": challenge, "nonce": nonce}))

    def steadiest(self, count: int) -> Array:
        """Return True for the bits of the latest prediction that enrolment would choose."""
        return _read_bits(_move("steadiest", count)) < 0

    def distance(self, challenge: bytes, nonce: bytes, response: ArrayLike) -> int:
        """Return the bits in which a response differs from the nearest prediction."""
        return int(_move("distance", {"challenge": challenge, "nonce": nonce, "response": response}))

    def search(self, challenge: bytes, nonce: bytes, digest: bytes) -> Optional[Array]:
        """Return the response behind a digest, or None if the budget does not find it."""
        found = _move("search", {"challenge": challenge, "nonce": nonce, "digest": digest})
        return _read_bits(found) if found else None


class Reading:
    """One readout of one chip. Its three generators each start afresh."""

    def __init__(self, given: Json, noise: int) -> None:
        self.params: dict[str, float] = given.params
        self.voltage: float = given.voltage
        self.temperature: float = given.temperature
        self.wear: float = given.wear
        self._seeds = given.make, given.chip, noise

    @cached_property
    def make(self) -> np.random.Generator:
        """The same for all chips of a fleet."""
        return np.random.default_rng(self._seeds[0])

    @cached_property
    def chip(self) -> np.random.Generator:
        """The same in each readout of this chip."""
        return np.random.default_rng(self._seeds[1])

    @cached_property
    def noise(self) -> np.random.Generator:
        """New for each readout."""
        return np.random.default_rng(self._seeds[2])


def xor_of_chains(features: Callable[[Array, int], Array], challenges: Array, r: Reading) -> Array:
    """Evaluate `xor` chains with random delays, each linear in its features, with `noise`. A value is as large as the weakest chain's."""
    chains, stages = int(r.params["xor"]), challenges.shape[1]
    made, by_age = r.chip.normal(size=(2, chains, stages + 1)) / (stages + 1) ** 0.5
    delays = np.array([features(challenges, chain) @ w[:-1] + w[-1] for chain, w in enumerate(made + r.wear * by_age)])
    delays += r.params["noise"] * r.noise.normal(size=delays.shape)
    values: Array = np.sign(delays).prod(axis=0) * np.abs(delays).min(axis=0)
    return values


class Model(Protocol):
    def fit(self, challenges: Array, responses: Array) -> object: ...

    def predict(self, challenges: Array) -> ArrayLike: ...


def _predict(given: Json) -> str:
    return _write_bits(_models[given.model](given.challenges))


def learner(new_model: Callable[[Brief], Model], *, observations: int = 100, params: Optional[dict[str, float]] = None, files: Sequence[str] = ()) -> None:
    """Serve a learner. The simulator listens, has a new model fitted to what it heard, and forges with that."""
    def fit(given: Json) -> int:
        brief = Brief(given.brief)
        model = new_model(brief)
        model.fit(brief._challenges(given.challenges), given.responses)
        return brief._keep(model.predict)

    _serve("learner", {"fit": fit, "predict": _predict}, params, files, observations=observations)


def attack(prepare: Optional[Callable[[Target], Optional[Callable[[], object]]]] = None, *,
           tap: Optional[Callable[[Adversary, list[Message]], Optional[dict[str, object]]]] = None, needs: Optional[Callable[[Json], Optional[str]]] = None,
           tokens: int = 20, observations: int = 100, learns: bool = False, params: Optional[dict[str, float]] = None, files: Sequence[str] = ()) -> None:
    """Serve an attack. `prepare` studies one token, and returns a function that makes one attempt, or None."""
    attempts: dict[int, Callable[[], object]] = {}

    def start(given: Json) -> Json:
        attempt = prepare(Target(given)) if prepare else None
        if attempt is None:
            return {"prepared": None}
        attempts[_call.id] = attempt
        return {"prepared": _call.id}

    def attempt(given: Json) -> None:
        attempts[given.prepared]()
        if given.last:
            del attempts[given.prepared]
        _models.pop(_call.id, None)

    calls: dict[str, Callable[[Json], Json]] = {"prepare": start, "attempt": attempt, "predict": _predict} if prepare else {}
    if tap:
        decide = tap
        calls["tap"] = lambda given: decide(Adversary(given), given.messages) or {}
    if needs:
        why_not = needs
        calls["needs"] = lambda given: why_not(given) or ""
    _serve("attack", calls, params, files, tokens=tokens, observations=observations, learns=learns)


def puf(evaluate: Callable[[Array, Reading], ArrayLike], *, features: Optional[Callable[[Array, int], ArrayLike]] = None,
        files: Sequence[str] = (), **params: float) -> None:
    """Serve a PUF. `evaluate` returns a value for each challenge, whose sign is the bit. The params include stages, cells or oscillators."""
    def challenges(given: Json) -> Array:
        rows = _read_challenges(given.challenges, int(given.params.get("stages", 0)), int(given.params.get("oscillators", 0)))
        rows.flags.writeable = False  # several readouts share them
        return rows

    def readouts(given: Json) -> str:
        rows = challenges(given)
        values: Array = np.concatenate([np.ravel(evaluate(rows, Reading(given, noise))) for noise in given.noise])
        return values.astype("<f8").tobytes().hex()

    calls: dict[str, Callable[[Json], Json]] = {"evaluate": readouts}
    if features:
        transform = features
        calls["features"] = lambda given: _write_challenges(transform(challenges(given), given.chain), int(given.params["stages"]))
    _serve("puf", calls, params, files)


def protocol(answer: Callable[[Token, Message], Message], *, ask_parts: Sequence[str] = ("challenge",), answer_parts: Sequence[str] = (),
             greet: Optional[Callable[[Token], bytes]] = None, trust: Optional[Callable[[Token, Message], object]] = None,
             ask: Optional[Callable[[Verifier, bytes], Message]] = None, judge: Optional[Callable[[Verifier, Message, Message], object]] = None,
             describe: Optional[Callable[[SimpleNamespace], Json]] = None, overhear: Optional[Callable[[Public, Message, Message], Json]] = None,
             formulas: Optional[Callable[[SimpleNamespace], Json]] = None, weaknesses: Optional[Callable[[SimpleNamespace], Json]] = None,
             uses: Sequence[str] = (), params: Optional[dict[str, float]] = None, files: Sequence[str] = (), **flags: bool) -> None:
    """Serve a protocol. Without `judge`, the verifier searches for the response behind the answer's digest."""
    def with_bers(given: Json) -> Json:
        given.bers = lambda: tuple(np.array(values) for _, values in sorted(_move("bers").items()))
        return given

    steps: dict[str, tuple[Optional[Callable[..., Json]], Callable[[Json], tuple[object, ...]]]] = {
        "answer": (answer, lambda given: (Token(given), given.ask)),
        "greet": (greet, lambda given: (Token(given),)),
        "trust": (trust, lambda given: (Token(given), given.ask)),
        "ask": (ask, lambda given: (Verifier(given), given.greeting)),
        "judge": (judge, lambda given: (Verifier(given), given.ask, given.answer)),
        "describe": (describe, lambda given: (given.protocol,)),
        "overhear": (overhear, lambda given: (Public(given), given.ask, given.answer)),
        "formulas": (formulas, lambda given: (with_bers(given),)),
        "weaknesses": (weaknesses, lambda given: (given,)),
    }

    def served(step: Callable[..., Json], arguments: Callable[[Json], tuple[object, ...]]) -> Callable[[Json], Json]:
        return lambda given: step(*arguments(given))

    calls = {name: served(step, arguments) for name, (step, arguments) in steps.items() if step}
    _serve("protocol", calls, params, files, ask_parts=ask_parts, answer_parts=answer_parts, uses=uses, **flags)
