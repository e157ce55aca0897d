protocol: {response_bits: 24, rounds: 1}
fleets:
  - count: 200
    puf: {kind: dram, params: {threshold: 1, noise: 0.1}}
    traffic: {every: 1h}
server:
  search: {unreliable_bits: 0}
adversaries:
  - {attack: all-zeros, attempts: 10000}
