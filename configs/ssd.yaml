# How long a 1 KB sector of a 3D TLC chip lasts under BCH codes of two strengths.
#
#   flashsim run ssd.yaml                       the failure rate, RBER and UBER at each wear
#   flashsim lifetime ssd.yaml --target 1e-15   the wear at which UBER reaches that
codes:
  - {type: mlc, levels: 8, bytes: 1024, t: 60}   # t is the number of bit errors that it corrects
  - {type: mlc, levels: 8, bytes: 1024, t: 72}
channel: {preset: tlc-3d}
workload: {retention: 1 year, temperature: 25 C}
sweep:
  channel.pe_cycles: [500, 1000, 2000, 3000]
estimator: auto                                  # computes the rates that are too low to count
stop: {precision: 0.3}
