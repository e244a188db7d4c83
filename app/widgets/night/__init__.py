"""The panels of the Night page."""
