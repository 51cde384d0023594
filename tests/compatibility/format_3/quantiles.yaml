model:
  class_path: NLinear
  init_args:
    quantiles:
    - 0.1
    - 0.9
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
