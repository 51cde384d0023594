# The recipe of mixer-2: CurveMixer on generated series, for one CPU core.
# From scratch, set init_from to null and learning_rate to 2.5e-3, and train five times as long.
model:
  class_path: CurveMixer
  init_args:
    init_from: mixer-1
    replay: 640
    optimizer: muon
    learning_rate: 9.0e-4
    weight_decay: 0.05
    schedule: cosine
data:
  class_path: Synthetic
  init_args:
    mixture: broad
    lookback: 8192
    horizon: 4096
    lengths: 10  # down to a look-back of 16
    batch_size: 288
    rounds: 40
trainer:
  max_epochs: 17
  gradient_clip_val: 0.4
  log_every_n_steps: 100
patience: 0
