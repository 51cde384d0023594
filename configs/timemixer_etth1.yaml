# TimeMixer with one block for two, and the MAE loss.
model:
  class_path: TimeMixer
  init_args:
    blocks: 1
    learning_rate: 0.005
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
