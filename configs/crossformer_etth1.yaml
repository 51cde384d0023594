# A compact Crossformer: width 16 and one encoder layer,
# with instance normalisation and the MAE loss.
model:
  class_path: Crossformer
  init_args:
    d_model: 16
    n_heads: 2
    encoder_layers: 1
    patch_length: 24
    learning_rate: 0.005
    loss: mae
    schedule: cosine
data:
  class_path: ETTh1
  init_args:
    lookback: 96
    horizon: 96
    batch_size: 16
trainer:
  max_steps: 750
  limit_train_batches: 250
