# Failure rates from 1e-1 down to 1e-15 and below, by importance sampling.
#
#   flashsim lifetime rare.yaml --target 1e-15    finds the wear at which each code meets it
seed: 1
codes:
  - {type: uncoded, n: 12}
  - {type: single-translocation, n: 12}
  - {type: recursive, n: 15, t: 2}
channel: {preset: planar-mlc}
workload: {retention: 1 month, reads: 1e4, writes: 1}
sweep:
  channel.pe_cycles: {from: 100, to: 1e4, points: 9, scale: log}
estimator: rare
stop: {precision: 0.1}
