# Every attack against the paper's protocols, the designs that the manual recommends, and
# weakened controls that show each attack can succeed. It takes about three minutes.
name: security-audit
description: Every attack against the paper's protocols, the recommended designs, and weakened controls.
duration: 36h

protocol: {response_bits: 64, rounds: 2}

fleets:
  - name: tokens
    count: 20
    puf: {kind: arbiter}
    traffic: {every: 6m}
  # A listener needs thousands of rounds. This token plays them in a day, on a low battery.
  - name: talker
    count: 1
    puf: {kind: arbiter, spread: 0}
    traffic: {every: 10s}
    environment: {voltage: 1.13 V}

server:
  search: {unreliable_bits: 12, mode: count}
  workers: 1
  hash_rate: 10 kH/s

# These settings stop every attack but a listener's.
x-unbatched: &unbatched
  protocol: {kind: mutual, response_bits: 128, rounds: 2, expansion: hashed, domain_separation: true}
  server.nonce_memory: true
  server.rate_limit: {attempts: 60, per: 5m}
  fleets.1.environment.voltage: 1.165 V

# Independent bits leak nothing, so these need no batch.
x-cells: &cells
  protocol: {kind: mutual, response_bits: 128, rounds: 4, expansion: hashed, bind: true}
  fleets.0.puf: {kind: sram}
  fleets.1: {name: talker, count: 1, puf: {kind: sram}, traffic: {every: 10s}}
  server.search: {strategy: ordered, unreliable_bits: 22, mode: count}
  server.hash_rate: 80 MH/s
  server.rate_limit: {attempts: 60, per: 5m}

# A fixed challenge reads the same cells again, so its further rounds need a new power-up each.
x-cycled: &cycled
  fleets.0.puf: {kind: sram, power_up: round}
  fleets.1: {name: talker, count: 1, puf: {kind: sram, power_up: round}, traffic: {every: 10s}}

variants:
  plain: {protocol.kind: plain}
  A: {<<: *cycled, protocol.kind: A}
  B: {}
  B counter: {protocol.expansion: counter}
  mutual fixed: {protocol.kind: mutual, protocol.challenge: fixed}
  unbatched: *unbatched
  hardened:
    <<: *unbatched
    protocol: {kind: mutual, response_bits: 128, rounds: 6, expansion: hashed, domain_separation: true, batch: true, seal: true}
    server.constant_time: true
    # A batch leaks whenever all its rounds miss, so misses must be rare.
    server.search.unreliable_bits: 22
    server.hash_rate: 80 MH/s
  short: {protocol.response_bits: 18}
  cells: *cells
  cells fixed:
    <<: [*cycled, *cells]
    protocol: {kind: mutual, response_bits: 128, rounds: 4, expansion: hashed, bind: true, challenge: fixed}
  # Only binding is missing here, and a memory of nonces does not make up for it.
  cells unbound:
    <<: [*cycled, *cells]
    protocol: {kind: mutual, response_bits: 128, rounds: 4, expansion: hashed, domain_separation: true, challenge: fixed}
    server.nonce_memory: true
  steady:
    <<: *cells
    protocol: {kind: mutual, response_bits: 128, rounds: 4, expansion: hashed, bind: true, select: 70%}
    server.search: {strategy: ordered, unreliable_bits: 12, mode: count}
  # Both rules for a mask are broken here: its bits depend on one another, and it is not pinned.
  steady broken:
    <<: *cells
    protocol: {kind: mutual, response_bits: 128, rounds: 4, expansion: hashed, bind: true, select: 70%, unpinned_mask: true}
    fleets.0.puf: {kind: ro, cells: 128}
    server.search: {strategy: ordered, unreliable_bits: 12, mode: count}
  # No forgery gets in here, but a genuine message that was jammed does.
  one-way:
    <<: *cells
    protocol: {kind: one-way, response_bits: 160, rounds: 3, select: 70%, digest_bits: 96}
    server.search: {strategy: ordered, unreliable_bits: 12, mode: count}

sweep:
  # The later groups get runs of their own, as they disturb what the others overhear.
  adversaries:
    - - {attack: impostor, target: tokens, attempts: 1000}
      - {attack: guess, target: tokens, attempts: 1000}
      - {attack: replay, target: tokens, attempts: 1000}
      - {attack: reflection, target: tokens, attempts: 1000}
      - {attack: fake-server, target: tokens, attempts: 1000}
      - {attack: offline-search, target: tokens, attempts: 200}
      - {attack: modeling, target: tokens, attempts: 200, observations: 400}
      - {attack: reliability, target: tokens, attempts: 200, tokens: 5}
      - {attack: chosen-challenge, target: tokens, attempts: 200, tokens: 4}
      - {attack: timing, target: talker, observations: 6000}
    - - {attack: tamper, target: tokens}
      - {attack: verdicts, target: talker, observations: 6000, active: true}
    - - {attack: flood, target: tokens, tokens: 2, attempts: 6000, start: 18h, length: 90m}
    - - {attack: best-guess, target: tokens, attempts: 300}
      - {attack: skim, target: tokens, attempts: 300}
      - {attack: explore, target: tokens, attempts: 300}
      - {attack: read-mask, target: tokens, attempts: 300}
      - {attack: false-mask, target: tokens, attempts: 300}
