model:
  class_path: Seq2Seq
  init_args:
    hidden_size: 4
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
