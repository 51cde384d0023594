# The line through the ends of the last two weeks.
model:
  class_path: Drift
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 24
