# Unlike the paper: 2 layers for 3, d_ff 64 for 128, batch 16, the MAE loss and 3 epochs for 100.
model:
  class_path: PatchTST
  init_args:
    d_model: 16
    n_heads: 4
    d_ff: 64
    encoder_layers: 2
    dropout: 0.2
    loss: mae
    learning_rate: 0.001
    schedule: cosine
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 96
    batch_size: 16
trainer:
  max_epochs: 3
