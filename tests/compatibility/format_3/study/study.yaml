models:
  Ridge: {model: Ridge}
  ETS: {model: ETS}
  ARIMA: {model: ARIMA, model.order: [0, 1, 1]}
  DLinear: {model: DLinear}
  Informer: {model: Informer, model.d_model: 4, model.n_heads: 1}
  Ensemble: {model: Ensemble}
  Auto: {model: Auto}
  Theta: {model: Theta}
  Pretrained: {model: Pretrained}
  ZeroShot: {model: ZeroShot}
common:
  data: OwnData
  data.path: history.csv
  data.targets: [y]
  data.lookback: 21
  data.horizon: 3
  trainer.max_epochs: 1
