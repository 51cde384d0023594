# Each channel goes through the network alone, so a batch of 8 windows is 56 sequences.
model:
  class_path: LSTM
  init_args:
    loss: mae
    schedule: cosine
data:
  class_path: ETTh1
  init_args:
    lookback: 96
    horizon: 24
    batch_size: 8
    calendar: [hour, weekday]
trainer:
  max_epochs: 2
  limit_train_batches: 400
  gradient_clip_val: 1.0
