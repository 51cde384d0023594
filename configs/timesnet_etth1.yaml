# A compact TimesNet: one block, two periods and kernels up to 3, with the MAE loss.
model:
  class_path: TimesNet
  init_args:
    blocks: 1
    periods: 2
    kernels: 2
    learning_rate: 0.003
    loss: mae
    schedule: cosine
data:
  class_path: ETTh1
  init_args:
    lookback: 96
    horizon: 96
    batch_size: 16
    calendar: [hour, weekday]
trainer:
  max_steps: 750
  limit_train_batches: 250
