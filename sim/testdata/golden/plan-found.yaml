# A plan that chooses among references, at a price.
duration: 5m
estimate: false
fleets: [{count: 1500, traffic: 5m, puf: sram, environment: {temperature: {uniform: [0 C, 60 C]}}}]
protocol: {response_bits: 96}
server: {search: {mode: count}, overhead: 200ms}
prices: {worker_hour: 0.05, reference: 0.5, life: 2y}
variants:
  one corner: {}
  two corners: {server.references: [{temperature: 10 C}, {temperature: 50 C}]}
expect: [frr < 2%, latency.p95 < 3s, security_bits >= 30]
