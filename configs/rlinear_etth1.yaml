# Unlike the paper's recipe: the MAE loss and a cosine schedule.
model:
  class_path: RLinear
  init_args:
    loss: mae
    learning_rate: 0.001
    schedule: cosine
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 96
trainer:
  max_epochs: 5
