# The cheap models on M4. Only Auto is fitted to the validation rows too, as an entrant would be.
models:
  Auto: {model: Auto, model.refit: true, model.time_budget: 280}
  Ridge: {model: Ridge}
  DLinear: {model: DLinear, trainer.max_epochs: 5, trainer.limit_train_batches: 500}
  SES: {model: SES}
  Drift: {model: Drift}
common:
  data: M4
  data.lookback: long
data:
  Hourly: {data.frequency: Hourly}
  Weekly: {data.frequency: Weekly}
scores: [original.owa, original.smape, original.mase]
published:  # the organisers' table
  "The winner, Smyl":
    Hourly: [0.440, 9.328, 0.893]
    Weekly: [0.851, 7.817, 2.356]
