# No plan, as the token's own hash takes longer than the target.
duration: 5m
estimate: false
fleets: [{count: 500, traffic: 5m}]
server: {search: {mode: count}}
expect: [frr < 5%, latency.p95 < 50ms]
