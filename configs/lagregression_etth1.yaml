# The penalty is chosen on the validation windows. One year of rows cannot teach a yearly
# pattern, so the calendar is the hour and the weekday.
model:
  class_path: LagRegression
data:
  class_path: ETTh1
  init_args:
    lookback: 336
    horizon: 24
    calendar: [hour, weekday]
