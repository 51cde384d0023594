# A PatchDecoder of 14 million weights, for a GPU. NOT RUN: its sizes and its rate are scaled up from
# pretrain/tiny by rule of thumb, and it sees sixteen times as many series.
model:
  class_path: PatchDecoder
  init_args:
    d_model: 384
    n_heads: 6
    d_ff: 1536
    decoder_layers: 6
    optimizer: muon
    learning_rate: 2.0e-3
    weight_decay: 0.05
    schedule: cosine
data:
  class_path: Synthetic
  init_args:
    lookback: 1024
    horizon: 512
    lengths: 6
    batch_size: 64
    rounds: 800
trainer:
  max_epochs: 40
  accumulate_grad_batches: 6  # one batch of each length
  gradient_clip_val: 1.0
  log_every_n_steps: 60
patience: 0
