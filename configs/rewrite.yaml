# Rewriting without erasure: how many writes fit, and how often the last one is lost as it ages.
#
#   flashsim run rewrite.yaml
#   flashsim plot results/rewrite --y bits_per_erase    the bits that a cell takes between erasures
#   flashsim trace rewrite.yaml --code 3                one word's cells, write by write
codes:
  - {type: mlc, levels: 8, n: 1}          # ordinary flash, which is erased for every write
  - {type: wom, levels: 8}                # one bit in a cell: whether its level is odd
  - {type: rivest-shamir, levels: 8}      # two bits in three cells
  - {type: push-up, n: 4}                 # a ranking code; the next too
  - {type: prefix, n: 4}
channel:
  preset: planar-mlc
  pe_cycles: 5000
  program: {mode: relative, margin: 0.3, push: minimal}   # for rankings; levels ignore these
  sensing: {read: best}
  wordline_cells: 256                     # so many cells are written, and erased, together
workload: {rewrites: until-full}
sweep:
  workload.retention: [1 day, 1 month, 1 year, 10 years]
stop: {words: 300_000}
