model:
  class_path: Auto
  init_args: {}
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
    holidays: DE
    bounds:
    - 0
    - 115
trainer:
  max_epochs: 1
