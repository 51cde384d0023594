# A day of lags and one more, since this model has no seasonal terms.
model:
  class_path: AR
  init_args:
    p: 25
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 24
