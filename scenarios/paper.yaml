# The paper's first FRR table. `treverse paper` varies this scenario to get all
# the others. One run for each corner is enough: frr_by_budget in the report
# gives every smaller m too.
name: paper
description: The paper's RO PUF at its five test corners, enrolled at 1.2 V and 25 C.
duration: 10h

protocol: {kind: B, response_bits: 64, rounds: 1}

fleets:
  - name: boards
    count: 4000
    puf: {kind: ro, preset: spartan3e}
    traffic: {every: 1h}

server:
  search: {strategy: exhaustive, unreliable_bits: 22, mode: count}
  hash_rate: paper-gtx1070

sweep:
  fleets.0.environment:
    - {voltage: 0.96 V}
    - {voltage: 1.08 V}
    - {temperature: 65 C}
    - {voltage: 1.32 V}
    - {voltage: 1.44 V}
