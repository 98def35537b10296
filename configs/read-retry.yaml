# What a read costs as a TLC chip ages: a retry table against a valley search.
codes:
  - type: mlc
    levels: 8
    bytes: 1024
    t: 60
    label: BCH, retry table
    reader: {type: retry, table: [0, -0.015, -0.03, -0.045, -0.06, 0.015]}
  - {type: mlc, levels: 8, bytes: 1024, t: 60, label: "BCH, valley search", reader: valley}
channel:
  preset: tlc-3d
  pe_cycles: 3000
  timing: {sense: 39 us, attempt: 36 us}
sweep:
  workload.retention: {from: 1 day, to: 3 years, points: 6, scale: log}
stop: {words: 1000}
