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
  hardened:   # as in the built-in security-audit
    protocol: {kind: mutual, response_bits: 128, rounds: 6, expansion: hashed, domain_separation: true, batch: true, seal: true}
    server: {constant_time: true, hash_rate: 80 MH/s, search: {unreliable_bits: 22, mode: count}}
