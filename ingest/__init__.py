"""From the files of a study to Parquet in the lake."""
