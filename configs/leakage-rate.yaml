# Failure rate against the leakage rate, after one year.
seed: 1
codes:
  - {type: uncoded, n: 24}
  - {type: single-right-translocation, n: 24}
  - {type: single-translocation, n: 24}
channel:
  preset: planar-mlc
  pe_cycles: 300
  leakage: {spread: 0.2}          # without spread, all cells leak in step and few change places
workload: {retention: 1 year}
sweep:
  channel.leakage.rate: {from: 1e-3, to: 3e-2, points: 9, scale: log}
stop: {failures: 200, words: 2e6}
