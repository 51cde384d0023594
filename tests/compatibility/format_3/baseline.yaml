model:
  class_path: SeasonalNaive
  init_args: {}
data:
  class_path: OwnData
  init_args:
    path: history.csv
    lookback: 21
    horizon: 3
    targets:
    - y
    transform: boxcox
    difference: 1
trainer:
  max_epochs: 1
