# The recipe of ZeroShot's bundled weights. docs/models/pretrained.md says how it was run.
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
  devices: 2  # a step takes one batch from each
  max_epochs: 32
  check_val_every_n_epoch: 2
  gradient_clip_val: 1.0
  log_every_n_steps: 100
patience: 0
