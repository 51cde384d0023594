# The mean of the last day.
model:
  class_path: MovingAverage
  init_args:
    window: 24
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 24
