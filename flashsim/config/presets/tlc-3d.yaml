# Written by flashsim fit 0.2.0.
# Use it as `channel.preset`. Error rates fix only ratios of voltages, so the voltage scale is
# assumed. Other schemes would use `window` and `program.sigma`, which were not measured.
#
# In the simulator: 64 points, worst ratio 1.21.
# Of those, 1 could not be counted, and come from the cell law.
# Predicting the longest time, left out: 4 points, worst ratio 1.24.
# Predicting the highest wear, left out: 2 points, worst ratio 1.48.
# Not fixed by the data: program.widening, leakage.variance, leakage.spread,
# leakage.charge_exponent, leakage.rate_wear, leakage.variance_wear, program.sigmas.
summary: A chip with 8 levels, fitted to its measurements.
source: "A charge-trap 3D TLC chip, measured by Q. Li, Ye, Kuo and Xue, 'How the Common Retention
  Acceleration Method of 3D NAND Flash Memory Goes Wrong?' (HotStorage 2021). They give no
  voltages, so the voltage scale is assumed. The offset between wordlines, 1.1% of a state's
  width, is that of another chip (Q. Li et al., 'Shaving Retries with Sentinels', MICRO
  2020)."
fitted:
  # for the Arrhenius factor
  leakage.activation_energy: 0.58084
  # the loss grows as this power of the charge; not fixed by the data
  leakage.charge_exponent: 2.8248
  # share of the charge lost per unit of u
  leakage.rate: 0.00054526
  # exponent of w in the rate; not fixed by the data
  leakage.rate_wear: 0.32648
  # cell-to-cell spread of the rate; not fixed by the data
  leakage.spread: 0.45894
  # time at which the loss turns logarithmic
  leakage.t0: 4.9178 h
  # variance of the noise, per volt of charge and unit of u; not fixed by the data
  leakage.variance: 8.1084e-06
  # exponent of w in the variance; not fixed by the data
  leakage.variance_wear: 0.3473
  # cycles added to the wear, as a new chip leaks too
  leakage.wear_offset: 526.18
  # variance per unit of u that does not depend on the charge
  leakage.widening: 0.00010492
  # explicit targets, which replace the window for schemes with this many levels
  levels: [1.8316, 2.1875, 2.5832, 2.9815, 3.3661, 3.7781, 4.1738, 4.55]
  # if given, cells at the first of `levels` are not programmed, and spread this widely
  program.erased_sigma: 0.039574
  # standard deviation of Gaussian programming noise
  program.sigma: 0.056725
  # a deviation for each level, in place of `sigma` for schemes with this many levels; not fixed by
  # the data
  program.sigmas: [0.039574, 0.052508, 0.058272, 0.058467, 0.058943, 0.059853, 0.056592, 0.053317]
  # variance added per 1,000 cycles; not fixed by the data
  program.widening: 1.522e-05
  # spread of the factor on the deviations of its Gaussian programming and leakage noise
  variation.noise: 0.02499
assumed:
  # voltage of a cell with no charge
  neutral: 1.8316
  # references for fixed levels: `fixed`, the `best` for the page's condition, or `tracked`, the
  # best for each word's own wordline
  sensing.read: tracked
  # deviation of a Gaussian offset on all its sensed voltages
  variation.offset: 0.0045
  # lowest and highest target; the others are evenly spaced between
  window: [1.8316, 4.55]
  # All others are assumed too, at their defaults.
fitted_to:  # A run far outside this gets a warning.
  levels: 8
  schemes: [mlc]
  pe_cycles: [1, 3000]
  retention: [11.16 h, 8760 h]
  temperature: [25 C, 80 C]
  reads: [0, 0]
