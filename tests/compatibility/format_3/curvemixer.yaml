model:
  class_path: CurveMixer
  init_args:
    d_model: 2
    d_ff: 2
    d_head: 4
    head_layers: 1
data:
  class_path: OwnData
  init_args:
    path: history.csv
    lookback: 21
    horizon: 3
    targets:
    - y
trainer:
  max_epochs: 1
