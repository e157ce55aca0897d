# Several kinds of silicon in the field. The server is told nothing of a token's
# conditions; it searches between the corners at which it enrolled them.
name: climate
description: Outdoor sensors on draining batteries, with RO and k-sum PUFs, for a year.
duration: 1y
periods: 12

x-outdoors: &outdoors   # keys that start with x- only hold anchors
  count: 100
  environment:
    voltage: {battery: {full: 1.35 V, empty: 1 V, life: 1y, shape: 3}}
    temperature: {daily: {mean: 40 C, amplitude: 15 C}}
    brownouts: {every: 1d, length: 10m, voltage: 0.96 V}
  traffic: {every: 2d}

fleets:
  - {<<: *outdoors, name: ring, puf: {kind: ro, spread: 0.1}}
  - {<<: *outdoors, name: sum, puf: {kind: ksum, enrollment: stand-in}}

protocol: {kind: mutual, rounds: 2, expansion: hashed}

server:
  references: [{voltage: 0.96 V}, {voltage: 1.2 V}, {voltage: 1.44 V}, {temperature: 65 C}]
  search: {strategy: interpolated, budget: 2^12, remember: true, mode: count}

channel: lora

expect:
  - frr < 1%
  - latency.p99 < 1m
