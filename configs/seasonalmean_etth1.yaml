# The mean of each hour over the last week.
model:
  class_path: SeasonalMean
  init_args:
    seasons: 7
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 24
