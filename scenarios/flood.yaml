# Each bogus digest costs the server its whole budget. A rate limit caps that,
# but its refusals also hit the tokens whose names the flood uses, and a
# lock-out hits them harder.
name: flood
description: A flood of bogus digests against no defence, a rate limit and a lock-out.
duration: 1h
periods: 60

protocol: {rounds: 2}

fleets:
  - name: tags
    count: 1000
    traffic: {every: 5m}

server:
  search: {unreliable_bits: 24, mode: count}
  workers: 2

adversaries:
  - {attack: flood, tokens: 50, attempts: 4000, start: 20m, length: 10m}

variants:
  no flood: {adversaries: []}
  no defence: {}
  rate limit: {server.rate_limit: {attempts: 6, per: 10m}}
  lock-out: {server.lockout: {after: 3, for: 30m}}
