# The order is chosen for each column. Beyond it, the forecast is the training mean.
model:
  class_path: MA
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 24
