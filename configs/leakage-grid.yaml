# A heat map of the failure rate over the leakage rate and its cell-to-cell spread.
seed: 1
codes:
  - {type: uncoded, n: 24}
  - {type: single-translocation, n: 24}
channel: {preset: planar-mlc, pe_cycles: 300}
workload: {retention: 1 year}
sweep:                            # two keys make a grid
  channel.leakage.rate: [1e-3, 2e-3, 4e-3, 8e-3, 1.6e-2]
  channel.leakage.spread: [0, 0.1, 0.2, 0.4, 0.8]
stop: {failures: 200, words: 2e6}
