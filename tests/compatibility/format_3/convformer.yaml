model:
  class_path: Convformer
  init_args:
    d_model: 4
    n_heads: 1
    d_ff: 4
    encoder_layers: 1
    placeholder: season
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
