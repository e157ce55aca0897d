# The paper's case for its saving in token time, with a rival that gets the same advantages. See docs/rivals.md.
name: fair-rival
duration: 1h
fleets:
  - count: 2000
    traffic: 1h
    puf: {kind: ksum, enrollment: stand-in}
    mcu: {hash: blake2s-128}
    environment: {voltage: {uniform: [0.96 V, 1.44 V]}}

x-four: &four {server.references: [{voltage: 0.96 V}, {voltage: 1.2 V}, {voltage: 1.44 V}, {temperature: 65 C}]}

variants:
  the paper's rival: {protocol: {kind: reverse-fuzzy, rounds: 1, code: {n: 511, t: 119, blocks: 6}}}
  four references: {<<: *four, protocol: {kind: reverse-fuzzy, rounds: 1}}
  and ten rounds: {<<: *four, protocol: {kind: reverse-fuzzy, rounds: 10}}
  or a selection: {<<: *four, protocol: {kind: reverse-fuzzy, rounds: 1, challenge: fixed, select: 45%}}
  TREVERSE: {<<: *four, protocol.rounds: 3, server.search: {mode: count, strategy: interpolated, budget: 2^16}}

expect:
  - frr < 1e-6
