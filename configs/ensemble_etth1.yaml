# Ridge at two look-backs and a two-week seasonal mean, weighted by validation error.
model:
  class_path: Ensemble
  init_args:
    combine: validation
    members:
    - class_path: Ridge
    - class_path: Ridge
      lookback: 96
    - class_path: SeasonalMean
      lookback: 336
data:
  class_path: ETTh1
  init_args:
    lookback: 720
    horizon: 96
