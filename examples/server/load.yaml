# Tokens for the load generator. `treverse -scenario load.yaml` simulates the same ones.
duration: 10s
# Under A the challenge is built in, so the real server and the simulated one are sent the same readings.
protocol: {kind: A, response_bits: 128, rounds: 2}
fleets:
  - count: 200
    # So many readouts make a real record nearly the same as the simulator's.
    puf: {kind: sram, preset: nrf52, cells: 128, ber: 5%, power_up: round, enroll_readouts: 1000}
    mcu: none
    traffic: 20s
server:
  search: {strategy: ordered, budget: 2^22, mode: count}
  workers: 1
  queue_limit: 32
channel: {latency: 100us, retries: 0, timeout: 30s}
