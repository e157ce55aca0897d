description: An arbiter PUF in Python, beside the built-in one.
plugins:
  my-arbiter: {puf: [/usr/bin/python3, arbiter.py]}
protocol: {response_bits: 64, rounds: 1, expansion: hashed}
server: {search: {budget: 2^8}}
fleets:
  - {count: 100, traffic: 30m}
variants:
  python: {fleets.0.puf: {kind: my-arbiter, params: {noise: 0.15}}}
  built-in: {fleets.0.puf: {kind: arbiter, preset: none, noise: 0.15}}
