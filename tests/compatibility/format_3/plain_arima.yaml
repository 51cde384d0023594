model:
  class_path: ARIMA
  init_args: {}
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
