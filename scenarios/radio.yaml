# A town's meters report four times a day over LoRaWAN, in the last year of their life. Each protocol
# has at least 64 bits of security on steady cells. See docs/radio.md.
name: radio
description: B, an extractor and one-way for 5,000 meters on LoRaWAN, with few gateways and with many.
duration: 1d
estimate: false

fleets:
  - name: meters
    count: 5000
    puf: {kind: sram, preset: nrf52}
    age: 15y
    aging: typical
    environment: {temperature: {uniform: [-15 C, 80 C]}}
    mcu: {power: 1 mW}
    traffic: 6h

server:
  workers: 1
  references: [{temperature: -15 C}, {temperature: 25 C}, {temperature: 80 C}]

channel: {radio: lorawan, spreading: {7: 50%, 9: 30%, 12: 20%}}
prices: {gateway: 1500, worker_hour: 0.04, reference: 0.02, gigabyte_month: 0.1, life: 15y}

x-search: &search {strategy: ordered, budget: 2^14, mode: count}
x-one-way: &one-way {kind: one-way, response_bits: 160, select: 70%, rounds: 3, digest_bits: 96}

variants:
  B: {protocol: {kind: B, response_bits: 128, select: 70%, rounds: 3}, server.search: *search}
  reverse-fuzzy: {protocol: {kind: reverse-fuzzy, challenge: fixed, rounds: 1, select: 70%, code: {n: 63, t: 3, blocks: 3}}}
  one-way: {protocol: *one-way, server.search: *search}
  one-way twice: {protocol: *one-way, server.search: *search, channel.repeats: 2, channel.backoff: 30s}

sweep:
  channel.gateways: [4, 10]

expect:
  - unserved < 1%
  - frr < 1e-3
  - security_bits >= 64
