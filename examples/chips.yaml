# A measured fleet. The files in chips/ are synthetic; put your own in their place.
protocol: {response_bits: 64, rounds: 1}
fleets:
  - name: boards
    puf:
      kind: measured
      type: ro
      pairing: adjacent
      enroll_readouts: 4   # the other four are replayed
      files: "chips/board{device}.csv"
    traffic: {every: 1m}
server:
  search: {unreliable_bits: 4}
