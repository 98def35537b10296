# Read disturb: reads raise cells, so a code for falling cells alone helps less.
seed: 1
codes:
  - {type: uncoded, n: 24}
  - {type: single-right-translocation, n: 24}
  - {type: single-translocation, n: 24}
channel: {preset: planar-mlc, pe_cycles: 300}
sweep:
  workload.reads: {from: 1e4, to: 1e7, points: 10, scale: log}
estimator: auto
stop: {failures: 200, words: 2e6}
