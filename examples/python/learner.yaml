description: A scikit-learn model against an arbiter PUF, under three protocols.
plugins:
  sklearn: {attack: [/usr/bin/python3, learner.py]}   # Debian's Python; name any other that has scikit-learn
fleets:
  - {count: 5, traffic: 5m, puf: arbiter}
protocol: {response_bits: 128}
adversaries:
  - {attack: sklearn, observations: 50}
variants:
  plain: {protocol.kind: plain}
  counter: {protocol.kind: B, protocol.expansion: counter}   # hashed responses, but ones that can be cracked
  hardened: {protocol.kind: B, protocol.expansion: hashed, protocol.batch: true, protocol.seal: true, protocol.bind: true}
