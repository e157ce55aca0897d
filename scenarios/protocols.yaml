# The rows of the paper's table of protocols that the simulator has, measured on arbiter chips and, for those that hash, on SRAM.
# plain is the baseline. docs/rivals.md sets the results beside the paper's, and names the rows that are missing.
name: protocols
description: The paper's table of protocols, measured, with the attacks that learn a PUF; takes about half a minute.
duration: 1d
estimate: false
prices: {life: 1y}   # security is that against a listener who hears a whole year

fleets: [{count: 5, traffic: 10m, puf: {kind: arbiter, enrollment: stand-in}}]

adversaries:
  - {attack: modeling, observations: 40}
  - {attack: reliability, observations: 2000}

x-sizes: &sizes {exchange_bits: 256, rounds: 2}
x-extractor: &extractor {challenge: fixed, rounds: 2, code: {n: 63, t: 9, blocks: 8}}
x-sram: &sram {fleets.0.puf: {kind: sram}}
x-search: &search {strategy: ordered, budget: 2^16, mode: count}

variants:
  plain: {protocol: {kind: plain, response_bits: 256, rounds: 2}}
  Slender: {protocol: {<<: *sizes, kind: slender, hidden_bits: 64}}
  noise bifurcation: {protocol: {<<: *sizes, kind: bifurcation}}
  Lockdown II: {protocol: {<<: *sizes, kind: lockdown}}
  fuzzy extractor: {protocol: {<<: *extractor, kind: fuzzy}}
  reverse extractor: {protocol: {<<: *extractor, kind: reverse-fuzzy, challenge: fresh}}
  TREVERSE-A: {protocol: {kind: A, expansion: hashed}, server.search: *search}
  TREVERSE-B: {protocol: {kind: mutual, expansion: hashed}, server.search: *search}
  fuzzy extractor on SRAM: {<<: *sram, protocol: {<<: *extractor, kind: fuzzy}}
  reverse extractor on SRAM: {<<: *sram, protocol: {<<: *extractor, kind: reverse-fuzzy}}
  TREVERSE-B on SRAM: {<<: *sram, protocol: {kind: mutual, expansion: hashed}, server.search: *search}
