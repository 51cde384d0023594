Ensemble-network:
  class_path: Ensemble
  init_args:
    combine: validation
    members: [{class_path: NLinear, lookback: 16, max_epochs: 1}, {class_path: Ridge, cycles: [8]}]
Ensemble-selection: {class_path: Ensemble, init_args: {combine: selection}}
Ensemble-composition: {class_path: Ensemble, init_args: {combine: composition}}
