seed_everything: 0
model:
  class_path: Ridge
  init_args:
    penalty: null
    prior: mean
    robust: false
    max_examples: 65536
    level: false
data:
  class_path: OwnData
  init_args:
    path: history.csv
    val_size: 0.2
    test_size: 0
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
    lookback: auto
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
