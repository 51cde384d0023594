model:
  class_path: SeasonalNaive
data:
  class_path: ETTh1
  init_args:
    lookback: 96
    horizon: 24
