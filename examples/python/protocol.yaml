description: Protocol B in Python, beside the built-in one.
plugins:
  my-b: {protocol: [/usr/bin/python3, b.py]}
protocol: {rounds: 2}
server: {search: {budget: 2^4}}
fleets:
  - {count: 100, traffic: 1h}
adversaries: [impostor, replay]
sweep:
  protocol.kind: [my-b, B]
