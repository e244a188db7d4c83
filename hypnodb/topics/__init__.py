"""What a user may ask of the vigilance topic models. A build's part is in hypnodb/pipeline/topics/."""
