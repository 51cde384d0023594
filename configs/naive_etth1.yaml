model:
  class_path: Naive
data:
  class_path: ETTh1
  init_args:
    lookback: 96
    horizon: 24
