# Needs the 'lightgbm' extra. One year of rows cannot teach a yearly pattern, so the calendar
# is the hour and the weekday.
model:
  class_path: LightGBM
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 24
    calendar: [hour, weekday]
