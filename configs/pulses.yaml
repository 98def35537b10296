# Programming pulse by pulse: a larger step is quicker, and overshoots further.
#
#   flashsim run pulses.yaml
#   flashsim plot results/pulses --y program_us    the time to program a wordline
#   flashsim trace pulses.yaml --code 2            one word's cells, pulse by pulse
#
# The pulses' constants and the times are assumed: no measured ones were found.
# Failure rates compare fairly only where `top_volts`, the highest cell, is the same.
codes:
  - {type: mlc, levels: 8, n: 8}          # ordinary flash, 3 bits in a cell
  - {type: mlc, levels: 4, n: 8}          # 2 bits
  - {type: uncoded, n: 8}                 # a ranking, 1.9 bits
channel:
  preset: planar-mlc
  program:
    mode: relative                        # for the ranking; levels ignore this and the margin
    margin: 0.1
    pulses:
      spread: 0.25                        # of the cells' speeds, in volts
      noise: 0.03                         # of each pulse
      flow: in-turn                       # or together
      ramp: false                         # with a ramp, a verify is one sensing step
  sensing: {read: best}
  wordline_cells: 1024                    # so many cells share their pulses
  timing: {pulse: 20 us, sense: 25 us}
workload: {retention: 1 year}
sweep:
  channel.program.step: [0.1, 0.15, 0.2, 0.25, 0.3]
stop: {words: 100_000}
