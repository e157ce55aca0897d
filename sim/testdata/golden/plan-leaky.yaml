# No plan, as a listener learns the PUF within the fleet's life.
duration: 5m
estimate: false
fleets: [{count: 300, traffic: 1m, puf: {kind: ksum, enrollment: stand-in}, environment: {voltage: 1.1 V}}]
protocol: {expansion: hashed}
server: {search: {mode: count}}
prices: {worker_hour: 0.05, life: 10y}
expect: [frr < 5%, security_bits >= 40]
