# treverse plan -scenario planning
# finds the budget, rounds and workers. Those below are only a first guess.
name: planning
description: Door readers with targets for FRR, FAR and latency; made for the plan command.
duration: 5m

protocol: {response_bits: 110, rounds: 5}

fleets:
  - name: readers
    count: 60_000
    environment:
      voltage: {uniform: {min: 1.08 V, max: 1.2 V}}
    traffic: {every: 10m}

server:
  search: {strategy: exhaustive, budget: 2^22, mode: count}
  workers: 16
  hash_rate: zen4-avx512
  overhead: 20ms

channel: wifi

expect:
  - frr < 1e-3
  - far_estimate < 1e-12
  - latency.p99 < 700ms
