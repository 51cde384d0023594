# SOFTS of width 64 for 256, with the MAE loss.
model:
  class_path: SOFTS
  init_args:
    learning_rate: 0.002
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
