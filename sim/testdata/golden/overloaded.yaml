# A sweep in which the server has too few workers, or only just enough.
duration: 5m
replications: 2
estimate: false
fleets: [{count: 600, traffic: 2m, environment: {voltage: 1.12 V}}]
protocol: {rounds: 2}
server: {search: {unreliable_bits: 12, mode: count}, overhead: 300ms, deadline: 20s}
prices: {worker_hour: 0.05, life: 1y}
sweep:
  server.workers: [1, 2, 4]
expect: [frr < 2%, latency.p95 < 3s, server.utilization < 90%]
