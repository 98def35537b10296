# Oxide breakdown alone: single cells fall far, which is the error that these codes are built for.
seed: 1
codes:
  - {type: uncoded, n: 24}
  - {type: single-right-translocation, n: 24}
  - {type: single-translocation, n: 24}
channel:                          # no preset, so every other mechanism is off
  breakdown: {drain: 30 days, spread: 1}
workload: {retention: 1 year}
sweep:
  channel.breakdown.rate: {from: 1e-4, to: 1e-1, points: 7, scale: log}
stop: {failures: 200, words: 4e6}
