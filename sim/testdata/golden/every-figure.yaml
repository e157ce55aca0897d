# A target on every figure, some met, some missed, and some beyond the evidence.
duration: 2h
estimate: false
protocol: {response_bits: 32, rounds: 2, expansion: hashed}
fleets:
  - {name: cool, count: 40, traffic: 10m, mcu: {preset: msp430, power: 2 mW}}
  - {name: hot, count: 20, traffic: 10m, puf: sram, environment: {temperature: 70 C}}
server: {search: {unreliable_bits: 4, mode: count}, nonce_memory: true, lockout: {after: 2, for: 20m}}
channel: {preset: lora, retries: 1}
adversaries: [{attack: impostor, target: cool, attempts: 200}, {attack: modeling, observations: 20, budget: 64, attempts: 20}]
prices: {worker_hour: 0.05, reference: 0.01, life: 3y}
expect:
  - frr < 1%
  - fleet.cool.frr < 5%
  - frr_estimate < 1e-3
  - device_frr.p50 < 1%
  - device_frr.p99 < 1%
  - device_frr.p999 < 1%
  - far < 5%
  - far_estimate < 2^-10
  - security_bits >= 40
  - ber < 10%
  - unserved < 100 ppm
  - latency.mean < 1m
  - latency.p50 < 2s
  - latency.p95 < 30s
  - latency.p99 < 1m
  - latency.max < 1h
  - trials.mean < 100
  - trials.max < 10
  - trials.total > 1000
  - server.utilization < 50%
  - server.mean_wait < 1ms
  - attack.modeling < 10%
  - attack.modeling.model_accuracy < 60%
