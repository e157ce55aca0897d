# Run it:     treverse -scenario quickstart
# Change it:  treverse show quickstart > mine.yaml
name: quickstart
description: A warehouse of tags authenticates for a day while an impostor and a replayer try to get in.
seed: 1
duration: 24h

protocol:
  kind: B              # the server picks the challenge, the token the nonce
  response_bits: 110   # k
  rounds: 4            # d: a token is rejected only if every round fails

fleets:
  - name: tags
    count: 500
    puf: {kind: ro, preset: spartan3e}
    mcu: msp430        # 106 ms for each hash
    environment:       # drawn anew for each authentication
      voltage: {normal: {mean: 1.2 V, sd: 25 mV}}
      temperature: {uniform: {min: 25 C, max: 45 C}}
    traffic: {every: 30m}

server:
  search:
    strategy: exhaustive   # the paper's; try ordered
    unreliable_bits: 14    # m: up to 2^14 trials in each round
    mode: hash             # really hash every candidate
  workers: 1
  hash_rate: 80 MH/s

channel: {latency: 20ms, jitter: 5ms, loss: 0.1%}

adversaries:
  - {attack: impostor, attempts: 1000}   # another chip of the same make
  - {attack: replay, attempts: 1000}     # what it overheard, sent again

expect:
  - frr < 1%
  - far < 1%
  - attack.replay < 1%
  - latency.p99 < 2s
