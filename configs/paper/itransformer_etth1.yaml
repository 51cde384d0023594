# iTransformer (Liu et al., 2024) at its published size for ETTh1, with its published training.
model:
  class_path: iTransformer
  init_args:
    d_model: 256
    n_heads: 8
    d_ff: 256
    encoder_layers: 2
    dropout: 0.1
    attention_dropout: 0.1
    learning_rate: 0.0001
    schedule: halve
data:
  class_path: ETTh1
  init_args:
    lookback: 96
    horizon: 96
trainer:
  max_epochs: 10
