# DLinear on short rolling windows of ETTh1's HUFL alone, under the benchmark's split.
models:
  DLinear:
    model: DLinear
    model.loss: mae
    model.learning_rate: 5.0e-3
    model.schedule: halve
    trainer.max_epochs: 5
  MovingAverage:  # of the whole look-back
    model: MovingAverage
common:
  data: ETTh1
  data.targets: [HUFL]
  data.past_covariates: []
grid:
  data.lookback: [5, 15, 30]
  data.horizon: [2, 12, 23]
reference: MovingAverage
scores: [original.mae]
