# After a power cut every token wakes at once, on a sagging supply, while half of
# the workers are still starting. A few searches are long; taking turns keeps
# them from blocking the rest.
name: storm
description: A fleet of 20,000 wakes after a power cut, with and without time-sliced service.
duration: 10m
periods: 40

protocol: {rounds: 3}

fleets:
  - name: meters
    count: 20_000
    environment:
      voltage: {steps: [{at: 2m, value: 1.13 V}, {at: 4m, value: 1.2 V}]}
    traffic:
      every: 1h
      bursts: [{at: 2m, within: 30s}]

server:
  search: {unreliable_bits: 24, mode: count}
  workers: 4
  queue_limit: 5000
  deadline: 30s
  outages: [{at: 2m, length: 20s, workers: 2}]

channel: {preset: wifi, timeout: 5s, retries: 5, backoff: 2s}

variants:
  first come: {}
  time-sliced: {server.slice: 5ms}
