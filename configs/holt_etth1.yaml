# A level and a damped trend, fitted to the one-step errors.
# ets_etth1.yaml fits the whole horizon, which suits this data better.
model:
  class_path: Holt
  init_args:
    damped: true
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 24
