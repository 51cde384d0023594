# Zeng et al. (2023). The map starts as a seasonal forecast, not at random.
model:
  class_path: NLinear
  init_args:
    learning_rate: 5.0e-3
    schedule: halve
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 96
trainer:
  max_epochs: 10
