# Fleets that a listener can learn, under a limit on rejections.
duration: 1d
estimate: false
protocol: {response_bits: 64, rounds: 2}
x-fleet: &fleet {count: 5, traffic: 10m, puf: {kind: ksum, enrollment: stand-in}, environment: {voltage: 1.1 V}}
fleets: [{<<: *fleet, name: north}, {<<: *fleet, name: south}]
server: {search: {unreliable_bits: 8, mode: count}}
adversaries: [{attack: reliability, observations: 10}]
prices: {life: 5y}
variants:
  open: {}
  limited: {server.rejection_limit: 20}
expect: [security_bits >= 20, frr < 50%]
