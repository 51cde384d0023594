# Every order, the seasonal ones too, is chosen for each column.
model:
  class_path: ARIMA
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 24
