# The cheap models on the other benchmarks, with their class defaults.
models:
  Ridge: {model: Ridge}
  DLinear: {model: DLinear, trainer.max_epochs: 3, trainer.limit_train_batches: 300}
  NLinear: {model: NLinear, trainer.max_epochs: 3, trainer.limit_train_batches: 300}
  SES: {model: SES}
  Drift: {model: Drift}
  Auto: {model: Auto, model.time_budget: 280}
common:
  data.lookback: 336
  data.horizon: 96
data:
  ETTh2: {data: ETTh2}
  ETTm1: {data: ETTm1}
  Weather: {data: Weather}
  Exchange: {data: Exchange}
  Illness: {data: Illness, data.lookback: 104, data.horizon: 24}
