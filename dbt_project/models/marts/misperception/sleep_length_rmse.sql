-- One row per study, group and sleep length: how far the model's latencies lie from the felt ones.
{{ rmse_by_group(ref('sleep_length_model'), ['sleep_length_min']) }}
