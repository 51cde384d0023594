# A compact Transformer for a laptop; configs/paper/ has the published one. The differences:
# - width 32 and 4 heads for 512 and 8, and a start token of 24 for 48
# - the decoder corrects a seasonal first guess, where the paper gives it zeros
# - instance normalisation, and hour and weekday as the only calendar features
# - the MAE loss, and Adam at 3e-3 on a cosine for 2 epochs of batch 16
model:
  class_path: Transformer
  init_args:
    d_model: 32
    n_heads: 4
    start_token: 24
    placeholder: season
    instance_norm: true
    loss: mae
    learning_rate: 0.003
    schedule: cosine
data:
  class_path: ETTh1
  init_args:
    lookback: 96
    horizon: 24
    batch_size: 16
    calendar: [hour, weekday]
trainer:
  max_epochs: 2
