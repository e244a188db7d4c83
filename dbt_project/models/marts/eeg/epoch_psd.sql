-- One row per EEG channel and epoch that has a spectrum. The densities stay in the lake.
{{ config(materialized='view') }}

select night_id, channel, epoch, onset_s, bin_hz, density as density_uv2_per_hz
from {{ lake('epoch_densities') }}
