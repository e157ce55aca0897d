# Stored as users would have stored it. Never regenerate this folder.
name: stored
duration: 2h
periods: 2
replications: 2
protocol: {kind: mutual, response_bits: 20, rounds: 2}
fleets: [{name: tags, count: 8, traffic: 10m, aging: typical, environment: {voltage: {uniform: [1 V, 1.2 V]}}}]
server: {search: {unreliable_bits: 2, mode: count}, nonce_memory: true, upkeep: learn}
channel: {preset: lte, loss: 30%}
adversaries: [impostor, {attack: modeling, tokens: 2, observations: 4, attempts: 10}]
expect: [frr < 90%]
