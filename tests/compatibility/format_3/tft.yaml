model:
  class_path: TFT
  init_args:
    d_model: 2
    n_heads: 1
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
