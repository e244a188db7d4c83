"""The panels of the Night page. Each takes a `Timeline` and gives its chart, or None without its input."""
