# Informer and Convformer at the published size, once each. The recipe is the published one, but for
# at most 3 epochs in place of 10; the learning rate is halved after each.
models:
  Informer: paper/informer_etth1
  Informer, unmixed: {config: paper/informer_etth1, model.mix: false}
  Convformer: paper/convformer_etth1
common:
  trainer.max_epochs: 3
grid:
  data.horizon: [24]
published:  # MSE and MAE in the Convformer study's draft, the mean of ten runs
  Informer:
    horizon=24: [0.555, 0.546]
  Convformer:
    horizon=24: [0.391, 0.434]
