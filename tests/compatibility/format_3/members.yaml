model:
  class_path: Ensemble
  init_args:
    members:
    - class_path: RLinear
      lookback: 14
      max_epochs: 1
      log: true
    - class_path: Ridge
      cycles:
      - 7
      covariates: true
    - class_path: Ensemble
      init_args:
        members:
        - Naive
        - SES
    - ETS
    - class_path: ARIMA
      init_args:
        order:
        - 0
        - 1
        - 1
    combine: validation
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
