description: The plug-in's protocol and strategy beside the built-in ones, on noisy SRAM.
protocol: {rounds: 1}
fleets:
  - count: 200
    # A vote among readings of SRAM needs a new power-up for each.
    puf: {kind: sram, power_up: round}
    environment: {temperature: 40 C}
    traffic: {every: 2h}
server:
  references: [{temperature: 25 C}, {temperature: 80 C}]
  search: {budget: 2^14, mode: count}
sweep:
  protocol.kind: [A, B, mutual, voting]
  server.search.strategy: [exhaustive, ordered, interpolated, hamming]
