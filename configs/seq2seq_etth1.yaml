# Each channel goes through the network alone, so a batch of 8 windows is 56 sequences.
model:
  class_path: Seq2Seq
  init_args:
    loss: mae
    schedule: cosine
    cell: lstm
    hidden_size: 32
    learning_rate: 0.01
data:
  class_path: ETTh1
  init_args:
    lookback: 96
    horizon: 24
    batch_size: 8
    calendar: [hour]
trainer:
  max_epochs: 1
  limit_train_batches: 600
  gradient_clip_val: 1.0
