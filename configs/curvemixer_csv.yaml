# From scratch:  zoo fit --config curvemixer_csv --data.path FILE --data.horizon N
model:
  class_path: CurveMixer
  init_args:
    d_model: 64
    d_ff: 128
    d_head: 64
    learning_rate: 2.0e-3
    schedule: cosine
data:
  class_path: OwnData
trainer:
  max_epochs: 6
  limit_train_batches: 100  # on a long file, an epoch is a fresh sample of the windows
  gradient_clip_val: 1.0
