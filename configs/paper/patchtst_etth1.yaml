# PatchTST/42 (Nie et al., 2023) at its published size for ETTh1. The learning rate is kept constant.
model:
  class_path: PatchTST
  init_args:
    patch_length: 16
    stride: 8
    d_model: 16
    n_heads: 4
    d_ff: 128
    encoder_layers: 3
    dropout: 0.3
    learning_rate: 0.0001
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 96
    batch_size: 128
trainer:
  max_epochs: 100
patience: 0
