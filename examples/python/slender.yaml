description: Slender in Python, beside the built-in one, against the built-in learner.
plugins:
  my-slender: {protocol: [/usr/bin/python3, slender.py]}
protocol: {exchange_bits: 256, hidden_bits: 64}
fleets:
  - {count: 3, traffic: 5m, puf: arbiter}
adversaries:
  - {attack: modeling, observations: 100}
sweep:
  protocol.kind: [my-slender, slender]
