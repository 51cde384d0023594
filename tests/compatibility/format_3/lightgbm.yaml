model:
  class_path: LightGBM
  init_args:
    trees: 5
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
