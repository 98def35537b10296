# A code, a decoder and a mechanism from the files beside this one.
name: plugins
codes:
  - {type: my_code.py:Repeat, n: 12}
  - {type: my_code.py:Repeat, n: 12, decoder: my_decoder.py:SecondGuess}
channel:
  preset: planar-mlc
  mechanisms:
    - {type: my_mechanism.py:Bake}
workload: {retention: 30 months}
sweep:
  channel.mechanisms.0.loss: [0.01, 0.02, 0.04]
stop: {failures: 100, words: 1e5}
