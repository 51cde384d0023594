# CurveMixer on generated series. It is sized for `--trainer.devices 2 --trainer.precision bf16-mixed`.
model:
  class_path: CurveMixer
  init_args:
    replay: 640
    optimizer: muon
    learning_rate: 2.5e-3
    weight_decay: 0.05
    schedule: cosine
data:
  class_path: Synthetic
  init_args:
    mixture: broad
    lookback: 8192
    horizon: 1024
    lengths: 10  # down to a look-back of 16
    batch_size: 288
    rounds: 100
trainer:
  max_epochs: 32
  gradient_clip_val: 1.0
  log_every_n_steps: 100
patience: 0
