# A small TFT that takes each channel alone. It knows each row's phase in the day without a calendar.
model:
  class_path: TFT
  init_args:
    dropout: 0.0
    learning_rate: 0.01
    schedule: cosine
data:
  class_path: ETTh1
  init_args:
    lookback: 96
    horizon: 24
    batch_size: 8
    calendar: []
trainer:
  max_epochs: 1
  limit_train_batches: 900
  gradient_clip_val: 1.0
