# A controller's whole read of a worn TLC chip: a retry table, a valley search, and soft reads.
#
#   flashsim run controller.yaml           failures, and the mean and tail latency, against age
#   flashsim report controller.yaml        the `llr` that matches the chip
#   flashsim retry-table controller.yaml --rows 4 --grid 10mV    the table below
#   flashsim table results/controller --histogram latency_us --out latency.csv
codes:
  - type: ldpc
    label: 4 KB LDPC
    levels: 8
    bytes: 4096
    rate: 0.9
    weight: 5
    gray: 2-3-2
    page: all        # an equal mix of the three pages
    # This offset suits soft reads. `scale: 0.75` without it decodes far more of the hard ones.
    decoder: {type: min-sum, bits: 4, scale: 1, offset: 1, llr: [2, 5, 7]}
    reader:          # each stage is for the words that the last one left
      - type: retry
        unit: 10 mV
        table:       # a row for each attempt, and an offset for each boundary; or a file's name
          - [-1, -1, 0, -1, -3, -4, -6]
          - [-2, -1, -1, -2, -3, -6, -7]
          - [-2, 0, 0, 0, -4, -3, -5]
          - [-1, 0, -1, -1, -2, -5, -6]
      - valley
      - {type: soft, reads: 2, step: 30 mV}
      - {type: soft, reads: 4, step: 30 mV}
channel:
  preset: tlc-3d
  pe_cycles: 3000
  timing: {sense: 25 us, transfer: 5 us, iteration: 0.5 us}
sweep:
  workload.retention: [1 day, 1 week, 1 month, 1 year]
stop: {words: 240}
