# The rate is chosen on the validation windows.
model:
  class_path: AdaptiveAR
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 24
