# ETS(A,N,A), fitted to the error over the whole horizon: the likelihood looks one step ahead,
# and would have the level chase every hour. A trend did not help on the validation windows.
model:
  class_path: ETS
  init_args:
    trend: none
    season: additive
    objective: horizon
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 24
