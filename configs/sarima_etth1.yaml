# One set of orders for every column, at the maximum of its exact likelihood.
model:
  class_path: SARIMA
  init_args:
    order: [1, 0, 1]
    seasonal_order: [0, 1, 1]
    constant: false
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 24
