# The recipe of the bundled weights tiny-1. docs/models/pretrained.md says how it was run.
model:
  class_path: PatchDecoder
  init_args:
    optimizer: muon
    learning_rate: 4.0e-3
    weight_decay: 0.05
    schedule: cosine
data:
  class_path: Synthetic
  init_args:
    lookback: 1024
    horizon: 512
    lengths: 6  # down to a look-back of 32, whose first token has 8 rows or fewer
    batch_size: 8
    rounds: 800
trainer:
  max_epochs: 20
  accumulate_grad_batches: 12  # two batches of each length
  gradient_clip_val: 1.0
  log_every_n_steps: 120
patience: 0
