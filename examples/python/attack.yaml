description: An attack in Python that reads SRAM out through the token's own answers.
plugins:
  read-out: {attack: [/usr/bin/python3, attack.py]}
fleets:
  - {count: 5, traffic: 1h, puf: sram}
adversaries:
  - {attack: read-out, observations: 200}
sweep:
  protocol.kind: [plain, B]
