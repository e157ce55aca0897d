name: strong
description: Each of the strongest learners, against a PUF that was built to resist the others.
duration: 1h
protocol: {kind: plain, response_bits: 200, rounds: 1, expansion: hashed}
fleets:
  - {name: xor5, count: 5, puf: {kind: arbiter, xor: 5}}
  - {name: loops, count: 5, puf: {kind: feed-forward, loops: [[15, 35], [28, 50]]}}
  - {name: interpose, count: 5, puf: {kind: interpose, upper_xor: 1, xor: 4}}
  - {name: xor6, count: 5, puf: {kind: arbiter, xor: 6}}
adversaries:
  # Each round gives 200 CRPs.
  - {name: mlp-xor5, attack: modeling, learner: mlp, target: xor5, observations: 2000}
  - {name: mlp-loops, attack: modeling, learner: mlp, target: loops, observations: 500}
  - {name: splitting, attack: modeling, learner: splitting, target: interpose, observations: 500}
  - {name: logistic, attack: modeling, learner: logistic, target: interpose, observations: 500}
  - {name: gradient, attack: reliability, learner: gradient, target: xor6, observations: 3000, repeats: 10}
