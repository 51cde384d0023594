TCN: {class_path: TCN, init_args: {hidden_size: 8, blocks: 2}}
TimesNet: {class_path: TimesNet, init_args: {d_model: 4, blocks: 1, periods: 2, kernels: 2}}
