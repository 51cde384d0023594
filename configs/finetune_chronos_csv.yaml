# Fine-tune Chronos-2:  zoo fit --config finetune_chronos_csv --data.path FILE --data.horizon N
# A step has at most 3,072 tokens, whatever the batch size, and so fits a card of 6 GB.
model:
  class_path: TunedChronos
  init_args:
    schedule: cosine
data:
  class_path: OwnData
  init_args:
    batch_size: 16
trainer:
  max_epochs: 4
  limit_train_batches: 25  # on a long file, an epoch is a fresh sample of the windows
  gradient_clip_val: 1.0
