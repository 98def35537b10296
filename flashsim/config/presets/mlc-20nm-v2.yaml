# Written by flashsim fit 0.2.0.
# Use it as `channel.preset`. Error rates fix only ratios of voltages, so the voltage scale is
# assumed. Other schemes would use `window` and `program.sigma`, which were not measured.
#
# In the simulator: 108 points, worst ratio 1.28.
# Predicting the longest time, left out: 4 points, worst ratio 1.21.
# Predicting the highest wear, left out: 20 points, worst ratio 1.46.
# Predicting the most reads, left out: 4 points, worst ratio 1.16.
# Not fixed by the data: program.widening, leakage.widening, leakage.rate_wear, leakage.wear_offset,
# references.
summary: A chip with 4 levels, fitted to its measurements.
source: "A 20 nm chip, as MLC and with four ranks of 64 cells, measured by Li, Ma, En Gad, Kim,
  Jiang and Bruck, 'Implementing Rank Modulation' (NVMW 2015). They give no voltages, so the
  voltage scale is assumed."
fitted:
  # share of the charge lost per unit of u
  leakage.rate: 0.0011314
  # exponent of w in the rate; not fixed by the data
  leakage.rate_wear: 0.34745
  # cell-to-cell spread of the rate
  leakage.spread: 0.98038
  # time at which the loss turns logarithmic
  leakage.t0: 186.43 h
  # variance of the noise, per volt of charge and unit of u
  leakage.variance: 0.00019504
  # exponent of w in the variance
  leakage.variance_wear: 0.69758
  # cycles added to the wear, as a new chip leaks too; not fixed by the data
  leakage.wear_offset: 112.69
  # variance per unit of u that does not depend on the charge; not fixed by the data
  leakage.widening: 4.4979e-05
  # if given, cells at the first of `levels` are not programmed, and spread this widely
  program.erased_sigma: 0.27519
  # standard deviation of Gaussian programming noise
  program.sigma: 0.061081
  # variance added per 1,000 cycles; not fixed by the data
  program.widening: 0.00010643
  # charge that cuts the rise by a factor e
  read_disturb.scale: 0.11529
  # rise per operation, in volts, of a cell with no charge
  read_disturb.shift: 5.0461e-05
  # k gets a further factor U(0, 1)^-tail, so that errors grow as the count^(1/tail)
  read_disturb.tail: 0.71672
  # exponent of w in the shift
  read_disturb.wear: 1.5995
  # read references, for schemes with one level more; else midway between the levels; not fixed by
  # the data
  references: [2.4709, 3.001, 3.652]
  # scale of the Laplace noise
  sensing.noise: 0.011595
assumed:
  # explicit targets, which replace the window for schemes with this many levels
  levels: [1.4, 2.6, 3.2, 3.93]
  # voltage of a cell with no charge
  neutral: 1.4
  # width of the uniform overshoot
  program.step: 0.2
  # references for fixed levels: `fixed`, the `best` for the page's condition, or `tracked`, the
  # best for each word's own wordline
  sensing.read: tracked
  # settings of each reference; 0 for analogue sensing
  sensing.retries: 8
  # distance between those settings
  sensing.retry_step: 0.018
  # lowest and highest target; the others are evenly spaced between
  window: [1.935, 3.93]
  # All others are assumed too, at their defaults.
fitted_to:  # A run far outside this gets a warning.
  levels: 4
  schemes: [mlc, multipermutation]
  pe_cycles: [5, 5000]
  retention: [0 h, 35040 h]
  temperature: [30 C, 30 C]
  reads: [0, 50000]
