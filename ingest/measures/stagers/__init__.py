"""The automatic stagers that hypnodb ships."""
