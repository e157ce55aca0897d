# The three searches at equal budgets, and so at equal FAR. The token sits
# midway between two references, which is the hardest place to be.
name: strategies
description: The paper's exhaustive search against the ordered and the interpolated one.
duration: 10h

protocol: {response_bits: 110, rounds: 1}

fleets:
  - name: tags
    count: 2000
    puf: {kind: ro, preset: spartan3e}
    environment: {voltage: 1.08 V}
    traffic: {every: 1h}

server:
  references:   # the paper's four
    - {voltage: 0.96 V, temperature: 25 C}
    - {voltage: 1.2 V, temperature: 25 C}
    - {voltage: 1.2 V, temperature: 65 C}
    - {voltage: 1.44 V, temperature: 25 C}
  search: {mode: count}

sweep:
  server.search.strategy: [exhaustive, ordered, interpolated]
  server.search.budget: [2^14, 2^16, 2^18]
