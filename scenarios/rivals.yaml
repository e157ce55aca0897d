# Every protocol on the same chips, each tuned to the same FRR. See docs/rivals.md.
name: rivals
description: TREVERSE beside fuzzy extractors and Lockdown, on SRAM and on k-sum chips; takes about a minute.
duration: 1d
estimate: false

# Many tokens, one call each: under a fixed challenge a token that fails once tends to fail for life.
x-sram: &sram
  fleets: [{count: 16_000, traffic: 1d, puf: sram, environment: {temperature: {uniform: [-15 C, 80 C]}}}]
  server.references: [{temperature: -15 C}, {temperature: 25 C}, {temperature: 80 C}]
x-ksum: &ksum
  fleets: [{count: 16_000, traffic: 1d, puf: {kind: ksum, enrollment: stand-in}, environment: {voltage: {uniform: [0.96 V, 1.44 V]}}}]
  server.references: [{voltage: 0.96 V}, {voltage: 1.2 V}, {voltage: 1.44 V}]

x-search: &search {strategy: interpolated, mode: count}
# The extractors choose their own codes, and use the steadiest cells of a fixed challenge.
x-extractor: &extractor {challenge: fixed, rounds: 1}
x-lockdown: &lockdown {kind: lockdown, exchange_bits: 500, lifetime: 100, rounds: 1}

variants:
  # Further rounds of A's one challenge help only if the token cuts the power of its SRAM between them.
  sram A: {<<: *sram, fleets.0.puf.power_up: round, protocol: {kind: A, response_bits: 192}, server.search: {<<: *search, budget: 2^28}}
  sram B: {<<: *sram, protocol: {kind: B, response_bits: 192}, server.search: {<<: *search, budget: 2^22}}
  sram mutual: {<<: *sram, protocol: {kind: mutual, response_bits: 192}, server.search: {<<: *search, budget: 2^22}}
  sram plain: {<<: *sram, protocol: {kind: plain, response_bits: 256, rounds: 1, threshold: 7.9%}}
  sram fuzzy: {<<: *sram, protocol: {<<: *extractor, kind: fuzzy, select: 72%}}
  sram reverse-fuzzy: {<<: *sram, protocol: {<<: *extractor, kind: reverse-fuzzy, select: 75%}}
  sram lockdown: {<<: *sram, fleets.0.puf.cells: 2^19, protocol: {<<: *lockdown, threshold: 7.8%}}
  ksum A: {<<: *ksum, protocol: {kind: A}, server.search: {<<: *search, budget: 2^12}}
  ksum B: {<<: *ksum, protocol: {kind: B, expansion: hashed, rounds: 2}, server.search: {<<: *search, budget: 2^12}}
  ksum mutual: {<<: *ksum, protocol: {kind: mutual, expansion: hashed, rounds: 2}, server.search: {<<: *search, budget: 2^12}}
  ksum plain: {<<: *ksum, protocol: {kind: plain, response_bits: 256, rounds: 1, threshold: 11%}}
  ksum fuzzy: {<<: *ksum, protocol: {<<: *extractor, kind: fuzzy, select: 62%}}
  ksum reverse-fuzzy: {<<: *ksum, protocol: {<<: *extractor, kind: reverse-fuzzy, select: 65%}}
  ksum lockdown: {<<: *ksum, protocol: {<<: *lockdown, threshold: 18.4%}}

expect:
  - frr < 1e-3
