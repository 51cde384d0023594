# SparseTSF (Lin et al., 2024), with its authors' settings for ETTh1, but for a cosine schedule.
model:
  class_path: SparseTSF
  init_args:
    season_length: 24
    learning_rate: 0.02
    schedule: cosine
data:
  class_path: ETTh1
  init_args:
    lookback: 720
    horizon: 96
    batch_size: 256
trainer:
  max_epochs: 30
patience: 5
