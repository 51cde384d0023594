# A linear trend and a daily season, fitted to the one-step errors.
# ets_etth1.yaml fits the whole horizon, which suits this data better.
model:
  class_path: TheilWage
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 24
