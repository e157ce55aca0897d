# The largest built-in scenario: about ten seconds on one core, in under 50 MiB.
name: million
description: A million tokens and two million authentications; takes about ten seconds.
duration: 24h
periods: 24

protocol: {response_bits: 110, rounds: 10}

fleets:
  - name: meters
    count: 1_000_000
    puf: {kind: ro, preset: spartan3e}
    environment:
      temperature: {daily: {mean: 35 C, amplitude: 10 C}}
    traffic:
      every: 12h
      daily: [1, 1, 2, 4, 4, 3, 4, 2]   # relative rates, three hours each

server:
  search: {strategy: exhaustive, unreliable_bits: 16, mode: count}
  workers: 1
  overhead: 10ms

channel: lte

expect:
  - frr < 1e-5
  - unserved < 1e-5
  - latency.p99 < 1s
