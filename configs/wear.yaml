# Failure rate against program/erase cycles, which worsen every mechanism.
seed: 1
codes:
  - {type: uncoded, n: 24}
  - {type: single-right-translocation, n: 24}
  - {type: single-translocation, n: 24}
channel: {preset: planar-mlc}
workload: {retention: 1 year, reads: 1e4, writes: 1}
sweep:
  channel.pe_cycles: [100, 150, 200, 300, 500, 1000, 2000, 5000]
stop: {failures: 200, words: 2e6}
