# An LDPC code under Gaussian noise: what fixed-point messages cost.
#
#   flashsim run ldpc.yaml
#   flashsim plot results/ldpc --x snr
#
# `weight` is the number of checks that each bit joins. Without it, the code has a high error
# floor: near 1e-7 at 1 KB and rate 0.9, where weight 5 has one near 1e-14.
codes:
  - {type: ldpc, levels: 2, bytes: 512, rate: 0.8, weight: 5, label: floating point}
  - {type: ldpc, levels: 2, bytes: 512, rate: 0.8, weight: 5, label: 6 bits, decoder: {type: min-sum, bits: 6}}
  - {type: ldpc, levels: 2, bytes: 512, rate: 0.8, weight: 5, label: 4 bits, decoder: {type: min-sum, bits: 4}}
channel: {window: [-1, 1]}   # two levels at -1 and 1 V, as in BPSK
sweep:
  channel.program.sigma: [0.53, 0.535, 0.54, 0.545, 0.55]
stop: {failures: 100, words: 10000}
