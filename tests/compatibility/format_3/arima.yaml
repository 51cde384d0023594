model:
  class_path: SARIMAX
  init_args:
    order:
    - 1
    - 0
    - 1
    seasonal_order:
    - 0
    - 1
    - 0
data:
  class_path: OwnData
  init_args:
    path: history.csv
    lookback: 21
    horizon: 3
    targets:
    - y
    future_covariates:
    - price
    static:
    - region
trainer:
  max_epochs: 1
