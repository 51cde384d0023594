# Needs the 'prophet' extra. The curve is not refitted, so it is extended for months: a stiff
# trend limits the damage.
model:
  class_path: Prophet
  init_args:
    changepoint_prior_scale: 0.001
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 24
