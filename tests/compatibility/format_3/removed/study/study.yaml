models:
  bundled: pretrained_csv
  member:
    model: Ensemble
    model.members:
    - Pretrained
    - Naive
  tuned:
    config: finetune_csv
    trainer.max_steps: 1
common:
  data: OwnData
  data.path: history.csv
  data.targets:
  - y
  data.lookback: 21
  data.horizon: 3
