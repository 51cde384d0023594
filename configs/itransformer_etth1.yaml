# Unlike the paper: width 128 for 256, the MAE loss, a cosine schedule, and hour and weekday alone.
model:
  class_path: iTransformer
  init_args:
    d_model: 128
    d_ff: 128
    loss: mae
    learning_rate: 0.0005
    schedule: cosine
data:
  class_path: ETTh1
  init_args:
    lookback: 96
    horizon: 96
    calendar: [hour, weekday]
trainer:
  max_epochs: 4
