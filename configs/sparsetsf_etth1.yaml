# SparseTSF at its published size, with the MAE loss and a short training.
model:
  class_path: SparseTSF
  init_args:
    learning_rate: 0.02
    loss: mae
    schedule: cosine
data:
  class_path: ETTh1
  init_args:
    lookback: 720
    horizon: 96
    batch_size: 32
trainer:
  max_steps: 750
  limit_train_batches: 250
