# Fine-tune tiny-1:  zoo fit --config finetune_csv --data.path FILE --data.horizon N
model:
  class_path: PatchDecoder
  init_args:
    init_from: tiny-1
    schedule: cosine
data:
  class_path: OwnData
trainer:
  max_epochs: 4
  limit_train_batches: 50  # on a long file, an epoch is a fresh sample of the windows
  gradient_clip_val: 1.0
