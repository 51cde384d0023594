model:
  class_path: Auto
  init_args:
    time_budget: 2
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
