# The recommended recipes whose horizon is 24, as they stand.
models:
  Informer: informer_etth1
  Autoformer: autoformer_etth1
  Convformer: convformer_etth1
  LSTM: lstm_etth1
  TFT: tft_etth1
  ETS: ets_etth1
  ARIMA: arima_etth1
  Ridge: {config: ridge_etth1, data.lookback: 96, data.horizon: 24}
  SeasonalMean: {model: SeasonalMean, data: ETTh1, data.lookback: 96, data.horizon: 24}
reference: Ridge
