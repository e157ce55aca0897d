description: The MLP against three strong PUFs that are written in Python, each an XOR of two chains; takes about a minute.
plugins:
  lightweight: {puf: [/usr/bin/python3, lightweight.py]}
  permutation: {puf: [/usr/bin/python3, permutation.py]}
  bistable-ring: {puf: [/usr/bin/python3, bistable_ring.py]}
protocol: {kind: plain, response_bits: 128, rounds: 1}
fleets:
  - {count: 1, traffic: 1h}
adversaries:
  - {attack: modeling, learner: mlp, observations: 400}
sweep:
  fleets.0.puf.kind: [lightweight, permutation, bistable-ring]
