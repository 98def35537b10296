# Written by flashsim fit 0.4.0.
# Use it as `channel.preset`. One of the measurements' steps is taken as 1.5 mV. Other schemes would
# use `window` and `program.sigma`, which were not measured.
#
# In the simulator: 65 points, worst ratio 1.38, best offsets within 0.19 standard deviations.
# Of those, 28 could not be counted, and come from the cell law.
# Predicting the highest wear, left out: 2 points, worst ratio 2.34.
# Tails beyond a share of about 0.0007 are assumed.
# Only one age was measured, so the course in time is assumed, from tlc-3d.
# The table's page '3' is `page: 3` in an experiment: boundaries 1, 3, 5, 7, 9, 11, 13, 15.
# Not fixed by the data: program.sigma, leakage.rate, leakage.variance, leakage.spread,
# leakage.charge_exponent, leakage.wear_offset, program.sigmas.
summary: "A chip with 16 levels, fitted to its measurements. Only one age was measured, so the
  course in time is assumed, from tlc-3d."
source: "A 64-layer 3D QLC chip, measured by Q. Li et al., 'Shaving Retries with Sentinels for
  Fast Read over High-Density 3D Flash' (MICRO 2020), after a bake that stands for one year.
  They give voltages in the chip's steps, and a step is assumed to be 1.5 mV. The offset
  between wordlines is the middle of the range that they measured; the spread of their noise
  is that of tlc-3d."
unit: V  # Of its voltages, and of a retry table that is used with it.
fitted:
  # the loss grows as this power of the charge; not fixed by the data
  leakage.charge_exponent: 3.0283
  # share of the charge lost per unit of u; not fixed by the data
  leakage.rate: 2.7383e-06
  # exponent of w in the rate
  leakage.rate_wear: 1.9392
  # gain of every cell per unit of u, so that low states rise
  leakage.rise: -0.00019575
  # cell-to-cell spread of the rate; not fixed by the data
  leakage.spread: 0.40697
  # variance of the noise, per volt of charge and unit of u; not fixed by the data
  leakage.variance: 1.0272e-06
  # exponent of w in the variance
  leakage.variance_wear: 0.45205
  # cycles added to the wear, as a new chip leaks too; not fixed by the data
  leakage.wear_offset: 30.729
  # variance per unit of u that does not depend on the charge
  leakage.widening: 3.2265e-05
  # explicit targets, which replace the window for schemes with this many levels
  levels: [-0.062348, 0.31417, 0.5024, 0.69495, 0.87709, 1.0736, 1.261, 1.4587, 1.6432, 1.8422, 2.0386, 2.2354, 2.4265, 2.6184, 2.8062, 3.0022]
  # rise of the first of `levels` per 1,000 cycles
  program.erased_rise: 0.012723
  # if given, cells at the first of `levels` are not programmed, and spread this widely
  program.erased_sigma: 0.088663
  # standard deviation of Gaussian programming noise; not fixed by the data
  program.sigma: 0.011322
  # `sigma` for each level in turn, for schemes with this many levels; not fixed by the data
  program.sigmas: [0.088663, 0.010984, 0.011821, 0.011087, 0.011797, 0.011543, 0.011872, 0.011519, 0.011399, 0.011265, 0.010905, 0.011047, 0.010499, 0.010991, 0.010527, 0.011052]
  # width of the uniform overshoot
  program.step: 0.13967
  # read references, for schemes with one level more; else midway between the levels
  references: [0.29639, 0.4957, 0.68167, 0.87524, 1.0548, 1.2442, 1.4319, 1.6236, 1.8098, 2.0042, 2.1992, 2.3928, 2.5816, 2.7715, 2.961]
assumed:
  # for the Arrhenius factor
  leakage.activation_energy: 0.58084
  # time at which the loss turns logarithmic
  leakage.t0: 4.9178 h
  # voltage of a cell with no charge
  neutral: 0.0
  # variance added per 1,000 cycles; or one for each level
  program.widening: 1.9437e-05
  # references for fixed levels: `fixed`, the `best` for the page's condition, or `tracked`, the
  # best for each word's own wordline
  sensing.read: tracked
  # spread of the factor on the size of its Gaussian programming and leakage noise
  variation.noise: 0.02499
  # standard deviation of a Gaussian offset on all its sensed voltages
  variation.offset: 0.00207
  # lowest and highest target; the others are evenly spaced between
  window: [0.0, 3.072]
  # All others are assumed too, at their defaults.
fitted_to:  # A run far outside this gets a warning.
  levels: 16
  schemes: [mlc]
  pe_cycles: [0, 5000]
  retention: [8760 h, 8760 h]
  temperature: [25 C, 25 C]
  reads: [0, 0]
  worst_ratio: 1.38
  converged: true
  unmeasured_states: []
  tails_measured_to: 0.00071  # Beyond it they are assumed.
