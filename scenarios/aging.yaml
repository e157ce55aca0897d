# Chips drift away from their enrolment as they age. With one round, nothing
# hides that from the user.
name: aging
description: Ten years of daily authentications, under each kind of upkeep.
duration: 10y
periods: 10   # figures for each year

protocol: {response_bits: 110, rounds: 1}

fleets:
  - name: meters
    count: 50
    puf: {kind: ro, preset: spartan3e}
    aging: typical
    traffic: {pattern: periodic, every: 1d}

server:
  search: {strategy: exhaustive, unreliable_bits: 16, mode: count}

variants:
  no upkeep: {}
  detect-update: {server.upkeep: {kind: detect-update, every: 30d}}
  learn: {server.upkeep: learn}
  re-enroll yearly: {server.upkeep: {kind: re-enroll, every: 1y}}
