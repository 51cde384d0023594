seed_everything: 0
patience: 3
compile: false
trainer:
  accelerator: auto
  strategy: auto
  devices: 1
  num_nodes: 1
  precision: null
  logger: null
  callbacks: null
  fast_dev_run: false
  max_epochs: null
  min_epochs: null
  max_steps: -1
  min_steps: null
  max_time: null
  limit_train_batches: null
  limit_val_batches: null
  limit_test_batches: null
  limit_predict_batches: null
  overfit_batches: 0.0
  val_check_interval: null
  check_val_every_n_epoch: 1
  num_sanity_val_steps: null
  log_every_n_steps: 20
  enable_checkpointing: null
  enable_progress_bar: null
  enable_model_summary: false
  accumulate_grad_batches: 1
  gradient_clip_val: null
  gradient_clip_algorithm: null
  deterministic: null
  benchmark: null
  inference_mode: true
  use_distributed_sampler: true
  profiler: null
  detect_anomaly: false
  barebones: false
  plugins: null
  sync_batchnorm: false
  reload_dataloaders_every_n_epochs: 0
  default_root_dir: null
  enable_autolog_hparams: true
  model_registry: null
model:
  class_path: zoo.models.Ridge
  init_args:
    penalty: null
    prior: mean
    robust: false
    max_examples: 65536
    level: false
data:
  class_path: zoo.data.OwnData
  init_args:
    path: history.csv
    val_size: 0.1
    test_size: 0.2
    time_column: null
    time_format: null
    day_first: null
    id_column: null
    freq: null
    season_length: null
    encoding: null
    separator: null
    decimal: null
    thousands: null
    skip_rows: null
    sheet: null
    missing_values: null
    duplicates: null
    absent: null
    timezone: null
    hierarchy: null
    where: null
    lookback: 21
    horizon: 3
    batch_size: 32
    targets:
    - y
    past_covariates: null
    future_covariates: null
    static: null
    categorical: null
    calendar: null
    transform: none
    seasonal_difference: 0
    difference: 0
    holidays: null
    bounds: null
trials: 2
metric: mse
folds: null
search:
  defaults: false
  model.prior: [mean, last, season]
  model.robust: [false, true]
  model.level: [false, true]
  data.lookback: [10, 21]
