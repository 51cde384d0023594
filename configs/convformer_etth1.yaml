# A compact Convformer for a laptop; configs/paper/ has the published one. The differences:
# - width 16 and 4 heads for 512 and 8, a start token of 24 for 48, and dropout 0.5 for 0.05
# - the decoder corrects a learned linear first guess, where the paper gives it zeros
# - instance normalisation, whose level reverts a little; lower that for data with a trend
# - the hour as the only calendar feature
# - the MAE loss, and Adam at 1e-3 on a cosine for one epoch of batch 16
model:
  class_path: Convformer
  init_args:
    d_model: 16
    n_heads: 4
    start_token: 24
    placeholder: linear
    dropout: 0.5
    instance_norm: true
    reversion: 0.3
    loss: mae
    learning_rate: 0.001
    schedule: cosine
data:
  class_path: ETTh1
  init_args:
    lookback: 96
    horizon: 24
    batch_size: 16
    calendar: [hour]
trainer:
  max_epochs: 1
