# Write disturb: failure rate against the share of the coupling that the chip cancels.
seed: 1
codes:
  - {type: uncoded, n: 24}
  - {type: single-right-translocation, n: 24}
  - {type: single-translocation, n: 24}
channel: {preset: planar-mlc, pe_cycles: 300}
workload: {writes: 1}             # the first write programs the next wordline
sweep:
  channel.write_disturb.compensation: {from: 0.4, to: 1, points: 7}
estimator: auto
stop: {failures: 200, words: 2e6}
