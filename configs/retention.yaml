# Failure rate against retention time, with leakage, both disturbs and breakdown on.
#
#   flashsim run retention.yaml     runs it; a second run resumes
#   flashsim list                   shows the codes, decoders and presets
seed: 1

codes:                            # each is a curve
  - {type: uncoded, n: 24}
  - {type: single-right-translocation, n: 24}
  - {type: single-translocation, n: 24}
  # This decoder always returns its best guess. It fails far less often, but never says so.
  - {type: single-translocation, n: 24, decoder: best-effort}

channel:
  preset: planar-mlc              # keys given here override the preset's, one by one
  pe_cycles: 1000

workload:
  temperature: 30 C
  reads: 1e4
  writes: 1

sweep:                            # any dotted key; several keys make a grid
  # A list, or a range such as {from: 1 day, to: 10 years, points: 9, scale: log}
  workload.retention: [1 day, 7 days, 1 month, 6 months, 2 years, 10 years]

estimator: auto                   # importance sampling where failures are too rare to wait for
stop: {failures: 200, words: 2e6} # whichever comes first, at each point
