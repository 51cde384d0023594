model:
  class_path: NHITS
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
trainer:
  max_epochs: 1
