# Every attack against the paper's protocols, a hardened one, and weakened
# controls that show each attack can succeed. It takes about a minute.
name: security-audit
description: Every attack against the paper's protocols, a hardened one, and weakened controls.
duration: 12h

protocol: {response_bits: 64, rounds: 2}

fleets:
  - name: tokens
    count: 20
    puf: {kind: arbiter}
    traffic: {every: 2m}

server:
  search: {unreliable_bits: 12, mode: count}
  workers: 1
  hash_rate: 10 kH/s

variants:
  plain: {protocol.kind: plain}
  A: {protocol.kind: A, fleets.0.puf: {kind: sram}}
  B: {}
  B counter: {protocol.expansion: counter}
  mutual fixed: {protocol.kind: mutual, protocol.challenge: fixed}
  hardened:
    protocol: {kind: mutual, response_bits: 128, rounds: 2, expansion: hashed, domain_separation: true}
    server.nonce_memory: true
    server.rate_limit: {attempts: 20, per: 5m}
  short: {protocol.response_bits: 18}

sweep:
  # The last two get runs of their own, as they disturb what the others overhear.
  adversaries:
    - - {attack: impostor, attempts: 1000}
      - {attack: guess, attempts: 1000}
      - {attack: replay, attempts: 1000}
      - {attack: reflection, attempts: 1000}
      - {attack: fake-server, attempts: 1000}
      - {attack: offline-search, attempts: 200}
      - {attack: modeling, attempts: 200, observations: 400}
      - {attack: reliability, attempts: 200, tokens: 5}
      - {attack: chosen-challenge, attempts: 200}
    - - {attack: tamper}
    - - {attack: flood, tokens: 2, attempts: 2000, start: 6h, length: 30m}
