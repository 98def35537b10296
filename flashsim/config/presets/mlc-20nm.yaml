# Released: these values never change, as stored runs name this preset.
summary: >-
  A 20 nm chip with four levels and eight read-retry settings, for `mlc` and `multipermutation`.
  `mlc-20nm-v2` fits the same chip better, above all beyond 20,000 reads.
source: >-
  Fitted to the error rates in Li, Ma, En Gad, Kim, Jiang and Bruck, 'Implementing Rank
  Modulation' (NVMW 2015). They give no voltages, so the voltage scale is assumed.
published:
  sensing.retries: 8
fitted:
  references: [2.466, 2.999, 3.645]
  program.erased_sigma: 0.2441
  program.sigma: 0.06458
  sensing.noise: 0.01339
  leakage.rate: 0.001748
  leakage.rate_wear: 0.396
  leakage.variance: 0.0002841
  leakage.variance_wear: 0.5923
  leakage.spread: 0.7231
  leakage.t0: 331.5 h
  read_disturb.shift: 5.028e-07
  read_disturb.wear: 1.032
  read_disturb.spread: 1.446
assumed:
  neutral: 1.4
  levels: [1.4, 2.6, 3.2, 3.93]
  program.step: 0.2
  sensing.retry_step: 0.018
  sensing.read: best
fitted_to:
  levels: 4
  schemes: [mlc, multipermutation]
  pe_cycles: [5, 5000]
  retention: [0, 48 months]
  temperature: [30 C, 30 C]
  reads: [0, 20000]
