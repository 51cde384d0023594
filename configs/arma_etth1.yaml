# The orders are chosen for each column. There are no seasonal terms.
model:
  class_path: ARMA
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 24
