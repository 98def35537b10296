# Released: these values never change, as stored runs name this preset.
summary: >-
  A planar multi-level cell, read with analogue precision.
source: >-
  Published values are the model of Pan, Dong and Zhang (FAST 2011) as secondary sources report
  it; the paper itself was not opened. No published constants for breakdown were found.
published:
  neutral: 1.4
  leakage.rate: 0.00421
  leakage.variance: 4.2e-05
  sensing.noise: 0.01265
  write_disturb.coupling: 0.08
  write_disturb.diagonal: 0.0048
assumed:
  window: [2.0, 4.55]
  program.step: 0.05
  write_disturb.compensation: 0.9
  read_disturb.shift: 1e-06
  read_disturb.spread: 0.5
  breakdown.rate: 0.0001
  breakdown.drain: 30 days
  breakdown.spread: 1
