codes:
  - {type: uncoded, n: 24}
  - {type: single-translocation, n: 24}
  - {type: recursive, n: 24, t: 2}
  - {type: single-translocation, n: 24, decoder: best-effort}
channel: {preset: planar-mlc, pe_cycles: 1000}
workload: {reads: 1e4, writes: 1}
sweep:
  workload.retention: {from: 1 day, to: 10 years, points: 9, scale: log}
estimator: auto
stop: {failures: 200, words: 2e6}
