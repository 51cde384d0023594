# No training. To test or backtest the bundled weights on your own file:
#   zoo backtest --config pretrained_csv --data.path FILE --data.horizon N
model:
  class_path: Pretrained
data:
  class_path: OwnData
