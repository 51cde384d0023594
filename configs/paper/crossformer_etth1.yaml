# Crossformer (Zhang and Yan, 2023) at its published width and depth, with a look-back of 96.
model:
  class_path: Crossformer
  init_args:
    d_model: 256
    n_heads: 4
    d_ff: 512
    encoder_layers: 3
    patch_length: 12
    routers: 10
    dropout: 0.2
    instance_norm: false
    learning_rate: 0.0001
    schedule: late_halve
data:
  class_path: ETTh1
  init_args:
    lookback: 96
    horizon: 96
trainer:
  max_epochs: 10
